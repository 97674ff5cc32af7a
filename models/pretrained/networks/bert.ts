// BERT (Devlin et al. 2019), and the encoders that differ from it only in their embeddings and attention biases.
import { attend, dense, embedding, layerNorm, type Net, type Tensor, type Tensors, tf } from '../../engine/index.js';
import { ACTIVATIONS, type Activation } from './activations.js';

export interface BertShape {
  family: 'bert';
  layers: number;
  heads: number;
  width: number;
  innerWidth: number;
  vocabulary: number;
  positions: number;
  epsilon: number;
  activation: Activation;
  /** Whether it marks the tokens of a pair's second text. */
  segments?: boolean;
  /** Whether each head adds a bias for the distance from query to key, as MPNet's do. */
  relativeBias?: boolean;
}

/** How the tokens of a batch lie in memory. Only attention needs them as padded sequences. */
export interface TokenLayout {
  /** [sequences, length], with 1 for a token. */
  mask: Tensor;
  /** To [sequences, length, width]. */
  pad(tokens: Tensor): Tensor;
  unpad(sequences: Tensor): Tensor;
}

export const WORD_TABLE = 'bert/words/table';

export function paddedLayout(mask: Tensor): TokenLayout {
  return { mask, pad: (tokens) => tokens, unpad: (sequences) => sequences };
}

const placesUpTo = (length = 0): Tensor => tf.range(0, length, 1, 'int32');

/** Takes `input_ids`, or the `word_vectors` that they stand for. */
export function bertStem(net: Net, inputs: Tensors, shape: BertShape): Tensor {
  const { width } = shape;
  let x = inputs.word_vectors ?? embedding(net, 'bert/words', inputs.input_ids, [shape.vocabulary, width]);
  if (shape.segments) x = tf.add(x, embedding(net, 'bert/segments', inputs.token_type_ids, [2, width]));
  const positions = embedding(net, 'bert/positions', placesUpTo(x.shape[1]), [shape.positions, width]);
  return layerNorm(net, 'bert/norm', tf.add(x, positions), shape.epsilon);
}

/** The table has a row for each distance, from the furthest key before the query to the furthest after it. */
function distanceBias(net: Net, length: number | undefined, { positions, heads }: BertShape): Tensor {
  const places = placesUpTo(length);
  const distances = tf.sub(tf.expandDims(places, 0), tf.expandDims(places, 1));
  const rows = tf.add(distances, tf.scalar(positions - 1, 'int32'));
  return tf.expandDims(tf.transpose(embedding(net, 'bert/distances', rows, [2 * positions - 1, heads]), [2, 0, 1]), 0);
}

export function bertLayer(net: Net, x: Tensor, index: number, shape: BertShape, layout: TokenLayout): Tensor {
  const { width, heads, innerWidth, epsilon } = shape;
  const name = `bert/${index}/`;
  const [query, key, value] = ['query', 'key', 'value'].map((part) => layout.pad(dense(net, name + part, x, width)));
  const bias = shape.relativeBias ? distanceBias(net, query.shape[1], shape) : undefined;
  const attended = layout.unpad(attend(query, key, value, { heads, mask: layout.mask, bias }));
  const mixed = layerNorm(net, `${name}mix_norm`, tf.add(dense(net, `${name}mix`, attended, width), x), epsilon);
  const inner = ACTIVATIONS[shape.activation](dense(net, `${name}inner`, mixed, innerWidth));
  return layerNorm(net, `${name}norm`, tf.add(dense(net, `${name}output`, inner, width), mixed), epsilon);
}
