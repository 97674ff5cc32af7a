// BERT, ELECTRA, DistilBERT, RoBERTa, XLM-R and MPNet, from their checkpoints' names to those of networks/bert.ts.
import { z } from 'zod';
import { invalidInput } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import type { Architecture } from '../architecture.js';
import { shareWeights } from '../backbone.js';
import { Checkpoint } from '../checkpoint.js';
import type { Encoder } from '../encoders/encoder.js';
import type { PooledStep } from '../encoders/pooling.js';
import { checkJson, readJson, readSettings } from '../json-file.js';
import { type Activation, isActivation } from '../networks/activations.js';
import { type BertShape, WORD_TABLE } from '../networks/bert.js';
import { headOf, namesClassifier } from './head-files.js';
import { denseStep, readModules } from './modules.js';
import { saveEncoder } from './save-encoder.js';
import { count, positionsOf, readTokenizer } from './text-files.js';

const WORDS = 'embeddings.word_embeddings.weight';
/** MPNet's buckets of distances: half for each direction, exact at first and then by logarithm, as in T5. */
const BUCKETS = { count: 32, exact: 8, furthest: 128 };

const BERT_PARTS = {
  query: 'attention.self.query',
  key: 'attention.self.key',
  value: 'attention.self.value',
  mix: 'attention.output.dense',
  mix_norm: 'attention.output.LayerNorm',
  inner: 'intermediate.dense',
  output: 'output.dense',
  norm: 'output.LayerNorm',
};

interface Variant {
  types: string[];
  /** What stands before a layer's number, and the name of each of its parts. */
  layer?: string;
  parts?: Partial<typeof BERT_PARTS>;
  /** The head's hidden layer and its last. */
  head(checkpoint: Checkpoint, prefix: string): (PooledStep | undefined)[];
}

const CONFIG = z.object({
  hidden_size: count,
  num_attention_heads: count,
  num_hidden_layers: count,
  intermediate_size: count,
  vocab_size: count,
  layer_norm_eps: z.number().positive().default(1e-12),
});
const CROSS_ENCODER = z.object({ activation_fn: z.string().optional() });

const activationOf = (config: JsonObject): unknown => config.hidden_act ?? config.activation ?? 'gelu';

function shapeOf(config: JsonObject): BertShape {
  const { dim, n_heads, n_layers, hidden_dim } = config;
  const distilled = {
    hidden_size: dim,
    num_attention_heads: n_heads,
    num_hidden_layers: n_layers,
    intermediate_size: hidden_dim,
  };
  const sizes = checkJson(CONFIG, { ...distilled, ...config }, 'config.json');
  const { hidden_size: width, num_attention_heads: heads } = sizes;
  if (width % heads)
    throw invalidInput('config.json, num_attention_heads', `must divide the width ${width}, got ${heads}`);
  return {
    family: 'bert',
    width,
    heads,
    layers: sizes.num_hidden_layers,
    innerWidth: sizes.intermediate_size,
    vocabulary: sizes.vocab_size,
    positions: positionsOf(config).positions,
    epsilon: sizes.layer_norm_eps,
    activation: activationOf(config) as Activation,
    relativeBias: config.model_type === 'mpnet',
  };
}

/** `distance` is from the query to the key. */
function bucketOf(distance: number): number {
  const { count: all, exact, furthest } = BUCKETS;
  const size = Math.abs(distance);
  const far = exact + Math.floor((Math.log2(size / exact) / Math.log2(furthest / exact)) * (all / 2 - exact));
  return (distance > 0 ? all / 2 : 0) + (size < exact ? size : Math.min(all / 2 - 1, far));
}

/** Gives whether the network has segments. */
function mapEmbeddings(
  checkpoint: Checkpoint,
  prefix: string,
  shape: BertShape,
  offset: number,
  takesPairs: boolean,
): boolean {
  const { width, positions, heads } = shape;
  const { weights } = checkpoint;
  weights[WORD_TABLE] = checkpoint.take(prefix + WORDS, [shape.vocabulary, width]);
  const places = checkpoint.take(`${prefix}embeddings.position_embeddings.weight`, [positions + offset, width]).data;
  const types = `${prefix}embeddings.token_type_embeddings.weight`;
  const [segmentCount = 0] = checkpoint.shapeOf(types) ?? [];
  const segments = segmentCount ? checkpoint.take(types, [segmentCount, width]).data : new Float32Array(width);
  // The first segment's vector joins the positions', so that a single text needs no segments.
  const data = places.subarray(offset * width).map((value, i) => value + segments[i % width]);
  weights['bert/positions/table'] = { shape: [positions, width], data };
  checkpoint.norm('bert/norm', `${prefix}embeddings.LayerNorm`, width);
  if (shape.relativeBias) {
    const biases = checkpoint.take(`${prefix}encoder.relative_attention_bias.weight`, [BUCKETS.count, heads]).data;
    const table = new Float32Array((2 * positions - 1) * heads).map(
      (_, i) => biases[bucketOf(Math.floor(i / heads) - positions + 1) * heads + (i % heads)],
    );
    weights['bert/distances/table'] = { shape: [2 * positions - 1, heads], data: table };
  }
  if (!takesPairs || segmentCount < 2) return false;
  const changes = segments.subarray(0, 2 * width).map((value, i) => value - segments[i % width]);
  weights['bert/segments/table'] = { shape: [2, width], data: changes };
  return true;
}

function mapLayers(
  checkpoint: Checkpoint,
  prefix: string,
  { width, innerWidth, layers }: BertShape,
  variant: Variant,
): void {
  for (let layer = 0; layer < layers; layer++) {
    for (const [part, name] of Object.entries({ ...BERT_PARTS, ...variant.parts })) {
      const [ours, theirs] = [`bert/${layer}/${part}`, `${prefix}${variant.layer ?? 'encoder.layer'}.${layer}.${name}`];
      if (part.endsWith('norm')) checkpoint.norm(ours, theirs, width);
      else
        checkpoint.linear(ours, theirs, [
          part === 'inner' ? innerWidth : width,
          part === 'output' ? innerWidth : width,
        ]);
    }
  }
}

function bertArchitecture(variant: Variant): Architecture {
  return {
    name: variant.types[0],
    recognises: (config) =>
      variant.types.includes(String(config.model_type)) &&
      isActivation(activationOf(config)) &&
      (config.position_embedding_type ?? 'absolute') === 'absolute' &&
      (config.embedding_size ?? config.hidden_size) === config.hidden_size &&
      !config.is_decoder &&
      !config.auto_map,
    async convert(files, runtime) {
      const config = await readJson(files, 'config.json');
      const { modes, steps, skipsPrompt } = await readModules(files);
      // A folder that names a pooling is used for its embeddings, whatever it was trained as.
      const named = modes.length === 0 && namesClassifier(config);
      const shape = shapeOf(config);
      const checkpoint = await Checkpoint.read(files);
      const prefix = checkpoint.prefixOf(WORDS);
      const layers = variant.head(checkpoint, prefix);
      const { activation_fn } = await readSettings(files, 'config_sentence_transformers.json', CROSS_ENCODER);
      const head = (named ?? !layers.includes(undefined)) ? headOf(config, layers, activation_fn) : undefined;
      const segments = mapEmbeddings(checkpoint, prefix, shape, positionsOf(config).offset, head !== undefined);
      mapLayers(checkpoint, prefix, shape, variant);
      const { definition, settings } = await readTokenizer(files);
      const encoder: Encoder = {
        medium: 'text',
        network: { ...shape, segments },
        weights: shareWeights({ tensors: checkpoint.weights, tokenizer: definition }),
        tokenizer: { ...settings, skipsPrompt: skipsPrompt && !modes.includes('cls') },
        pooling: { modes: modes.length > 0 ? modes : [head ? 'cls' : 'mean'], steps },
      };
      return saveEncoder(encoder, runtime, { architecture: String(config.model_type), head });
    },
  };
}

function twoLayers(activation: 'tanh' | 'gelu'): Variant['head'] {
  return (checkpoint) => [
    denseStep(checkpoint, 'classifier.dense', activation),
    denseStep(checkpoint, 'classifier.out_proj'),
  ];
}

const VARIANTS: Variant[] = [
  {
    types: ['bert'],
    head: (checkpoint, prefix) => [
      denseStep(checkpoint, `${prefix}pooler.dense`, 'tanh'),
      denseStep(checkpoint, 'classifier'),
    ],
  },
  { types: ['electra'], head: twoLayers('gelu') },
  { types: ['roberta', 'xlm-roberta', 'camembert'], head: twoLayers('tanh') },
  {
    types: ['distilbert'],
    layer: 'transformer.layer',
    parts: {
      query: 'attention.q_lin',
      key: 'attention.k_lin',
      value: 'attention.v_lin',
      mix: 'attention.out_lin',
      mix_norm: 'sa_layer_norm',
      inner: 'ffn.lin1',
      output: 'ffn.lin2',
      norm: 'output_layer_norm',
    },
    head: (checkpoint) => [denseStep(checkpoint, 'pre_classifier', 'relu'), denseStep(checkpoint, 'classifier')],
  },
  {
    types: ['mpnet'],
    parts: {
      query: 'attention.attn.q',
      key: 'attention.attn.k',
      value: 'attention.attn.v',
      mix: 'attention.attn.o',
      mix_norm: 'attention.LayerNorm',
    },
    head: twoLayers('tanh'),
  },
];

export const bertArchitectures = VARIANTS.map(bertArchitecture);
