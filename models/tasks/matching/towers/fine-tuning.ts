// What fine-tuning has in common for texts and for images.
import type { Encoder } from '../../../pretrained/encoders/encoder.js';
import type { TopLayers, Tunable } from '../../../pretrained/encoders/top-layers.js';
import { isLoraWeight } from '../../../pretrained/lora.js';
import { belongsTo } from '../../../pretrained/networks/layered.js';
import { invalidInput } from '../../../support/errors.js';
import type { Settings } from '../hyperparameters.js';
import type { Tower, TowerRequest } from './tower.js';

/** A layer's training step, with its optimiser and spare room in the batch, against its forward pass. */
export const TRAINING_COST = 3.8;
/** The rest is for validation and for storing the model. */
export const USABLE_TIME = 0.85;
/** LoRA's matrices start from nothing, and usually get several times the rate of the weights that they adapt. */
const LORA_RATE_FACTOR = 5;

/** What the request or an earlier attempt has decided already. A resumed fit must build the same tower. */
export function settledPlan(
  { settings, context }: TowerRequest,
  { network }: Tunable,
): { resumed: boolean; layers?: number; views?: number } {
  if (settings.layers !== undefined && settings.layers > network.layers) {
    throw invalidInput(
      'hyperparameters.layers',
      `must be at most the encoder's ${network.layers}, got ${settings.layers}`,
    );
  }
  const earlier = (context.checkpoints.restored as { memory?: { layers?: number; views?: number } } | undefined)
    ?.memory;
  return {
    resumed: earlier !== undefined,
    layers: settings.layers ?? earlier?.layers,
    views: settings.views ?? earlier?.views,
  };
}

export function trainingOf(
  { network }: Tunable,
  { shape, initialWeights, frozen }: TopLayers<Encoder>,
  settings: Settings,
): Pick<Tower, 'shape' | 'initialWeights' | 'frozen' | 'rateScale'> {
  const scale = settings.encoder_learning_rate / settings.learning_rate;
  const rateScale = (name: string): number => {
    if (isLoraWeight(name)) return LORA_RATE_FACTOR * scale;
    return belongsTo(network, name) ? scale : 1;
  };
  return { shape, initialWeights, frozen, rateScale };
}
