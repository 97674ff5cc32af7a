// Fine-tuning splits an encoder: its lower layers are served as they are, and its top layers learn on their states.
import { filterRecord, type Net, planNetwork, type Tensor, type Weights } from '../../engine/index.js';
import { isLoraWeight, withLora } from '../lora.js';
import type { TokenLayout } from '../networks/bert.js';
import { belongsTo, type LayeredNetwork, runLayers } from '../networks/layered.js';
import type { Encoder } from './encoder.js';
import { forwardPass, inputsOf, tensorsOf } from './served-graph.js';

export type Tunable<Kind extends Encoder = Encoder> = Kind & { network: LayeredNetwork };

export interface TopLayers<Kind extends Encoder> {
  /** Gives the states that `run` takes. */
  lower: Kind;
  /** Of one image's states, or of one token's. */
  shape: number[];
  /** Gives an image's embedding, or the last state of each token. */
  run(net: Net, states: Tensor, layout: TokenLayout): Tensor;
  /** For the training loop. */
  initialWeights: Weights;
  frozen(weight: string): boolean;
  /** The whole encoder, which holds of these weights only what it learned. */
  tuned(weights: Weights): Kind;
}

export function isTunable<Kind extends Encoder>(encoder: Kind): encoder is Tunable<Kind> {
  return encoder.network !== undefined;
}

/** With a rank above 0, every dense layer among them gets LoRA's matrices, and their own weights stay as they are. */
export function topLayers<Kind extends Encoder>(
  encoder: Tunable<Kind>,
  count: number,
  loraRank: number,
): TopLayers<Kind> {
  const { network } = encoder;
  const first = network.layers - count;
  const lower = { ...encoder, layers: first };
  const lora = loraRank > 0 ? { rank: loraRank, alpha: loraRank } : undefined;
  let shape: number[] = [];
  const findShape = (...given: Parameters<ReturnType<typeof forwardPass>>): void => {
    shape = Object.values(forwardPass(lower)(...given))[0].shape.slice(encoder.medium === 'text' ? 2 : 1);
  };
  planNetwork(findShape, inputsOf(lower, false), false);
  return {
    lower,
    shape,
    run: (net, states, layout) =>
      runLayers(lora ? withLora(net, lora, () => true) : net, states, layout, network, [first, network.layers]),
    initialWeights: tensorsOf(encoder),
    frozen: (name) => lora !== undefined && belongsTo(network, name),
    tuned(all) {
      const weights = filterRecord(all, (name) => (lora ? isLoraWeight(name) : belongsTo(network, name)));
      return { ...encoder, tuned: { weights, lora } };
    },
  };
}
