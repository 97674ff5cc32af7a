import type { Sharp } from 'sharp';
import { invalidInput, messageOf, placeOfCell } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { BytesColumn } from '../table.js';
import type { ImageShape } from './images.js';

/** Files in the decoder's hands at once, so that its threads never wait for this one. */
export const DECODED_TOGETHER = 8;

const SIGNATURES = [
  [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a],
  [0xff, 0xd8, 0xff],
];

/** Only PNG and JPEG reach the decoder, which also knows formats that can name other files. */
export function isImageFile(bytes: Uint8Array): boolean {
  return SIGNATURES.some((signature) => signature.every((byte, i) => bytes[i] === byte));
}

/** What is known of a file, for as long as its bytes are held. Every trial of a search reads the same files. */
const shapes = new WeakMap<Uint8Array, ImageShape>();

/** Hands a PNG or JPEG file, turned upright, to `read`. A failure names its column and row. */
export async function readImage<Result>(
  column: BytesColumn,
  row: number,
  limitInputPixels: number | false,
  read: (image: Sharp) => Promise<Result>,
): Promise<Result> {
  const bytes = column.values[row];
  if (!isImageFile(bytes))
    throw invalidInput(placeOfCell(column, row), `its ${bytes.length} bytes are not PNG or JPEG`);
  const { default: sharp } = await import('sharp');
  try {
    return await read(sharp(bytes, { limitInputPixels, failOn: 'error', autoOrient: true }));
  } catch (error) {
    throw invalidInput(placeOfCell(column, row), `the image cannot be decoded: ${messageOf(error).split('\n')[0]}`);
  }
}

/** From the header alone, with 1 channel for grey and 3 for colour. */
export async function fileShape(column: BytesColumn, row: number): Promise<ImageShape> {
  let shape = shapes.get(column.values[row]);
  if (!shape) {
    const { autoOrient, channels } = await readImage(column, row, false, (image) => image.metadata());
    shape = [autoOrient.height, autoOrient.width, channels < 3 ? 1 : 3];
    shapes.set(column.values[row], shape);
  }
  checkLimit('max-pixels', shape[0] * shape[1], `pixels of the image in ${placeOfCell(column, row)}`);
  return shape;
}
