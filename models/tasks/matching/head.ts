// Judges a pair from both of its encodings. Unlike a cosine it has a direction, as entailment and answers do.
import { dense, dropout, type Net, type Tensor, tf, widthOf } from '../../engine/index.js';
import type { Encoding } from './towers/tower.js';

export interface Side extends Encoding {
  /** [pairs, length], with 1 for a token. */
  mask?: Tensor;
}

export interface HeadSettings {
  size: number;
  dropout: number;
}

/** A cosine becomes log odds by this slope around this centre, before any learning. */
export const COSINE_SLOPE = 6;
export const COSINE_CENTRE = 0.5;
const ALIGNMENT_SHARPNESS = 12;
const COVERAGE_VIEWS = 4;

/** [pairs, 1] */
export function cosineLogit(net: Net, name: string, query: Side, response: Side): Tensor {
  const cosine = tf.sum(tf.mul(query.embedding, response.embedding), -1, true);
  const [slope, offset] = ['slope', 'offset'].map((part) => net.weight(`${name}/${part}`, [1], { init: 0 }));
  return tf.mul(tf.add(tf.mul(tf.sub(cosine, COSINE_CENTRE), tf.exp(slope)), offset), COSINE_SLOPE);
}

/** Finds each token's counterpart on the other side, and sums up how they differ and how much is covered. */
function align(net: Net, name: string, own: Required<Side>, other: Required<Side>, size: number): [Tensor, Tensor] {
  const cosines = tf.matMul(own.tokens, other.tokens, false, true);
  const closed = tf.expandDims(tf.mul(tf.sub(other.mask, 1), 1e4), 1);
  const attention = tf.softmax(tf.add(tf.mul(cosines, ALIGNMENT_SHARPNESS), closed));
  const closeness = tf.sum(tf.mul(attention, cosines), -1, true);
  const scale = Math.sqrt(widthOf(own.tokens));
  const [tokens, counterparts] = [own.tokens, tf.matMul(attention, other.tokens)].map((x) => tf.mul(x, scale));
  const both = tf.concat([tokens, tf.sub(tokens, counterparts), tf.mul(tf.mul(tokens, counterparts), 0.5)], -1);
  const compared = tf.relu(dense(net, `${name}/compare`, both, size));
  const mask = tf.expandDims(own.mask, -1);
  // A token that has its equal on the other side says little.
  const novelty = tf.mul(tf.sub(1.02, closeness), mask);
  const differences = tf.log1p(tf.sum(tf.mul(compared, novelty), 1));
  const importance = tf.mul(tf.sigmoid(dense(net, `${name}/importance`, tokens, COVERAGE_VIEWS)), mask);
  const coverage = tf.div(tf.sum(tf.mul(importance, closeness), 1), tf.add(tf.sum(importance, 1), 1e-3));
  return [differences, tf.mul(tf.sub(coverage, 0.7), 5)];
}

function contrasts(first: Tensor, second: Tensor): Tensor[] {
  const difference = tf.sub(first, second);
  return [difference, tf.abs(difference), tf.mul(first, second)];
}

/** The log odds of a match, as [pairs, 1]. `overlap` holds the features of text/overlap.ts. */
export function headLogit(
  net: Net,
  name: string,
  [query, response]: Side[],
  overlap: Tensor | undefined,
  settings: HeadSettings,
): Tensor {
  const base = cosineLogit(net, `${name}/cosine`, query, response);
  const summaries = [tf.mul(base, 0.5), ...(overlap ? [overlap] : [])];
  let details: Tensor[];
  if (query.tokens) {
    const sides = [query, response] as Required<Side>[];
    const [first, second] = sides.map((side, i) => align(net, name, side, sides[1 - i], settings.size));
    details = [tf.add(first[0], second[0]), ...contrasts(first[0], second[0])];
    summaries.push(first[1], second[1]);
  } else {
    const scale = Math.sqrt(widthOf(query.embedding)) / 2;
    details = contrasts(tf.mul(query.embedding, scale), tf.mul(response.embedding, scale));
  }
  // The few summaries get a layer of their own, so that the many details do not drown them.
  const fromDetails = dense(
    net,
    `${name}/details`,
    dropout(net, tf.concat(details, -1), settings.dropout),
    settings.size,
  );
  const fromSummaries = dense(net, `${name}/summaries`, tf.concat(summaries, -1), settings.size, { bias: false });
  const hidden = dropout(net, tf.relu(tf.add(fromDetails, fromSummaries)), settings.dropout);
  return tf.add(base, dense(net, `${name}/output`, hidden, 1, { init: 0 }));
}
