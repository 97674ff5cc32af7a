// The vision transformer (Dosovitskiy et al. 2021). DINOv2 is one too, once its layer scales are folded into kernels.
import { attend, conv2d, dense, layerNorm, type Net, type Tensor, tf } from '../../engine/index.js';
import { ACTIVATIONS, type Activation } from './activations.js';

export interface VitShape {
  family: 'vit';
  layers: number;
  heads: number;
  width: number;
  innerWidth: number;
  patch: number;
  epsilon: number;
  activation: Activation;
  /** Whether the mean of the patches follows the class token in the embedding. */
  joinsPatches: boolean;
}

const classToken = (x: Tensor): Tensor => tf.slice(x, [0, 0, 0], [-1, 1, -1]);

/** The first row of the positions holds the class token as well. */
export function vitStem(net: Net, pixels: Tensor, { width, patch }: VitShape): Tensor {
  const maps = conv2d(net, 'vit/patches', pixels, width, { size: patch, strides: patch, padding: 'valid' });
  const [batch, rows, columns] = maps.shape;
  const tokens = tf.pad(tf.reshape(maps, [batch, rows * columns, width]), [
    [0, 0],
    [1, 0],
    [0, 0],
  ]);
  return tf.add(tokens, net.weight('vit/positions', [1 + rows * columns, width]));
}

/** The last layer gives the embedding. If that is the class token alone, it computes no other. */
export function vitLayer(net: Net, x: Tensor, index: number, shape: VitShape): Tensor {
  const { width, heads, innerWidth, epsilon, joinsPatches } = shape;
  const name = `vit/${index}/`;
  const isLast = index === shape.layers - 1;
  const wanted = (tokens: Tensor): Tensor => (isLast && !joinsPatches ? classToken(tokens) : tokens);
  const normal = layerNorm(net, `${name}mix_norm`, x, epsilon);
  const query = dense(net, `${name}query`, wanted(normal), width);
  const [key, value] = ['key', 'value'].map((part) => dense(net, name + part, normal, width));
  const mixed = tf.add(dense(net, `${name}mix`, attend(query, key, value, { heads }), width), wanted(x));
  const inner = dense(net, `${name}inner`, layerNorm(net, `${name}norm`, mixed, epsilon), innerWidth);
  const result = tf.add(dense(net, `${name}output`, ACTIVATIONS[shape.activation](inner), width), mixed);
  if (!isLast) return result;
  const tokens = layerNorm(net, `${name}last_norm`, result, epsilon);
  const first = tf.reshape(classToken(tokens), [-1, width]);
  return joinsPatches ? tf.concat([first, tf.mean(tf.slice(tokens, [0, 1, 0], [-1, -1, -1]), 1)], 1) : first;
}
