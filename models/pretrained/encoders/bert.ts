// BERT's forward pass, written on the engine so that it has gradients.
import {
  attend,
  BATCH,
  dense,
  embedding,
  exportNetwork,
  gelu,
  LENGTH,
  layerNorm,
  type Net,
  type Tensor,
  type Tensors,
  tf,
  type Weights,
} from '../../engine/index.js';

function tanhGelu(x: Tensor): Tensor {
  const inner = tf.mul(tf.add(x, tf.mul(tf.mul(x, tf.square(x)), 0.044715)), Math.sqrt(2 / Math.PI));
  return tf.mul(tf.mul(x, 0.5), tf.add(tf.tanh(inner), 1));
}

export const BERT_ACTIVATIONS = {
  gelu,
  gelu_new: tanhGelu,
  gelu_pytorch_tanh: tanhGelu,
  relu: (x: Tensor): Tensor => tf.relu(x),
};

export interface BertShape {
  layers: number;
  heads: number;
  width: number;
  innerWidth: number;
  vocabulary: number;
  positions: number;
  epsilon: number;
  activation: keyof typeof BERT_ACTIVATIONS;
}

export interface Bert {
  shape: BertShape;
  weights: Weights;
}

/** How the tokens of a batch lie in memory. Only attention needs them as padded sequences. */
export interface TokenLayout {
  /** [sequences, length], with 1 for a token. */
  mask: Tensor;
  /** To [sequences, length, width]. */
  pad(tokens: Tensor): Tensor;
  unpad(sequences: Tensor): Tensor;
}

export const BERT_PREFIX = 'bert/';

export function paddedLayout(mask: Tensor): TokenLayout {
  return { mask, pad: (tokens) => tokens, unpad: (sequences) => sequences };
}

function bertLayer(net: Net, name: string, x: Tensor, layout: TokenLayout, shape: BertShape): Tensor {
  const { width, heads, innerWidth, epsilon } = shape;
  const [query, key, value] = ['query', 'key', 'value'].map((part) => layout.pad(dense(net, name + part, x, width)));
  const attended = layout.unpad(attend(query, key, value, { heads, mask: layout.mask }));
  const mixed = layerNorm(net, `${name}mix_norm`, tf.add(dense(net, `${name}mix`, attended, width), x), epsilon);
  const inner = BERT_ACTIVATIONS[shape.activation](dense(net, `${name}inner`, mixed, innerWidth));
  return layerNorm(net, `${name}norm`, tf.add(dense(net, `${name}output`, inner, width), mixed), epsilon);
}

/** The layers from `first` up to `end`. */
export function bertLayers(
  net: Net,
  states: Tensor,
  layout: TokenLayout,
  shape: BertShape,
  [first, end]: [number, number],
): Tensor {
  let x = states;
  for (let layer = first; layer < end; layer++) x = bertLayer(net, `${BERT_PREFIX}${layer}/`, x, layout, shape);
  return x;
}

/** The embeddings and the lowest `layers`, as an ONNX file with the inputs and the output that Hugging Face's has. */
export function exportBert({ shape, weights }: Bert, layers = shape.layers): Uint8Array {
  const network = (net: Net, { input_ids: ids, attention_mask: mask }: Tensors): Tensors => {
    const words = embedding(net, `${BERT_PREFIX}words`, ids, [shape.vocabulary, shape.width]);
    const places = tf.range(0, ids.shape[1] ?? 0, 1, 'int32');
    const positions = embedding(net, `${BERT_PREFIX}positions`, places, [shape.positions, shape.width]);
    const states = layerNorm(net, `${BERT_PREFIX}norm`, tf.add(words, positions), shape.epsilon);
    return { last_hidden_state: bertLayers(net, states, paddedLayout(tf.cast(mask, 'float32')), shape, [0, layers]) };
  };
  const tokens = { shape: [BATCH, LENGTH], dtype: 'int32' as const };
  return exportNetwork(network, { input_ids: tokens, attention_mask: tokens }, weights);
}
