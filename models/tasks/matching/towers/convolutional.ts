import {
  type Augmentation,
  fitPixelScale,
  type ImageShape,
  imageSize,
  naturalShape,
  shrinkShape,
  writeAugmented,
} from '../../../data/images/index.js';
import { batchNorm, conv2d, dense, dropout, type Net, type Tensor, tf } from '../../../engine/index.js';
import { decodeEntries, scaledPixels } from '../sources.js';
import { type TowerBuilder, unitLength } from './tower.js';

const DEFAULT_WIDTH = 128;
const SMALLEST_MAP = 4;
/** The longest shift, as a share of the side, for each unit of jitter. */
const SHIFT_SHARE = 0.3;
const SYMMETRIES = 8;

export function changesOf(jitter: number, [height, width]: ImageShape): Augmentation {
  return { jitter, crop: SHIFT_SHARE * jitter * Math.min(height, width) };
}

/** The bits of `symmetry` say whether to mirror each axis, and whether to swap the two, which needs a square. */
export function writeTurned(source: Float32Array, target: Float32Array, shape: ImageShape, symmetry: number): void {
  const [height, width, channels] = shape;
  const swaps = symmetry & 4 && height === width;
  for (let y = 0, at = 0; y < height; y++) {
    const row = symmetry & 1 ? height - 1 - y : y;
    for (let x = 0; x < width; x++) {
      const column = symmetry & 2 ? width - 1 - x : x;
      const from = (swaps ? column * width + row : row * width + column) * channels;
      for (let channel = 0; channel < channels; channel++) target[at++] = source[from + channel];
    }
  }
}

function convolve(net: Net, images: Tensor, filters: number[]): Tensor {
  const maps = filters.reduce((x, count, layer) => {
    const full = conv2d(net, `convolution/${layer}`, x, count, { size: 3, bias: false });
    // Pooling first leaves a quarter of the numbers to normalise.
    const small =
      Math.min(...x.shape.slice(1, 3)) >= 2 * SMALLEST_MAP ? tf.maxPool(full as never, 2, 2, 'valid') : full;
    return tf.relu(batchNorm(net, `norm/${layer}`, small));
  }, images);
  return tf.reshape(maps, [maps.shape[0], -1]);
}

/** A small convolutional network, learned from nothing on changed copies of the images. */
export const convolutionalTower: TowerBuilder = async ({ entries, settings, context }) => {
  const { jitter, filters, hidden_size: width = DEFAULT_WIDTH } = settings;
  const shape = shrinkShape(await naturalShape(entries[0].column), settings.image_size);
  const images = await decodeEntries(entries, shape);
  const scale = fitPixelScale(images);
  const turns = settings.turns ?? (shape[0] === shape[1] && shape[2] === 1);
  const changes = changesOf(jitter, shape);
  const upright = new Float32Array(imageSize(shape));
  return {
    source: { kind: 'pixels', shape, scale },
    reading: { values: scaledPixels(images, scale) },
    shape,
    plan: { epochs: 10, steps: context.deadline < Infinity ? 8000 : 1500, batchSize: 64 },
    details: { tower: 'convolutional', image_shape: shape, turns },
    encode(net, x) {
      const features = dropout(net, convolve(net, x, filters), settings.dropout / 2);
      return [{ embedding: unitLength(dense(net, 'output', features, width)) }];
    },
    augment(ids, targets, random) {
      const symmetry = turns ? random.int(SYMMETRIES) : 0;
      for (const [side, id] of ids.entries()) {
        writeAugmented(images, id, scale, upright, changes, random);
        writeTurned(upright, targets[side], shape, symmetry);
      }
    },
  };
};
