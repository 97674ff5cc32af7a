// From an image file to a network's input. A model stores its recipe, whether it was fitted or came with the weights.
import { placeOfCell } from '../../support/errors.js';
import { checkLimit, limitOf } from '../../support/limits.js';
import type { BytesColumn } from '../table.js';
import { fileShape, readImage } from './files.js';
import type { ImageShape, PixelScale } from './images.js';

export type Size = [height: number, width: number];

/** How an image is resized before the middle is cut out of it. */
export interface Framing {
  /** A size to stretch to, or the length of the shorter side. Without it, the image keeps its size. */
  resize?: Size | number;
  kernel: 'nearest' | 'lanczos3' | 'linear' | 'cubic';
  /** An odd margin is halved to the nearest even number, as torchvision does, instead of rounded down. */
  roundsToEven?: boolean;
}

export interface ImageRecipe {
  shape: ImageShape;
  /** In grey levels from 0 to 255, for files. */
  scale: PixelScale;
  /** Without it, the image is stretched to the shape. */
  framing?: Framing;
}

/** Never smaller than the crop. */
async function resizedSize(column: BytesColumn, row: number, shape: ImageShape, { resize }: Framing): Promise<Size> {
  const given = (await fileShape(column, row)).slice(0, 2);
  const scaled = (side: number): number => Math.floor((side * Number(resize)) / Math.min(...given));
  const [height, width] = typeof resize === 'number' ? given.map(scaled) : (resize ?? given);
  checkLimit('max-pixels', height * width, `pixels of the resized image in ${placeOfCell(column, row)}`);
  return [Math.max(height, shape[0]), Math.max(width, shape[1])];
}

function margin(spare: number, roundsToEven = false): number {
  return (spare >> 1) + Number(roundsToEven && spare % 4 === 3);
}

/**
 * A file's pixels: turned upright, laid on white where it is transparent, and brought to the shape, which has 1 or 3
 * channels. The work is done on the decoder's threads.
 */
export async function readPixels(
  column: BytesColumn,
  row: number,
  { shape, framing }: Omit<ImageRecipe, 'scale'>,
): Promise<Uint8Array> {
  const [height, width, channels] = shape;
  const [tall, wide] = framing ? await resizedSize(column, row, shape, framing) : shape;
  const [top, left] = [tall - height, wide - width].map((spare) => margin(spare, framing?.roundsToEven));
  try {
    return await readImage(column, row, limitOf('max-pixels'), (image) =>
      image
        .flatten({ background: 'white' })
        // Pretrained networks saw images that were decoded at their full size.
        .resize(wide, tall, { fit: 'fill', kernel: framing?.kernel ?? 'linear', fastShrinkOnLoad: !framing })
        .extract({ top, left, height, width })
        .toColourspace(channels === 1 ? 'b-w' : 'srgb')
        .raw({ depth: 'uchar' })
        .toBuffer(),
    );
  } catch (error) {
    // The decoder refuses too many pixels by the header. Reading that here gives the error that names the limit.
    await fileShape(column, row);
    throw error;
  }
}

/** Kept for as long as a file's bytes are held. Every trial of a search reads the same files. */
const decoded = new WeakMap<Uint8Array, { shape: ImageShape; pixels: Uint8Array }>();

/** Writes a file's pixels, stretched to the shape. `target` must not be changed afterwards. */
export async function decodeFile(
  column: BytesColumn,
  row: number,
  shape: ImageShape,
  target: Uint8Array,
): Promise<void> {
  const known = decoded.get(column.values[row]);
  if (known?.shape.every((length, axis) => length === shape[axis])) return target.set(known.pixels);
  target.set(await readPixels(column, row, { shape }));
  decoded.set(column.values[row], { shape, pixels: target });
}
