// What a folder says to do to an image: preprocessor_config.json, or timm's `pretrained_cfg`.
import { z } from 'zod';
import type { ImageRecipe, Size } from '../../data/images/recipe.js';
import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { ModelFiles } from '../files.js';
import { readSettings } from '../json-file.js';
import { count } from './text-files.js';

export const PREPROCESSOR = 'preprocessor_config.json';
/** By Pillow's numbers for them. */
const KERNELS = ['nearest', 'lanczos3', 'linear', 'cubic'] as const;
const TIMM_KERNELS = { nearest: 'nearest', lanczos: 'lanczos3', bilinear: 'linear', bicubic: 'cubic' } as const;
/** From this size on, ConvNeXt's processor, which transformers' ResNets use, stretches instead of cropping. */
const LARGEST_CROPPED = 384;

const positive = z.number().positive();
const SIZE = z.union([count, z.object({ shortest_edge: count }), z.object({ height: count, width: count })]);
const PROCESSOR = z.object({
  do_resize: z.boolean().default(true),
  size: SIZE.optional(),
  resample: z.int().default(2),
  crop_pct: positive.optional(),
  do_center_crop: z.boolean().default(false),
  crop_size: SIZE.optional(),
  do_rescale: z.boolean().default(true),
  rescale_factor: positive.default(1 / 255),
  do_normalize: z.boolean().default(true),
  image_mean: z.union([z.number(), z.array(z.number())]).default(0),
  image_std: z.union([positive, z.array(positive)]).default(1),
});

export const TIMM_RECIPE = z.object({
  input_size: z.tuple([z.literal([1, 3]), count, count]),
  interpolation: z.enum(['nearest', 'lanczos', 'bilinear', 'bicubic']).default('bicubic'),
  crop_pct: positive.max(1).default(0.875),
  crop_mode: z.enum(['center', 'squash']).default('center'),
  mean: z.array(z.number()),
  std: z.array(positive),
});

function sizeOf(size: z.infer<typeof SIZE> | undefined, key: string): Size {
  if (size === undefined)
    throw invalidInput(`${PREPROCESSOR}, ${key}`, 'images must be resized or cropped to one size');
  if (typeof size === 'number') return [size, size];
  return 'height' in size ? [size.height, size.width] : [size.shortest_edge, size.shortest_edge];
}

function geometryOf(config: z.infer<typeof PROCESSOR>): { resize?: Size | number; size: Size } {
  const given = config.do_resize ? config.size : undefined;
  const isSide = given !== undefined && !(typeof given === 'object' && 'height' in given);
  const crop = config.do_center_crop ? sizeOf(config.crop_size, 'crop_size') : undefined;
  if (crop && !given) return { size: crop };
  const size = sizeOf(given, 'size');
  if (isSide && config.crop_pct && size[0] < LARGEST_CROPPED)
    return { resize: Math.floor(size[0] / config.crop_pct), size };
  const keepsProportions = crop ? isSide : isSide && typeof given === 'object' && !config.crop_pct;
  return { resize: keepsProportions ? size[0] : size, size: crop ?? size };
}

/** In grey levels. */
function perChannel(given: number | number[], channels: number, rescale: number, field: string): number[] {
  const values = Array.isArray(given) ? given : new Array<number>(channels).fill(given);
  if (values.length === channels) return values.map((value) => value / rescale);
  throw invalidInput(field, `must hold a number for each of ${channels} channels, got ${quote(given)}`);
}

function checked(recipe: ImageRecipe): ImageRecipe {
  checkLimit('max-pixels', recipe.shape[0] * recipe.shape[1], "pixels of the encoder's images");
  return recipe;
}

export async function readImageRecipe(files: ModelFiles, channels: number): Promise<ImageRecipe> {
  if (!files.paths.includes(PREPROCESSOR)) throw invalidInput('file', `an image model needs its ${PREPROCESSOR}`);
  const config = await readSettings(files, PREPROCESSOR, PROCESSOR);
  const { resize, size } = geometryOf(config);
  const rescale = config.do_rescale ? config.rescale_factor : 1;
  const [mean, deviation] = config.do_normalize ? [config.image_mean, config.image_std] : [0, 1];
  return checked({
    shape: [...size, channels],
    framing: { resize, kernel: KERNELS[config.resample] ?? 'linear' },
    scale: {
      means: perChannel(mean, channels, rescale, `${PREPROCESSOR}, image_mean`),
      deviations: perChannel(deviation, channels, rescale, `${PREPROCESSOR}, image_std`),
    },
  });
}

export function timmRecipe(config: z.infer<typeof TIMM_RECIPE>): ImageRecipe {
  const [channels, height, width] = config.input_size;
  const [tall, wide] = [height, width].map((side) => Math.floor(side / config.crop_pct));
  const resize: Size | number = config.crop_mode === 'center' && tall === wide ? tall : [tall, wide];
  return checked({
    shape: [height, width, channels],
    framing: { resize, kernel: TIMM_KERNELS[config.interpolation], roundsToEven: true },
    scale: {
      means: perChannel(config.mean, channels, 1 / 255, 'config.json, pretrained_cfg.mean'),
      deviations: perChannel(config.std, channels, 1 / 255, 'config.json, pretrained_cfg.std'),
    },
  });
}
