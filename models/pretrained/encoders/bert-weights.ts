// From a Hugging Face checkpoint's names and layout to those of bert.ts.
import { type NdArray, sameShape, type Weights } from '../../engine/index.js';
import { FitserveError, quote } from '../../support/errors.js';
import type { NamedArrays } from '../safetensors.js';
import type { SettingsFile } from '../settings-file.js';
import { BERT_ACTIVATIONS, BERT_PREFIX, type Bert, type BertShape } from './bert.js';

/** These count positions from just after the padding token's id. */
const OFFSET_POSITIONS = ['roberta', 'xlm-roberta', 'camembert'];
export const BERT_FAMILY = ['bert', 'distilbert', 'electra', ...OFFSET_POSITIONS];

/** Each part of a layer, with its name in BERT and in DistilBERT. */
const PARTS = {
  query: ['attention.self.query', 'attention.q_lin'],
  key: ['attention.self.key', 'attention.k_lin'],
  value: ['attention.self.value', 'attention.v_lin'],
  mix: ['attention.output.dense', 'attention.out_lin'],
  mix_norm: ['attention.output.LayerNorm', 'sa_layer_norm'],
  inner: ['intermediate.dense', 'ffn.lin1'],
  output: ['output.dense', 'ffn.lin2'],
  norm: ['output.LayerNorm', 'output_layer_norm'],
};
const WORDS = 'embeddings.word_embeddings.weight';

const activationOf = (config: SettingsFile): string => String(config.get('hidden_act', 'activation') ?? 'gelu');

export function positionOffset(config: SettingsFile): number {
  if (!OFFSET_POSITIONS.includes(String(config.get('model_type')))) return 0;
  return config.get('pad_token_id') === 0 ? 1 : config.count(['pad_token_id'], 1) + 1;
}

/** Whether bert.ts computes what this configuration describes. */
export function isPlainBert(config: SettingsFile): boolean {
  return (
    BERT_FAMILY.includes(String(config.get('model_type'))) &&
    Object.hasOwn(BERT_ACTIVATIONS, activationOf(config)) &&
    (config.get('position_embedding_type') ?? 'absolute') === 'absolute' &&
    config.get('embedding_size', 'hidden_size') === config.get('hidden_size') &&
    !config.get('is_decoder') &&
    !config.get('auto_map')
  );
}

function shapeOf(config: SettingsFile): BertShape {
  const width = config.count(['hidden_size', 'dim']);
  const heads = config.count(['num_attention_heads', 'n_heads']);
  if (width % heads) throw config.refuse('num_attention_heads', `must divide the width ${width}, got ${heads}`);
  return {
    width,
    heads,
    layers: config.count(['num_hidden_layers', 'n_layers']),
    innerWidth: config.count(['intermediate_size', 'hidden_dim']),
    vocabulary: config.count(['vocab_size']),
    positions: config.count(['max_position_embeddings']) - positionOffset(config),
    epsilon: config.positive(['layer_norm_eps'], 1e-12),
    activation: activationOf(config) as BertShape['activation'],
  };
}

function transposed({ shape: [rows, columns], data }: NdArray): NdArray<Float32Array> {
  const turned = new Float32Array(data.length);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) turned[column * rows + row] = data[row * columns + column];
  }
  return { shape: [columns, rows], data: turned };
}

export function convertBert(config: SettingsFile, arrays: NamedArrays): Bert {
  const shape = shapeOf(config);
  const { width, innerWidth } = shape;
  const prefix = [...arrays.keys()].find((name) => name.endsWith(WORDS))?.slice(0, -WORDS.length) ?? '';
  const take = (name: string, wanted: number[], olderName = name): NdArray<Float32Array> => {
    const array = arrays.get(prefix + name) ?? arrays.get(prefix + olderName);
    if (array && sameShape(array.shape, wanted)) return array;
    const found = array ? `it has [${array.shape}]` : 'it is missing';
    throw new FitserveError('corrupt-data', `${config.path} needs a tensor ${quote(name)} of [${wanted}]; ${found}`);
  };
  const weights: Weights = {};
  const addNorm = (ours: string, theirs: string): void => {
    weights[`${BERT_PREFIX}${ours}/gain`] = take(`${theirs}.weight`, [width], `${theirs}.gamma`);
    weights[`${BERT_PREFIX}${ours}/bias`] = take(`${theirs}.bias`, [width], `${theirs}.beta`);
  };
  const addDense = (ours: string, theirs: string, inputs: number, outputs: number): void => {
    weights[`${BERT_PREFIX}${ours}/kernel`] = transposed(take(`${theirs}.weight`, [outputs, inputs]));
    weights[`${BERT_PREFIX}${ours}/bias`] = take(`${theirs}.bias`, [outputs]);
  };

  const distilled = config.get('model_type') === 'distilbert';
  const offset = positionOffset(config);
  const positions = take('embeddings.position_embeddings.weight', [shape.positions + offset, width]).data;
  // A text is always the first segment, so that segment's vector can join the positions'.
  const segment = distilled
    ? new Float32Array(width)
    : take('embeddings.token_type_embeddings.weight', [config.count(['type_vocab_size'], 2), width]).data;
  weights[`${BERT_PREFIX}words/table`] = take(WORDS, [shape.vocabulary, width]);
  weights[`${BERT_PREFIX}positions/table`] = {
    shape: [shape.positions, width],
    data: positions.subarray(offset * width).map((value, i) => value + segment[i % width]),
  };
  addNorm('norm', 'embeddings.LayerNorm');
  for (let layer = 0; layer < shape.layers; layer++) {
    for (const [part, names] of Object.entries(PARTS)) {
      const ours = `${layer}/${part}`;
      const theirs = distilled ? `transformer.layer.${layer}.${names[1]}` : `encoder.layer.${layer}.${names[0]}`;
      if (part.endsWith('norm')) addNorm(ours, theirs);
      else addDense(ours, theirs, part === 'output' ? innerWidth : width, part === 'inner' ? innerWidth : width);
    }
  }
  return { shape, weights };
}
