// From an image file to a network's input. A model stores its recipe, whether it was fitted or came with the weights.
import type { Sharp } from 'sharp';
import { placeOfCell } from '../../support/errors.js';
import { checkLimit, limitOf } from '../../support/limits.js';
import type { BytesColumn } from '../table.js';
import { enlarge, type Kernel, type Span, sourceRange } from './enlarge.js';
import { fileShape, readImage } from './files.js';
import type { ImageShape, PixelScale } from './images.js';

export type Size = [height: number, width: number];

/** How an image is resized before the middle is cut out of it. */
export interface Framing {
  /** A size to stretch to, or the length of the shorter side. Without it, the image keeps its size. */
  resize?: Size | number;
  kernel: Kernel;
  /** Set for models of 0.1, whose small images were enlarged by libvips. */
  decoderEnlarges?: boolean;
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

function margin(spare: number, roundsToEven = false): number {
  return (spare >> 1) + Number(roundsToEven && spare % 4 === 3);
}

/** The resized height and width, which are never smaller than the crop, and the crop in them. */
function spansOf(given: number[], shape: ImageShape, { resize, roundsToEven }: Framing): Span[] {
  const scaled = (side: number): number => Math.floor((side * Number(resize)) / Math.min(...given));
  return (typeof resize === 'number' ? given.map(scaled) : (resize ?? given)).map((side, axis) => {
    const length = Math.max(side, shape[axis]);
    return { length, start: margin(length - shape[axis], roundsToEven), kept: shape[axis] };
  });
}

async function decode(
  column: BytesColumn,
  row: number,
  channels: number,
  fit: (image: Sharp) => Sharp,
): Promise<Uint8Array> {
  try {
    return await readImage(column, row, limitOf('max-pixels'), (image) =>
      fit(image.flatten({ background: 'white' }))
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

/**
 * A file's pixels: turned upright, laid on white where it is transparent, and brought to the shape, which has 1 or 3
 * channels. Decoding and shrinking are done on the decoder's threads.
 */
export async function readPixels(
  column: BytesColumn,
  row: number,
  { shape, framing }: Omit<ImageRecipe, 'scale'>,
): Promise<Uint8Array> {
  const channels = shape[2];
  if (!framing)
    return decode(column, row, channels, (image) =>
      image.resize(shape[1], shape[0], { fit: 'fill', kernel: 'linear' }),
    );
  const { kernel, decoderEnlarges } = framing;
  const given = (await fileShape(column, row)).slice(0, 2);
  const spans = spansOf(given, shape, framing);
  checkLimit(
    'max-pixels',
    spans[0].length * spans[1].length,
    `pixels of the resized image in ${placeOfCell(column, row)}`,
  );
  const [height, width] = spans.map(({ length }, axis) => (decoderEnlarges ? length : Math.min(length, given[axis])));
  const [[top, bottom], [left, right]] = [height, width].map((side, axis) => sourceRange(side, spans[axis], kernel));
  const pixels = await decode(column, row, channels, (image) =>
    image
      // Pretrained networks saw images that were decoded at their full size.
      .resize(width, height, { fit: 'fill', kernel, fastShrinkOnLoad: false })
      .extract({ top, left, height: bottom - top, width: right - left }),
  );
  return enlarge(pixels, [height, width, channels], spans, kernel);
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
