import {
  binaryCrossEntropy,
  crossEntropy,
  dense,
  dropout,
  embedding,
  gelu,
  init,
  type Net,
  type Tensor,
  type Tensors,
  tf,
} from '../../engine/index.js';
import { applyLink, type Link, predictionWidth } from '../../trees/losses.js';

export interface Architecture {
  hiddenSizes: number[];
  dropout: number;
  /** Rows and columns of the embedding table. */
  table: [number, number];
  link: Link;
}

/** A score for each output of the link, starting from its base. */
export function scoresOf(
  net: Net,
  { numbers, categories }: Tensors,
  { hiddenSizes, table, link, ...rest }: Architecture,
): Tensor {
  const parts = numbers ? [numbers] : [];
  if (categories) {
    const embedded = embedding(net, 'embedding', categories, table, init.normal(0.2));
    parts.push(tf.reshape(embedded, [-1, (categories.shape[1] ?? 1) * table[1]]));
  }
  let hidden = parts.length > 1 ? tf.concat(parts, 1) : parts[0];
  for (const [i, size] of hiddenSizes.entries())
    hidden = dropout(net, gelu(dense(net, `hidden${i}`, hidden, size)), rest.dropout);
  return dense(net, 'output', hidden, link.base.length, { init: 0, bias: () => Float32Array.from(link.base) });
}

/** The loss of each row. Numeric labels are standardised by the link. */
export function rowLosses(scores: Tensor, labels: Tensor, { loss }: Link): Tensor {
  if (loss.name === 'softmax') return crossEntropy(scores, labels);
  if (loss.name === 'logistic') return binaryCrossEntropy(tf.reshape(scores, [-1]), labels);
  const errors = tf.sub(tf.reshape(labels, [-1, 1]), scores);
  if (loss.name !== 'quantile') return tf.mean(tf.square(errors), 1);
  return tf.mean(tf.add(tf.mul(errors, tf.tensor1d(loss.levels)), tf.relu(tf.neg(errors))), 1);
}

export function outputsOf(link: Link, scores: ArrayLike<number>): Float64Array {
  const own = new Float64Array(link.base.length);
  const width = predictionWidth(link);
  const rowCount = scores.length / own.length;
  const outputs = new Float64Array(rowCount * width);
  for (let row = 0; row < rowCount; row++) {
    for (let k = 0; k < own.length; k++) own[k] = scores[row * own.length + k];
    applyLink(link, own, outputs, row * width);
  }
  return outputs;
}
