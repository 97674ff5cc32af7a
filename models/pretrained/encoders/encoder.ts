// An imported encoder as plain data.
import type { SavedPredictor } from '../../core/predictor.js';
import type { ImageRecipe } from '../../data/images/recipe.js';
import type { Weights } from '../../engine/index.js';
import type { SharedWeights } from '../backbone.js';
import type { Lora } from '../lora.js';
import type { LayeredNetwork } from '../networks/layered.js';
import type { Pooling } from './pooling.js';
import type { TokenizerSettings } from './tokenizer.js';
import { upgradeEncoder } from './upgrade.js';

/** All that is large. */
export interface EncoderWeights {
  /** Of an architecture that fitserve does not know. */
  graph?: Uint8Array;
  tensors?: Weights;
  /** The text of tokenizer.json, as UTF-8. */
  tokenizer?: Uint8Array;
}

interface Common {
  weights: SharedWeights<EncoderWeights>;
  /** Set if it has tensors, and so can be fine-tuned. */
  network?: LayeredNetwork;
  /** Set for a graph in which a row's result depends on the others, as it does with dynamic quantisation. */
  mixesRows?: boolean;
  pooling: Pooling;
  /** Stops after this many layers, and gives their states unpooled. */
  layers?: number;
  /** What fine-tuning learned: tensors that replace the shared ones, or LoRA's matrices. */
  tuned?: { weights: Weights; lora?: Lora };
  /** Computes the dense layers in 8-bit integers, on a CPU. */
  quantised?: boolean;
}

export type TextEncoder = Common & { medium: 'text'; tokenizer: TokenizerSettings };
export type ImageEncoder = Common & { medium: 'image'; recipe: ImageRecipe };
export type Encoder = TextEncoder | ImageEncoder;

/** The state of every model that is imported as an encoder, or as one with a head. */
export type StoredEncoder = Encoder & { width: number };

export function hasPrompts(encoder?: Encoder): boolean {
  return encoder?.medium === 'text' && encoder.tokenizer.prompts !== undefined;
}

export const ENCODER = { task: 'matching', estimator: 'encoder', format: 2 };
export const CROSS_ENCODER = { task: 'matching', estimator: 'cross-encoder', format: 1 };
export const CLASSIFIER = { task: 'tabular', estimator: 'pretrained-classifier', format: 1 };

/** The encoder that an imported model is, or that lies under its head. */
export function encoderOf({ task, estimator, state }: SavedPredictor): StoredEncoder | undefined {
  const isImported = [ENCODER, CROSS_ENCODER, CLASSIFIER].some(
    (kind) => kind.task === task && kind.estimator === estimator,
  );
  return isImported ? upgradeEncoder(state as StoredEncoder) : undefined;
}
