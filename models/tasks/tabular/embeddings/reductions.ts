// Cheaper ways to run an encoder on a column: on shorter texts, or on smaller photos.
import type { Column } from '../../../data/table.js';
import type { StoredEncoder } from '../../../pretrained/encoders/encoder.js';
import { tensorsOf } from '../../../pretrained/encoders/served-graph.js';
import { meanLength } from '../text/prose.js';

export interface Reduction {
  /** As a share of the whole encoder's. */
  cost: number;
  make(): { encoder: StoredEncoder; characters?: number };
}

/** The first is about as much as an encoder reads. */
export const CHARACTERS = [2_000, 1_000, 500, 250, 125];
/** The special tokens and the tokenizer cost as much as this many characters. */
const TEXT_OVERHEAD = 12;
/** A cut that leaves more of the work than this only loses words. */
const WORTH_CUTTING = 0.9;
/** Each saves about a quarter of the work or more, until too few patches are left to show anything. */
const SIDES = [1, 7 / 8, 3 / 4, 5 / 8, 1 / 2, 3 / 8, 1 / 4];
const POSITIONS = 'vit/positions';

/** Bilinear interpolation of a grid of vectors, after the class token's. */
function resizePositions(data: Float32Array, width: number, from: number[], to: number[]): Float32Array {
  const resized = new Float32Array((1 + to[0] * to[1]) * width);
  resized.set(data.subarray(0, width));
  const taps = (place: number, axis: number): [number, number][] => {
    const centre = ((place + 0.5) * from[axis]) / to[axis] - 0.5;
    const low = Math.floor(centre);
    return [low, low + 1].map((source) => [Math.min(source, from[axis] - 1), 1 - Math.abs(source - centre)]);
  };
  for (let patch = 0; patch < to[0] * to[1]; patch++) {
    for (const [y, down] of taps(Math.floor(patch / to[1]), 0)) {
      for (const [x, across] of taps(patch % to[1], 1)) {
        const source = (1 + y * from[1] + x) * width;
        for (let i = 0; i < width; i++) resized[(1 + patch) * width + i] += down * across * data[source + i];
      }
    }
  }
  return resized;
}

/** A vision transformer sees the same crop in fewer patches, with its positions interpolated. */
export function withSmallerImages(encoder: StoredEncoder, share: number): StoredEncoder {
  if (share === 1 || encoder.medium !== 'image' || encoder.network?.family !== 'vit') return encoder;
  const { patch, width } = encoder.network;
  const { shape, framing } = encoder.recipe;
  const from = shape.slice(0, 2).map((side) => Math.floor(side / patch));
  const to = from.map((side) => Math.max(1, Math.round(side * share)));
  const scaled = (side: number, axis = 0): number => Math.round((side * to[axis]) / from[axis]);
  const given = framing?.resize;
  const resize = Array.isArray(given) ? (given.map(scaled) as [number, number]) : given && scaled(given);
  const data = resizePositions(tensorsOf(encoder)[POSITIONS].data as Float32Array, width, from, to);
  const positions = { shape: [1 + to[0] * to[1], width], data };
  return {
    ...encoder,
    recipe: {
      ...encoder.recipe,
      shape: [to[0] * patch, to[1] * patch, shape[2]],
      framing: framing && { ...framing, resize },
    },
    tuned: { ...encoder.tuned, weights: { ...encoder.tuned?.weights, [POSITIONS]: positions } },
  };
}

/** The whole encoder first, and then ever cheaper forms of it. */
export function reductionsOf(encoder: StoredEncoder, column: Column): Reduction[] {
  if (column.type !== 'text') {
    const sides = encoder.network?.family === 'vit' ? SIDES : [1];
    return sides.map((side) => ({ cost: side ** 2, make: () => ({ encoder: withSmallerImages(encoder, side) }) }));
  }
  const work = CHARACTERS.map((characters) => TEXT_OVERHEAD + meanLength(column, characters));
  const all = CHARACTERS.map((characters, i) => ({ cost: work[i] / work[0], make: () => ({ encoder, characters }) }));
  return all.filter(({ cost }, i) => i === 0 || cost < WORTH_CUTTING * all[i - 1].cost);
}
