import type { WorkContext } from '../../core/context.js';
import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { SavedPredictor } from '../../core/predictor.js';
import { shareWeights } from '../../pretrained/backbone.js';
import { listCatalogue } from '../../pretrained/catalogue.js';
import { CROSS_ENCODER, encoderOf, type StoredEncoder } from '../../pretrained/encoders/encoder.js';
import type { HeadedEncoder } from '../../pretrained/encoders/heads.js';
import { FitserveError, invalidInput, quote } from '../../support/errors.js';
import { DEFAULT_EF_SEARCH } from './nearest.js';
import { type IndexSettings, type IndexState, SEARCH } from './state.js';

/** Twice the usual k: each passage more costs a run of the cross-encoder. */
const DEFAULT_RERANK_DEPTH = 20;
/** Up to here an exact search takes hundredths of a second. */
export const MOST_SEARCHED_EXACTLY = 20_000;

export const INDEX_HYPERPARAMETERS = {
  encoder: { type: 'model', description: "An imported encoder, or a name in the catalogue; by default the base's." },
  reranker: { type: 'model', description: 'A cross-encoder that puts the nearest passages in order.' },
  rerank_depth: {
    type: 'int',
    min: 1,
    max: 1000,
    description: `The passages that the reranker reads for a query: ${DEFAULT_RERANK_DEPTH}, or top_k if that is more.`,
  },
  base: { type: 'model', description: 'An earlier index, whose embeddings are used again.' },
  query_prompt: { type: 'string', description: "Goes before each query, in place of the encoder's own prompt." },
  passage_prompt: { type: 'string', description: "Goes before each passage, in place of the encoder's own prompt." },
  method: {
    type: 'choice',
    values: ['auto', 'exact', 'hnsw'],
    description: `auto, the default, is exact up to ${MOST_SEARCHED_EXACTLY} items.`,
  },
  ef_search: {
    type: 'int',
    min: 1,
    max: 100_000,
    description: `The breadth of an approximate search: ${DEFAULT_EF_SEARCH}. More is slower, and misses less.`,
  },
} as const satisfies HyperparameterSchema;

export type IndexHyperparameters = Hyperparameters<typeof INDEX_HYPERPARAMETERS>;

const isNotFound = (error: unknown): boolean => error instanceof FitserveError && error.kind === 'not-found';

function findModel(reference: string, context: WorkContext): Promise<SavedPredictor> {
  return context.storedModel(reference).catch((error) => {
    if (!isNotFound(error) || !listCatalogue().some(({ name }) => name === reference)) throw error;
    return context.pretrained(reference);
  });
}

/** A base that is not `needed` only saves time, and so may be absent. */
export async function findBase(
  reference: string | undefined,
  needed: boolean,
  context: WorkContext,
): Promise<IndexState | undefined> {
  const saved = reference
    ? await context.storedModel(reference).catch((error) => {
        if (!isNotFound(error)) throw error;
      })
    : undefined;
  if (saved?.task === SEARCH) return saved.state as IndexState;
  if (!needed) return undefined;
  throw invalidInput('hyperparameters.base', `must name the index to add to or remove from, got ${quote(reference)}`);
}

async function findEncoder(reference: string, context: WorkContext): Promise<StoredEncoder> {
  const saved = await findModel(reference, context);
  const encoder = saved.estimator === CROSS_ENCODER.estimator ? undefined : encoderOf(saved);
  if (encoder) return encoder;
  const problem = `${quote(reference)} is a ${saved.estimator} model; name an imported text or image encoder`;
  throw invalidInput('hyperparameters.encoder', problem);
}

async function findReranker(reference: string, context: WorkContext): Promise<HeadedEncoder> {
  const saved = await findModel(reference, context);
  if (saved.estimator === CROSS_ENCODER.estimator) return encoderOf(saved) as HeadedEncoder;
  throw invalidInput('hyperparameters.reranker', `${quote(reference)} is not an imported cross-encoder`);
}

function withPrompts(encoder: StoredEncoder, given: IndexHyperparameters): StoredEncoder {
  if (encoder.medium === 'image') {
    const field = (['reranker', 'query_prompt', 'passage_prompt'] as const).find((name) => given[name]);
    if (field) throw invalidInput(`hyperparameters.${field}`, 'is for text, and this encoder reads images');
    return encoder;
  }
  const { prompt, prompts: own } = encoder.tokenizer;
  const prompts = {
    query: given.query_prompt ?? own?.query ?? prompt,
    passage: given.passage_prompt ?? own?.passage ?? prompt,
  };
  return { ...encoder, tokenizer: { ...encoder.tokenizer, prompts } };
}

export async function settingsOf(
  given: IndexHyperparameters,
  inherited: IndexSettings | undefined,
  context: WorkContext,
): Promise<IndexSettings> {
  const encoder = given.encoder ? await findEncoder(given.encoder, context) : inherited?.encoder;
  if (!encoder) {
    throw invalidInput('hyperparameters.encoder', 'name an imported encoder, or one of the catalogue such as "minilm"');
  }
  return {
    encoder: withPrompts(encoder, given),
    reranker: given.reranker ? await findReranker(given.reranker, context) : inherited?.reranker,
    rerankDepth: given.rerank_depth ?? inherited?.rerankDepth ?? DEFAULT_RERANK_DEPTH,
    method: given.method ?? inherited?.method ?? 'auto',
    efSearch: given.ef_search ?? inherited?.efSearch ?? DEFAULT_EF_SEARCH,
  };
}

/** Whether two encoders of indexes give an item the same embedding. */
export function embedAlike(first: StoredEncoder, second: StoredEncoder): boolean {
  const [one, other] = [first, second].map((encoder) => {
    const reading = encoder.medium === 'text' && {
      tokenizer: { ...encoder.tokenizer, prompts: { passage: encoder.tokenizer.prompts?.passage } },
    };
    return shareWeights({ ...encoder, ...reading, weights: encoder.weights.sha256 }).sha256;
  });
  return one === other;
}
