import { type Arrays, type Tensor, type Tensors, tf, widthOf } from '../../engine/index.js';
import type { Chronos2Config } from './config.js';
import type { Layers } from './layers.js';

/** The score of a row in another group: far below any other, yet finite, so that no sum is NaN. */
const OTHER_GROUP = -1e9;

/**
 * Rotary position embedding (Su et al., 2021) pairs each dimension with the one half a head away. Only distances
 * matter, so positions count back from the end, and padding at the start changes none.
 */
export function rotaryTables({ headWidth, ropeTheta }: Chronos2Config, tokens: number): Arrays {
  const [cosines, sines] = [0, 1].map(() => new Float32Array(tokens * headWidth));
  const half = headWidth / 2;
  for (let i = 0; i < half; i++) {
    const frequency = ropeTheta ** (-i / half);
    for (let token = 0, at = i; token < tokens; token++, at += headWidth) {
      const angle = (token - tokens) * frequency;
      cosines[at] = cosines[at + half] = Math.cos(angle);
      sines[at] = -Math.sin(angle);
      sines[at + half] = Math.sin(angle);
    }
  }
  const shape = [tokens, headWidth];
  return { cosines: { shape, data: cosines }, sines: { shape, data: sines } };
}

function rotate(x: Tensor, cosines: Tensor, sines: Tensor): Tensor {
  const byHead = tf.reshape(x, [...x.shape.slice(0, 2), -1, widthOf(cosines)]);
  const [first, second] = tf.split(byHead, 2, 3);
  const swapped = tf.concat([second, first], 3);
  const turned = tf.add(tf.mul(byHead, tf.expandDims(cosines, 1)), tf.mul(swapped, tf.expandDims(sines, 1)));
  return tf.reshape(turned, x.shape);
}

/** Picks tokens along an axis. */
type Keep = (x: Tensor, axis: number) => Tensor;

/** Attention along each row. Only the tokens that are kept ask, and come out. */
function acrossTime(layers: Layers, layer: string, x: Tensor, inputs: Tensors, keep: Keep): Tensor {
  const { cosines, sines, visible } = inputs;
  const name = `${layer}.self_attention`;
  const normal = layers.rmsNorm(`${layer}.layer_norm`, x);
  const query = rotate(layers.toHeads(`${name}.q`, keep(normal, 1)), keep(cosines, 0), keep(sines, 0));
  const key = rotate(layers.toHeads(`${name}.k`, normal), cosines, sines);
  const mixed = layers.attend([query, key, layers.toHeads(`${name}.v`, normal)], { mask: visible });
  return tf.add(keep(x, 1), layers.fromHeads(`${name}.o`, mixed));
}

/** Attention at each token, among the rows that have the same number in `groups`. */
function acrossGroup(layers: Layers, layer: string, x: Tensor, visible: Tensor, groups: Tensor): Tensor {
  const name = `${layer}.self_attention`;
  const apart = tf.cast(tf.notEqual(tf.expandDims(groups, 1), groups), 'float32');
  const bias = tf.reshape(tf.mul(apart, OTHER_GROUP), [1, 1, ...apart.shape]);
  const byToken = tf.transpose(layers.rmsNorm(`${layer}.layer_norm`, x), [1, 0, 2]);
  const projected = ['q', 'k', 'v'].map((part) => layers.toHeads(`${name}.${part}`, byToken));
  const mixed = layers.fromHeads(`${name}.o`, layers.attend(projected, { mask: tf.transpose(visible), bias }));
  return tf.add(x, tf.transpose(mixed, [1, 0, 2]));
}

/** A row that is alone attends to itself, which leaves one product of the four: `ov`, the two matrices multiplied. */
function alone(layers: Layers, layer: string, x: Tensor, width: number): Tensor {
  const normal = layers.rmsNorm(`${layer}.layer_norm`, x);
  return tf.add(x, layers.linear(`${layer}.self_attention.ov`, normal, width));
}

/** `[rows, levels, steps]`, in scaled units. Without the input `groups`, each row is alone. */
export function chronos2(layers: Layers, config: Chronos2Config, inputs: Tensors): Tensor {
  const { patches, register, visible, groups, future } = inputs;
  let x = layers.embed(patches, register);
  for (let block = 0; block < config.layers; block++) {
    const layer = (index: number): string => `encoder.block.${block}.layer.${index}`;
    // The head reads only the future's tokens, so the last block computes no others.
    const keep: Keep = (tensor, axis) => (block === config.layers - 1 ? tf.gather(tensor, future, axis) : tensor);
    x = acrossTime(layers, layer(0), x, inputs, keep);
    x = groups ? acrossGroup(layers, layer(1), x, keep(visible, 1), groups) : alone(layers, layer(1), x, config.width);
    x = layers.feedForward(layer(2), 'mlp', x);
  }
  const [rows, levels] = [patches.shape[0], config.levels.length];
  const normal = layers.rmsNorm('encoder.final_layer_norm', x);
  const byPatch = layers.residualBlock('output_patch_embedding', normal, levels * config.patch);
  const byLevel = tf.transpose(tf.reshape(byPatch, [rows, -1, levels, config.patch]), [0, 2, 1, 3]);
  return tf.reshape(byLevel, [rows, levels, -1]);
}
