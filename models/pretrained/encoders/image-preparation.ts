// What an encoder's preprocessor_config.json says to do to an image.

import { fileShape, readImage } from '../../data/images/files.js';
import type { BytesColumn } from '../../data/table.js';
import { invalidInput, placeOfCell, quote } from '../../support/errors.js';
import { checkLimit, limitOf } from '../../support/limits.js';
import type { SettingsFile } from '../settings-file.js';
import type { Entry } from './entries.js';

type Size = [height: number, width: number];

/** By Pillow's numbers for them. */
const KERNELS = ['nearest', 'lanczos3', 'linear', 'cubic'] as const;

export interface ImagePreparation {
  /** A size to stretch to, or the length of the shorter side. */
  resize?: Size | number;
  /** The size of the result, which is cut from the centre. */
  size: Size;
  kernel: (typeof KERNELS)[number];
  rescale: number;
  /** One of each for each channel. */
  means: number[];
  deviations: number[];
}

function sizeIn(config: SettingsFile, key: string): Size | number {
  if (typeof config.get(key) === 'number') return config.count([key]);
  const size = config.part(key);
  return size.get('shortest_edge') ? size.count(['shortest_edge']) : [size.count(['height']), size.count(['width'])];
}

const square = (size: Size | number): Size => (typeof size === 'number' ? [size, size] : size);

function geometryOf(config: SettingsFile): Pick<ImagePreparation, 'resize' | 'size'> {
  const resize = config.get('do_resize') === false ? undefined : sizeIn(config, 'size');
  // ConvNeXt's rule: below 384 pixels, resize to a little more and crop.
  if (typeof resize === 'number' && config.get('crop_pct') && resize < 384) {
    return { resize: Math.floor(resize / config.positive(['crop_pct'])), size: square(resize) };
  }
  if (config.get('do_center_crop')) return { resize, size: square(sizeIn(config, 'crop_size')) };
  if (resize === undefined) throw config.refuse('do_resize', 'images must be resized or cropped to one size');
  const size = square(resize);
  return { resize: config.part('size').get('shortest_edge') && !config.get('crop_pct') ? resize : size, size };
}

export function readImagePreparation(config: SettingsFile, channels: number): ImagePreparation {
  const perChannel = (key: string, neutral: number): number[] => {
    const given = (config.get('do_normalize') === false ? undefined : config.get(key)) ?? neutral;
    const values = Array.isArray(given) ? given : new Array(channels).fill(given);
    const valid = values.every((value) => typeof value === 'number' && (neutral === 0 || value > 0));
    if (valid && values.length === channels) return values;
    throw config.refuse(key, `must hold a number for each of ${channels} channels, got ${quote(given)}`);
  };
  const geometry = geometryOf(config);
  checkLimit('max-pixels', geometry.size[0] * geometry.size[1], "pixels of the encoder's images");
  return {
    ...geometry,
    kernel: KERNELS[Number(config.get('resample') ?? 2)] ?? 'linear',
    rescale: config.get('do_rescale') === false ? 1 : config.positive(['rescale_factor'], 1 / 255),
    means: perChannel('image_mean', 0),
    deviations: perChannel('image_std', 1),
  };
}

/** Never smaller than the crop. */
function resizedSize({ resize, size }: ImagePreparation, given: Size): Size {
  const scaled = (side: number): number => Math.floor((side * Number(resize)) / Math.min(...given));
  const [height, width] = typeof resize === 'number' ? given.map(scaled) : (resize ?? given);
  return [Math.max(height, size[0]), Math.max(width, size[1])];
}

async function decodePixels(column: BytesColumn, row: number, preparation: ImagePreparation): Promise<Buffer> {
  const { size, kernel, means } = preparation;
  const [givenHeight, givenWidth] = await fileShape(column, row);
  const [height, width] = resizedSize(preparation, [givenHeight, givenWidth]);
  checkLimit('max-pixels', height * width, `pixels of the resized image in ${placeOfCell(column, row)}`);
  return readImage(column, row, limitOf('max-pixels'), (image) =>
    image
      .flatten({ background: 'white' })
      .resize(width, height, { fit: 'fill', kernel, fastShrinkOnLoad: false })
      .extract({ top: (height - size[0]) >> 1, left: (width - size[1]) >> 1, height: size[0], width: size[1] })
      .toColourspace(means.length === 1 ? 'b-w' : 'srgb')
      .raw({ depth: 'uchar' })
      .toBuffer(),
  );
}

/** As [channels, height, width], or with the channels last. */
export async function prepareImage(
  { column, row }: Entry,
  preparation: ImagePreparation,
  channelsLast: boolean,
): Promise<Float32Array> {
  if (column.type !== 'bytes') {
    throw invalidInput(`column ${quote(column.name)}`, 'an imported encoder takes PNG or JPEG files, got tensors');
  }
  const { rescale, means, deviations } = preparation;
  const pixels = await decodePixels(column, row, preparation);
  const channels = means.length;
  const area = pixels.length / channels;
  const values = new Float32Array(pixels.length);
  for (let i = 0; i < pixels.length; i++) {
    const channel = i % channels;
    const place = channelsLast ? i : channel * area + (i - channel) / channels;
    values[place] = (pixels[i] * rescale - means[channel]) / deviations[channel];
  }
  return values;
}
