import { spreadRows } from '../../math/indices.js';
import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { columnLength } from '../columns.js';
import type { BytesColumn, Column } from '../table.js';
import { DECODED_TOGETHER, fileShape, isImageFile } from './files.js';
import { type ImageShape, type Images, imageSize } from './images.js';
import { decodeFile } from './recipe.js';
import { readTensors, tensorLayout } from './tensors.js';

const SAMPLED_HEADERS = 32;

/** True for a column with PNG or JPEG files, or with tensors that have a height and a width. */
export function isImageColumn(column: Column): boolean {
  if (column.type === 'bytes') return column.values.some(isImageFile);
  return column.type === 'list' && tensorLayout(column) !== undefined;
}

function notImages(column: Column): Error {
  const wanted = 'PNG or JPEG files, or tensors of [height, width] or [height, width, channels]';
  return invalidInput(`column ${quote(column.name)}`, `must hold ${wanted}, got ${column.type} values`);
}

/** The shape that the images come in. For files it is the median size of a sample, in colour if any of those is. */
export async function naturalShape(column: Column): Promise<ImageShape> {
  const layout = column.type === 'list' ? tensorLayout(column) : undefined;
  if (layout) return layout.shape;
  if (column.type !== 'bytes') throw notImages(column);
  const present = [...column.values.keys()].filter((row) => column.values[row].length > 0);
  if (present.length === 0) throw invalidInput(`column ${quote(column.name)}`, 'has no image in any row');
  const shapes: ImageShape[] = [];
  for (const i of spreadRows(present.length, SAMPLED_HEADERS)) shapes.push(await fileShape(column, present[i]));
  const median = (axis: number): number => shapes.map((shape) => shape[axis]).sort((a, b) => a - b)[shapes.length >> 1];
  return [median(0), median(1), Math.max(...shapes.map((shape) => shape[2]))];
}

/** The same proportions, with no side above `longestSide`. */
export function shrinkShape([height, width, channels]: ImageShape, longestSide: number): ImageShape {
  const factor = Math.min(1, longestSide / Math.max(height, width));
  return [Math.max(1, Math.round(height * factor)), Math.max(1, Math.round(width * factor)), channels];
}

async function decodeFiles(column: BytesColumn, shape: ImageShape): Promise<Images> {
  if (shape[2] !== 1 && shape[2] !== 3) {
    throw invalidInput(`column ${quote(column.name)}`, `files give 1 or 3 channels, and the model takes ${shape[2]}`);
  }
  const count = column.values.length;
  const size = imageSize(shape);
  const pixels = new Uint8Array(count * size);
  const missing = Uint8Array.from(column.values, (bytes) => Number(bytes.length === 0));
  let next = 0;
  let failure: { row: number; error: unknown } | undefined;
  const work = async (): Promise<void> => {
    while (next < count && !failure) {
      const row = next++;
      try {
        if (!missing[row]) await decodeFile(column, row, shape, pixels.subarray(row * size, (row + 1) * size));
      } catch (error) {
        failure = earlier(failure, { row, error });
      }
    }
  };
  await Promise.all(Array.from({ length: DECODED_TOGETHER }, work));
  if (failure) throw failure.error;
  return { shape, count, pixels, missing };
}

function earlier<Failure extends { row: number }>(first: Failure | undefined, second: Failure): Failure {
  return first && first.row < second.row ? first : second;
}

/**
 * Every row of a column of files or tensors, brought to one shape. An empty cell is a missing image; the first bad one
 * is refused with its column and row. `flat` is the shape of rows that are lists with no shape of their own.
 */
export async function decodeImages(column: Column, shape: ImageShape, flat = shape): Promise<Images> {
  checkLimit('max-pixels', shape[0] * shape[1], 'pixels of a resized image');
  const bytes = columnLength(column) * imageSize(shape) * (column.type === 'bytes' ? 1 : 4);
  checkLimit('max-decompressed-bytes', bytes, `bytes of the decoded images in column ${quote(column.name)}`);
  if (column.type === 'bytes') return decodeFiles(column, shape);
  if (column.type === 'list') return readTensors(column, shape, flat);
  throw notImages(column);
}
