import { type Arrays, type Tensor, type Tensors, tf } from '../../engine/index.js';
import type { BoltConfig } from './config.js';
import type { Layers } from './layers.js';

const START_TOKEN = 0;
/** A distance on the edge between two buckets belongs to the farther, whichever way its logarithm rounds. */
const EDGE = 1e-9;

/** T5's relative positions: half the buckets look back and half ahead, exact when near and logarithmic when far. */
export function relativeBuckets({ buckets, bucketDistance }: BoltConfig, tokens: number): Arrays {
  const side = buckets >> 1;
  const exact = side >> 1;
  const byDistance = Int32Array.from({ length: tokens }, (_, distance) => {
    const far = (Math.log(distance / exact) / Math.log(bucketDistance / exact)) * (side - exact);
    return distance < exact ? distance : Math.min(side - 1, exact + Math.floor(far + EDGE));
  });
  const data = new Int32Array(tokens * tokens);
  for (let query = 0, at = 0; query < tokens; query++) {
    for (let key = 0; key < tokens; key++) data[at++] = byDistance[Math.abs(key - query)] + (key > query ? side : 0);
  }
  return { buckets: { shape: [tokens, tokens], data } };
}

function encode(layers: Layers, config: BoltConfig, { patches, register, visible, buckets }: Tensors): Tensor {
  const tableName = 'encoder.block.0.layer.0.SelfAttention.relative_attention_bias.weight';
  const table = layers.net.weight(tableName, [config.buckets, config.heads]);
  const bias = tf.expandDims(tf.transpose(tf.gather(table, buckets), [2, 0, 1]), 0);
  let x = layers.embed(patches, register);
  for (let block = 0; block < config.layers; block++) {
    const layer = `encoder.block.${block}.layer`;
    const normal = layers.rmsNorm(`${layer}.0.layer_norm`, x);
    const projected = ['q', 'k', 'v'].map((part) => layers.toHeads(`${layer}.0.SelfAttention.${part}`, normal));
    x = tf.add(x, layers.fromHeads(`${layer}.0.SelfAttention.o`, layers.attend(projected, { mask: visible, bias })));
    x = layers.feedForward(`${layer}.1`, 'DenseReluDense', x);
  }
  return layers.rmsNorm('encoder.final_layer_norm', x);
}

/**
 * Cross-attention for a single query. The key and value matrices are applied to that query and to its result, which
 * gives the same as applying them to every encoded token.
 */
function readEncoded(
  layers: Layers,
  { heads, headWidth, width }: BoltConfig,
  name: string,
  { x, encoded, mask }: Tensors,
): Tensor {
  const [keys, values] = ['k', 'v'].map((part) =>
    tf.reshape(tf.transpose(layers.net.weight(`${name}.${part}/kernel`, [width, heads * headWidth])), [
      heads,
      -1,
      width,
    ]),
  );
  const swap = (tensor: Tensor): Tensor => tf.transpose(tensor, [1, 0, 2]);
  const query = tf.reshape(layers.toHeads(`${name}.q`, x), [-1, heads, headWidth]);
  const mixed = layers.attend([swap(tf.matMul(swap(query), keys)), encoded, encoded], { mask, heads: 1 });
  const read = swap(tf.matMul(swap(mixed), values, false, true));
  return layers.fromHeads(`${name}.o`, tf.reshape(read, [-1, 1, heads * headWidth]));
}

/** `[rows, levels, steps]`, in scaled units. */
export function bolt(layers: Layers, config: BoltConfig, inputs: Tensors): Tensor {
  const encoded = encode(layers, config, inputs);
  const [rows] = encoded.shape;
  let x = tf.tile(tf.expandDims(layers.token(START_TOKEN), 0), [rows, 1, 1]);
  for (let block = 0; block < config.decoderLayers; block++) {
    const layer = `decoder.block.${block}.layer`;
    // The decoder has one token, which attends to itself alone.
    const own = layers.toHeads(`${layer}.0.SelfAttention.v`, layers.rmsNorm(`${layer}.0.layer_norm`, x));
    x = tf.add(x, layers.fromHeads(`${layer}.0.SelfAttention.o`, own));
    const normal = layers.rmsNorm(`${layer}.1.layer_norm`, x);
    x = tf.add(
      x,
      readEncoded(layers, config, `${layer}.1.EncDecAttention`, { x: normal, encoded, mask: inputs.visible }),
    );
    x = layers.feedForward(`${layer}.2`, 'DenseReluDense', x);
  }
  const normal = layers.rmsNorm('decoder.final_layer_norm', x);
  const { levels, horizon } = config;
  const flat = layers.residualBlock('output_patch_embedding', normal, levels.length * horizon);
  return tf.reshape(flat, [rows, levels.length, horizon]);
}
