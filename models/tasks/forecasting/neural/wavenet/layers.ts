// Tensors are [batch, positions, channels]. The positions are steps in a full pass, and paths in a sampling step.
import { dense, embedding, type Net, type Tensor, type Tensors, tf } from '../../../../engine/index.js';
import { addCategories, type SequencePlan } from '../conditioning.js';
import type { Bins } from './bins.js';

export interface Plan extends SequencePlan {
  /** Layer i has dilation 2^i, so the receptive field is 2^layers steps. */
  layers: number;
  hiddenSize: number;
  skipSize: number;
  bins: number;
  temperature: number;
  paths: number;
}

/** The peak of the logits starts this steep, in logits per asinh unit. */
const LOG_FIRST_SHARPNESS = 1;
const MOST_LOG_SHARPNESS = 6;

export const lastPositions = (x: Tensor, count: number): Tensor =>
  tf.slice(x, [0, (x.shape[1] ?? 0) - count, 0], [-1, count, -1]);

/** `lagged` holds the bin of the step before, then of a season before. */
function positionsOf(bins: Bins, lagged: Tensor): Tensor {
  const first = bins.positions[0];
  return tf.add(tf.mul(lagged, (-2 * first) / (bins.count - 1)), first);
}

export function embed(net: Net, plan: Plan, bins: Bins, { lagged, features, codes }: Tensors): Tensor {
  const previous = tf.cast(tf.unstack(lagged, 2)[0], 'int32');
  const values = tf.add(
    embedding(net, 'bins', previous, [plan.bins, plan.hiddenSize], 0),
    dense(net, 'values', positionsOf(bins, lagged), plan.hiddenSize, { bias: false }),
  );
  return tf.add(values, addCategories(net, plan, dense(net, 'features', features, plan.hiddenSize), codes));
}

/** A gated convolution of kernel 2, given its inputs at each position and one dilation earlier. */
export function gate(net: Net, plan: Plan, layer: number, earlier: Tensor, current: Tensor): Tensor {
  const both = dense(net, `layer_${layer}/convolution`, tf.concat([earlier, current], 2), 2 * plan.hiddenSize);
  const [filter, opening] = tf.split(both, 2, 2);
  return tf.mul(tf.tanh(filter), tf.sigmoid(opening));
}

export function residual(net: Net, plan: Plan, layer: number, current: Tensor, gated: Tensor): Tensor {
  return tf.add(current, dense(net, `layer_${layer}/residual`, gated, plan.hiddenSize));
}

/** Runs the first `layers` over a sequence, with no padding, so that each shortens it by its dilation. */
export function convolve(net: Net, plan: Plan, first: Tensor, layers: number): { inputs: Tensor[]; gated: Tensor[] } {
  const inputs = [first];
  const gated: Tensor[] = [];
  for (let layer = 0; layer < layers; layer++) {
    const length = (inputs[layer].shape[1] ?? 0) - 2 ** layer;
    const current = lastPositions(inputs[layer], length);
    gated.push(gate(net, plan, layer, tf.slice(inputs[layer], [0, 0, 0], [-1, length, -1]), current));
    if (layer + 1 < plan.layers) inputs.push(residual(net, plan, layer, current, gated[layer]));
  }
  return { inputs, gated };
}

/**
 * A free logit for each bin, on top of a peak whose place and sharpness the network sets. Free logits alone know
 * nothing of the bins' order, and take many times longer to learn it.
 */
export function logits(net: Net, plan: Plan, bins: Bins, gated: Tensor[], lagged: Tensor): Tensor {
  const skips = tf.elu(dense(net, 'skip', tf.concat(gated, 2), plan.skipSize));
  const hidden = tf.elu(dense(net, 'head', skips, plan.skipSize));
  const [shift, logSharpness] = tf.split(dense(net, 'peak', hidden, 2), 2, 2);
  const place = tf.add(shift, dense(net, 'persistence', positionsOf(bins, lagged), 1, { init: 0.5, bias: false }));
  const sharpness = tf.exp(tf.minimum(tf.add(logSharpness, LOG_FIRST_SHARPNESS), MOST_LOG_SHARPNESS));
  const peak = tf.mul(tf.abs(tf.sub(tf.tensor1d(bins.positions), place)), sharpness);
  return tf.sub(dense(net, 'output', hidden, plan.bins, { init: 0 }), peak);
}
