import type { Runtime } from '../../core/context.js';
import { isMissing } from '../../data/columns.js';
import { DECODED_TOGETHER } from '../../data/images/files.js';
import {
  decodeFile,
  decodeImages,
  type ImageRecipe,
  type ImageShape,
  type Images,
  imageSize,
  type PixelScale,
  writeImage,
} from '../../data/images/index.js';
import type { BytesColumn, Column } from '../../data/table.js';
import { chunksOf } from '../../pretrained/encoders/batches.js';
import type { Encoder, TextEncoder } from '../../pretrained/encoders/encoder.js';
import type { Entry, Reader } from '../../pretrained/encoders/entries.js';
import { openEncoder } from '../../pretrained/encoders/readers.js';
import { invalidInput, placeOfCell } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { type PieceVocabulary, pieceReader } from './text/pieces.js';

/** The fixed part of a matcher, which turns entries into the numbers that its tower takes. It is plain data. */
export type Source =
  | { kind: 'pieces'; vocabulary: PieceVocabulary }
  | ({ kind: 'pixels' } & ImageRecipe)
  | { kind: 'embeddings'; encoder: Encoder }
  /** The encoder stops after its frozen layers. */
  | { kind: 'states'; encoder: TextEncoder };

async function decodeOne(column: BytesColumn, row: number, shape: ImageShape): Promise<Uint8Array> {
  const pixels = new Uint8Array(imageSize(shape));
  await decodeFile(column, row, shape, pixels);
  return pixels;
}

export async function decodeEntries(entries: Entry[], shape: ImageShape): Promise<Images> {
  const size = imageSize(shape);
  const count = entries.length;
  checkLimit('max-decompressed-bytes', 4 * count * size, 'bytes of the decoded images');
  const tensors = new Map<Column, Images>();
  for (const { column, row } of entries) {
    if (isMissing(column, row)) throw invalidInput(placeOfCell(column, row), 'has no image');
    if (column.type !== 'bytes' && !tensors.has(column)) tensors.set(column, await decodeImages(column, shape));
  }
  const pixels = tensors.size > 0 ? new Float32Array(count * size) : new Uint8Array(count * size);
  const decode = async (id: number): Promise<void> => {
    const { column, row } = entries[id];
    const own =
      column.type === 'bytes' ? await decodeOne(column, row, shape) : tensors.get(column)?.pixels.subarray(row * size);
    pixels.set(own?.subarray(0, size) ?? [], id * size);
  };
  for (const ids of chunksOf([...entries.keys()], DECODED_TOGETHER)) await Promise.all(ids.map(decode));
  return { shape, count, pixels, missing: new Uint8Array(count) };
}

export function scaledPixels(images: Images, scale: PixelScale): (ids: number[]) => Promise<Float32Array[]> {
  return async (ids) =>
    ids.map((id) => {
      const values = new Float32Array(imageSize(images.shape));
      writeImage(images, id, scale, values);
      return values;
    });
}

export async function openSource(source: Source, runtime: Runtime): Promise<Reader> {
  if (source.kind === 'pieces') return pieceReader(source.vocabulary);
  if (source.kind === 'embeddings') return openEncoder(source.encoder, runtime);
  if (source.kind === 'states') return openEncoder(source.encoder, runtime, false);
  return {
    read: async (entries) => ({ values: scaledPixels(await decodeEntries(entries, source.shape), source.scale) }),
  };
}
