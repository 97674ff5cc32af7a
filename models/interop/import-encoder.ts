import type { Runtime } from '../core/context.js';
import { textColumn } from '../data/columns.js';
import type { Column } from '../data/table.js';
import { type Encoder, openEncoder } from '../pretrained/encoders/encoder.js';
import { EMBEDDING, encoderLoader } from '../pretrained/encoders/loader.js';
import { innermost } from '../pretrained/files.js';
import { FitserveError } from '../support/errors.js';
import { folderMedium, readEncoderFolder } from './encoder-folder.js';
import type { Recogniser } from './recogniser.js';

async function greyImage(): Promise<Column> {
  const { default: sharp } = await import('sharp');
  const image = sharp({ create: { width: 8, height: 8, channels: 3, background: 'grey' } });
  return { type: 'bytes', name: 'image', values: [await image.png().toBuffer()] };
}

/** Embeds one sample, which proves that the folder's parts fit together, and gives the embedding's width. */
async function tryEncoder(encoder: Encoder, runtime: Runtime): Promise<number> {
  const column = encoder.medium === 'text' ? textColumn('text', ['a short text']) : await greyImage();
  const reader = await openEncoder(encoder, runtime);
  try {
    const [embedding] = await (await reader.read([{ column, row: 0 }])).values([0]);
    if (embedding.length > 0 && embedding.every(Number.isFinite)) return embedding.length;
    throw new FitserveError('corrupt-data', "the encoder's embedding of a sample is empty or not finite");
  } finally {
    await reader.release?.();
  }
}

export const encoderRecogniser: Recogniser = {
  description: "an encoder's folder in Hugging Face's layout, with tokenizer.json or preprocessor_config.json",
  async convert(given, runtime) {
    const files = innermost(given);
    const medium = folderMedium(files);
    if (!medium) return undefined;
    const encoder = await readEncoderFolder(files, medium, runtime);
    const width = await tryEncoder(encoder, runtime);
    const details = {
      embedding_size: width,
      pooling: encoder.pooling.modes,
      can_be_fine_tuned: encoder.bert !== undefined,
      ...(encoder.medium === 'text' && { max_length: encoder.tokenizer.maxLength }),
    };
    return {
      task: encoderLoader.task,
      estimator: encoderLoader.name,
      format: encoderLoader.format,
      hyperparameters: {},
      signature: {
        takes: 'rows',
        steadyCost: false,
        problem: {},
        inputs: [{ name: medium, type: medium === 'text' ? 'text' : 'bytes' }],
        outputs: [{ name: EMBEDDING, type: 'list', shape: [width] }],
      },
      state: { ...encoder, width },
      summary: { details },
    };
  },
};
