import type { Random } from '../../support/random.js';
import { type ImageShape, type Images, imageSize, type PixelScale, writeImage } from './images.js';

/** Random changes to an image. Each is off at 0 or when left out. */
export interface Augmentation {
  /** The most pixels by which the image is cropped on one side and padded on the other, along each axis. */
  crop?: number;
  /** The chance of a mirror image, left to right. */
  flip?: number;
  /** Turns by up to this many radians, and stretches and shears by up to about this share. 0.15 is mild. */
  jitter?: number;
  /** The side of a square that is blanked, in pixels. */
  cutout?: number;
  /** How many such squares; 1 by default. */
  cutouts?: number;
  /** The share of pixels that are blanked. The others are scaled up to make good the loss. */
  pixelDrop?: number;
}

/** A target pixel at (x, y) from the centre comes from (a x + b y + right, c x + d y + down). */
type Warp = [a: number, b: number, c: number, d: number, right: number, down: number];

function drawWarp({ crop = 0, flip = 0, jitter = 0 }: Augmentation, random: Random): Warp {
  const within = (bound: number): number => bound * (2 * random.uniform() - 1);
  const mirror = random.uniform() < flip ? -1 : 1;
  const [angle, shear] = [within(jitter), within(jitter / 2)];
  const zoom = within(jitter / 2);
  const [wide, tall] = [mirror * Math.exp(zoom + within(jitter / 2)), Math.exp(zoom + within(jitter / 2))];
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const shift = (): number => random.int(2 * Math.floor(crop) + 1) - Math.floor(crop);
  return [wide * cos, tall * (shear * cos - sin), wide * sin, tall * (shear * sin + cos), shift(), shift()];
}

/** Bilinear. Beyond the edge, the edge's pixels go on, which suits any background. */
function warp(source: Float32Array, target: Float32Array, shape: ImageShape, [a, b, c, d, right, down]: Warp): void {
  const [height, width, channels] = shape;
  const centreX = (width - 1) / 2;
  const centreY = (height - 1) / 2;
  let at = 0;
  for (let y = -centreY; y <= centreY; y++) {
    for (let x = -centreX; x <= centreX; x++) {
      const u = Math.min(width - 1, Math.max(0, a * x + b * y + right + centreX));
      const v = Math.min(height - 1, Math.max(0, c * x + d * y + down + centreY));
      const across = u - (u | 0);
      const along = v - (v | 0);
      const beside = across > 0 ? channels : 0;
      const below = along > 0 ? width * channels : 0;
      const first = ((v | 0) * width + (u | 0)) * channels;
      for (let i = first; i < first + channels; i++) {
        const upper = source[i] + across * (source[i + beside] - source[i]);
        const lower = source[i + below] + across * (source[i + below + beside] - source[i + below]);
        target[at++] = upper + along * (lower - upper);
      }
    }
  }
}

/** The square's centre is any pixel, so part of it may lie outside. */
function cutOut(image: Float32Array, [height, width, channels]: ImageShape, side: number, random: Random): void {
  const top = random.int(height) - (side >> 1);
  const left = random.int(width) - (side >> 1);
  const [from, to] = [Math.max(0, left), Math.min(width, left + side)];
  for (let y = Math.max(0, top); y < Math.min(height, top + side); y++) {
    image.fill(0, (y * width + from) * channels, (y * width + to) * channels);
  }
}

function dropPixels(image: Float32Array, shape: ImageShape, share: number, random: Random): void {
  const [size, channels] = [imageSize(shape), shape[2]];
  const gain = 1 / (1 - share);
  for (let first = 0; first < size; first += channels) {
    const factor = random.uniform() < share ? 0 : gain;
    for (let i = first; i < first + channels; i++) image[i] *= factor;
  }
}

let scratch = new Float32Array(0);

/** As `writeImage`, with random changes. A blanked pixel is 0, which is the mean. */
export function writeAugmented(
  images: Images,
  row: number,
  scale: PixelScale,
  target: Float32Array,
  augmentation: Augmentation,
  random: Random,
): void {
  const { shape } = images;
  const { crop, flip, jitter, cutout = 0, cutouts = 1, pixelDrop } = augmentation;
  if (crop || flip || jitter) {
    if (scratch.length < imageSize(shape)) scratch = new Float32Array(imageSize(shape));
    writeImage(images, row, scale, scratch);
    warp(scratch, target, shape, drawWarp(augmentation, random));
  } else writeImage(images, row, scale, target);
  if (cutout >= 1) for (let i = 1; i <= cutouts; i++) cutOut(target, shape, Math.floor(cutout), random);
  if (pixelDrop) dropPixels(target, shape, pixelDrop, random);
}
