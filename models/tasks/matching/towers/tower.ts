import type { WorkContext } from '../../../core/context.js';
import { dense, type Net, type Tensor, tf, type Weights, widthOf } from '../../../engine/index.js';
import type { StoredEncoder } from '../../../pretrained/encoders/encoder.js';
import type { Entry, Reading } from '../../../pretrained/encoders/entries.js';
import type { TokenLayout } from '../../../pretrained/networks/bert.js';
import type { JsonObject } from '../../../support/json.js';
import type { Random } from '../../../support/random.js';
import type { Settings } from '../hyperparameters.js';
import type { Pairs } from '../problem.js';
import type { Source } from '../sources.js';

/** What a tower makes of a batch of entries. */
export interface Encoding {
  /** [entries, width], each of length 1. */
  embedding: Tensor;
  /** [entries, length, width], each of length 1. */
  tokens?: Tensor;
}

/** The network that both sides of a pair go through, and how it likes to be trained. */
export interface Tower {
  source: Source;
  /** Of the training and validation entries. */
  reading: Reading;
  release?(): Promise<void>;
  /** Of one entry's values, or of one token's if the reading has lengths. */
  shape: number[];
  /** Gives an encoding for each member. */
  encode(net: Net, x: Tensor, layout: TokenLayout): Encoding[];
  /** The width of the pair head. Without one, a pair is judged by its cosine alone. */
  headSize?: number;
  /** The defaults. Few pairs get more epochs, to make up the steps. */
  plan: { epochs: number; steps: number; batchSize: number; hardNegatives?: number };
  initialWeights?: Weights;
  frozen?(name: string): boolean;
  rateScale?(name: string): number;
  /** Writes changed copies of the entries of a pair. */
  augment?(ids: number[], targets: Float32Array[], random: Random): void;
  /** The id under which the reading has one of an entry's fixed, changed copies. */
  viewOf?(id: number, random: Random): number;
  /** Set if trained weights go into the source, and leave less for the tower to do. */
  served?(weights: Weights): Pick<Tower, 'source' | 'shape' | 'encode'>;
  /** Goes into the summary, and into checkpoints, so that a resumed fit can build the same tower. */
  details: JsonObject;
}

export interface TowerRequest {
  /** The training entries come first. */
  entries: Entry[];
  train: Pairs;
  /** The words of some training texts; none for images. */
  texts: string[][];
  settings: Settings;
  /** The one that the settings name. */
  encoder?: StoredEncoder;
  context: Pick<WorkContext, 'runtime' | 'deadline' | 'clock' | 'checkpoints' | 'seed'>;
}

export type TowerBuilder = (request: TowerRequest) => Promise<Tower>;

/** Slows the projection down, since what it starts from is already good. */
const PROJECTION_SCALE = 0.2;

export function unitLength(x: Tensor): Tensor {
  return tf.mul(x, tf.rsqrt(tf.add(tf.sum(tf.square(x), -1, true), 1e-9)));
}

/** A linear map of pretrained embeddings that starts as the identity. */
export function project(net: Net, embeddings: Tensor): Tensor {
  const unit = unitLength(embeddings);
  const change = dense(net, 'projection', unit, widthOf(unit), { init: 0, bias: false });
  return unitLength(tf.add(unit, tf.mul(change, PROJECTION_SCALE)));
}
