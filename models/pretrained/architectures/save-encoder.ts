import type { Runtime } from '../../core/context.js';
import type { SavedPredictor } from '../../core/predictor.js';
import { columnSchema, textColumn } from '../../data/columns.js';
import type { ImageRecipe } from '../../data/images/recipe.js';
import type { Column, ColumnSchema } from '../../data/table.js';
import type { Weights } from '../../engine/index.js';
import { FitserveError } from '../../support/errors.js';
import { shareWeights } from '../backbone.js';
import { CLASSIFIER, CROSS_ENCODER, ENCODER, type Encoder } from '../encoders/encoder.js';
import { answerColumns, applyHead, type Head, PAIR_COLUMNS } from '../encoders/heads.js';
import { EMBEDDING, embeddingNames } from '../encoders/loader.js';
import { openEncoder } from '../encoders/readers.js';
import type { LayeredNetwork } from '../networks/layered.js';

async function greyImage(): Promise<Column> {
  const { default: sharp } = await import('sharp');
  const image = sharp({ create: { width: 8, height: 8, channels: 3, background: 'grey' } });
  return { type: 'bytes', name: 'image', values: [await image.png().toBuffer()] };
}

/** Embeds one sample, which proves that the folder's parts fit together, and gives the embedding's width. */
async function tryEncoder(encoder: Encoder, head: Head | undefined, runtime: Runtime): Promise<number> {
  const column = encoder.medium === 'text' ? textColumn('text', ['a short text']) : await greyImage();
  const reader = await openEncoder(encoder, runtime);
  try {
    const [embedding] = await (await reader.read([{ column, row: 0 }])).values([0]);
    const numbers = [...embedding, ...(head ? applyHead(head, embedding) : [])];
    if (embedding.length > 0 && numbers.every(Number.isFinite)) return embedding.length;
    throw new FitserveError('corrupt-data', "the encoder's embedding of a sample is empty or not finite");
  } finally {
    await reader.release?.();
  }
}

export function imageEncoder(network: LayeredNetwork, tensors: Weights, recipe: ImageRecipe): Encoder {
  return { medium: 'image', network, recipe, weights: shareWeights({ tensors }), pooling: { modes: [], steps: [] } };
}

export async function saveEncoder(
  encoder: Encoder,
  runtime: Runtime,
  { architecture, head }: { architecture?: string; head?: Head & { scoresPairs: boolean } } = {},
): Promise<SavedPredictor> {
  const { medium } = encoder;
  const width = await tryEncoder(encoder, head, runtime);
  const scoresPairs = head?.scoresPairs === true && medium === 'text';
  const [queryColumn, responseColumn] = PAIR_COLUMNS;
  const inputs = (scoresPairs ? PAIR_COLUMNS : [medium]).map(
    (name): ColumnSchema => ({ name, type: medium === 'text' ? 'text' : 'bytes' }),
  );
  const embeddings = (head ? [EMBEDDING] : embeddingNames(encoder)).map(
    (name): ColumnSchema => ({ name, type: 'list', shape: [width] }),
  );
  const details = {
    ...(architecture && { architecture }),
    embedding_size: width,
    pooling: encoder.pooling.modes,
    can_be_fine_tuned: encoder.network !== undefined,
    ...(encoder.medium === 'text' && { max_length: encoder.tokenizer.maxLength }),
    ...(head?.labels.length && { classes: head.labels }),
  };
  return {
    ...(head ? (scoresPairs ? CROSS_ENCODER : CLASSIFIER) : ENCODER),
    hyperparameters: {},
    signature: {
      problem: scoresPairs ? { queryColumn, responseColumn } : {},
      takes: 'rows',
      steadyCost: false,
      inputs,
      outputs: [...(head ? answerColumns(head, []).map(columnSchema) : []), ...embeddings],
    },
    state: { ...encoder, width, head },
    summary: { details },
  };
}
