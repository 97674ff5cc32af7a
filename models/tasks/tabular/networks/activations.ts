import { gelu, type Tensor, tf } from '../../../engine/index.js';

interface ActivationFunction {
  apply(x: Tensor): Tensor;
  /** The derivative at `x`, where the value is `y`. */
  slope(x: Tensor, y: Tensor): Tensor;
}

const LEAK = 0.1;

const above = (x: Tensor): Tensor => tf.cast(tf.greater(x, 0), 'float32');

function geluSlope(x: Tensor): Tensor {
  const density = tf.mul(tf.exp(tf.mul(tf.square(x), -0.5)), 1 / Math.sqrt(2 * Math.PI));
  return tf.add(tf.mul(tf.add(tf.erf(tf.mul(x, Math.SQRT1_2)), 1), 0.5), tf.mul(x, density));
}

export const ACTIVATIONS = {
  relu: { apply: (x) => tf.relu(x), slope: above },
  'leaky-relu': { apply: (x) => tf.leakyRelu(x, LEAK), slope: (x) => tf.add(tf.mul(above(x), 1 - LEAK), LEAK) },
  gelu: { apply: gelu, slope: geluSlope },
  silu: { apply: (x) => tf.mul(x, tf.sigmoid(x)), slope: (x, y) => tf.add(y, tf.mul(tf.sigmoid(x), tf.sub(1, y))) },
  elu: { apply: (x) => tf.elu(x), slope: (_, y) => tf.minimum(tf.add(y, 1), 1) },
  softplus: { apply: (x) => tf.softplus(x), slope: (x) => tf.sigmoid(x) },
  tanh: { apply: (x) => tf.tanh(x), slope: (_, y) => tf.sub(1, tf.square(y)) },
  sigmoid: { apply: (x) => tf.sigmoid(x), slope: (_, y) => tf.mul(y, tf.sub(1, y)) },
  linear: { apply: (x) => x, slope: (x) => tf.onesLike(x) },
} satisfies Record<string, ActivationFunction>;

export type Activation = keyof typeof ACTIVATIONS;

export const ACTIVATION_NAMES = Object.keys(ACTIVATIONS) as Activation[];
