import { gelu, type Tensor, tf } from '../../engine/index.js';

function tanhGelu(x: Tensor): Tensor {
  const inner = tf.mul(tf.add(x, tf.mul(tf.mul(x, tf.square(x)), 0.044715)), Math.sqrt(2 / Math.PI));
  return tf.mul(tf.mul(x, 0.5), tf.add(tf.tanh(inner), 1));
}

/** By their names in a config.json. */
export const ACTIVATIONS = {
  gelu,
  gelu_new: tanhGelu,
  gelu_pytorch_tanh: tanhGelu,
  relu: (x: Tensor): Tensor => tf.relu(x),
};

export type Activation = keyof typeof ACTIVATIONS;

export function isActivation(name: unknown): name is Activation {
  return Object.hasOwn(ACTIVATIONS, String(name));
}
