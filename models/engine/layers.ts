// Each layer names its weights under `name`, and reads its input size from `x`.
import { stopGradient } from './autodiff.js';
import { layerNormalize } from './functions.js';
import { type Initializer, init } from './initializers.js';
import type { Net } from './network.js';
import { gruRecurrence, lstmRecurrence, type Recurrence } from './recurrent.js';
import { type Scalar, type Tensor, tf } from './tf.js';

export interface LinearOptions {
  init?: Initializer;
  /** How the bias starts, zero by default; false for none. */
  bias?: Initializer | false;
}

export interface ConvolutionOptions extends LinearOptions {
  size: number | [number, number];
  strides?: number | [number, number];
  /** `same` by default. */
  padding?: 'same' | 'valid' | number;
}

/** The length of the last axis. */
export const widthOf = (x: Tensor): number => x.shape[x.rank - 1];

function addBias(net: Net, name: string, y: Tensor, { bias = 0 }: LinearOptions): Tensor {
  return bias === false ? y : tf.add(y, net.weight(`${name}/bias`, [widthOf(y)], { init: bias }));
}

/** Maps the last axis of a tensor of any rank. */
export function dense(net: Net, name: string, x: Tensor, units: number, options: LinearOptions = {}): Tensor {
  const kernel = net.weight(`${name}/kernel`, [widthOf(x), units], { init: options.init });
  const rows = tf.reshape(x, [-1, widthOf(x)]);
  const product = net.multiply?.(name, rows, kernel) ?? tf.matMul(rows, kernel);
  return tf.reshape(addBias(net, name, product, options), x.shape.with(-1, units));
}

/** Over [batch, height, width, channels]. */
export function conv2d(net: Net, name: string, x: Tensor, filters: number, options: ConvolutionOptions): Tensor {
  const { size, strides = 1, padding = 'same' } = options;
  const window = typeof size === 'number' ? [size, size] : size;
  const kernel = net.weight(`${name}/kernel`, [...window, widthOf(x), filters], { init: options.init });
  return addBias(net, name, tf.conv2d(x as never, kernel as never, strides, padding), options);
}

/** Looks up int32 ids of any shape in a table of `[count, width]`. */
export function embedding(
  net: Net,
  name: string,
  ids: Tensor,
  shape: [number, number],
  initializer: Initializer = init.normal(0.05),
): Tensor {
  const rows = tf.gather(net.weight(`${name}/table`, shape, { init: initializer }), tf.reshape(ids, [-1]));
  return tf.reshape(rows, [...ids.shape, shape[1]]);
}

/** Inverted dropout. `rate` may be a tensor that broadcasts, and gets no gradient; `maskShape` can share the mask. */
export function dropout(net: Net, x: Tensor, rate: Scalar, maskShape = x.shape): Tensor {
  if (!net.training || rate === 0) return x;
  const share = typeof rate === 'number' ? net.setting(rate) : stopGradient(rate);
  const kept = tf.cast(tf.greater(net.draw('uniform', maskShape), share), 'float32');
  return tf.mul(x, tf.mul(kept, tf.reciprocal(tf.maximum(tf.sub(1, share), 1e-6))));
}

function gainAndBias(net: Net, name: string, x: Tensor): [Tensor, Tensor] {
  return [net.weight(`${name}/gain`, [widthOf(x)], { init: 1 }), net.weight(`${name}/bias`, [widthOf(x)], { init: 0 })];
}

export function layerNorm(net: Net, name: string, x: Tensor, epsilon?: number): Tensor {
  return layerNormalize(x, ...gainAndBias(net, name, x), epsilon);
}

/** Normalises each channel of the last axis: by the batch in training, and by running statistics outside it. */
export function batchNorm(net: Net, name: string, x: Tensor, { momentum = 0.1, epsilon = 1e-5 } = {}): Tensor {
  const [gain, bias] = gainAndBias(net, name, x);
  const runningMean = net.weight(`${name}/mean`, gain.shape, { init: 0, trained: false });
  const runningVariance = net.weight(`${name}/variance`, gain.shape, { init: 1, trained: false });
  if (!net.training) {
    const scale = tf.mul(gain, tf.rsqrt(tf.add(runningVariance, epsilon)));
    return tf.add(tf.mul(x, scale), tf.sub(bias, tf.mul(runningMean, scale)));
  }
  const axes = [...x.shape.keys()].slice(0, -1);
  const mean = tf.mean(x, axes);
  const centred = tf.sub(x, mean);
  const variance = tf.mean(tf.square(centred), axes);
  const count = x.size / gain.size;
  const toward = (old: Tensor, seen: Tensor): Tensor => tf.add(old, tf.mul(tf.sub(seen, old), momentum));
  net.update(`${name}/mean`, toward(runningMean, mean));
  net.update(`${name}/variance`, toward(runningVariance, tf.mul(variance, count / Math.max(1, count - 1))));
  return tf.add(tf.mul(centred, tf.mul(gain, tf.rsqrt(tf.add(variance, epsilon)))), bias);
}

function zeroState(x: Tensor, units: number, parts: number): Tensor[] {
  return Array.from({ length: parts }, () => tf.fill([x.shape[1] ?? 1, units], 0));
}

/** Over [time, batch, features], from `state` or from zeros. With one time step it is a plain cell, with no loop. */
export function lstm(net: Net, name: string, x: Tensor, units: number, state = zeroState(x, units, 2)): Recurrence {
  const start = init.uniform(1 / Math.sqrt(units));
  // The forget gate starts open.
  const bias: Initializer = () => new Float32Array(4 * units).fill(1, units, 2 * units);
  const projected = dense(net, name, x, 4 * units, { init: start, bias });
  return lstmRecurrence(projected, state, net.weight(`${name}/recurrent`, [units, 4 * units], { init: start }));
}

/** As `lstm`, with one tensor of state. */
export function gru(net: Net, name: string, x: Tensor, units: number, state = zeroState(x, units, 1)): Recurrence {
  const start = init.uniform(1 / Math.sqrt(units));
  const projected = dense(net, name, x, 3 * units, { init: start });
  const kernel = net.weight(`${name}/recurrent`, [units, 3 * units], { init: start });
  return gruRecurrence(projected, state, kernel, net.weight(`${name}/recurrent_bias`, [units], { init: 0 }));
}
