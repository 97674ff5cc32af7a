import type { NdArray } from '../../engine/index.js';
import { ascendingOrder } from '../../math/ranks.js';

/** Enough rows for a matrix product to run at full speed, and few enough to stay in the processor's cache. */
export const TOKENS_A_BATCH = 512;
/** As a share of a full batch: about what starting another one costs. */
const MOST_PADDING = 0.02;

/**
 * Runs sequences of like length together, and gives the results in the order of `lengths`. A batch holds at most
 * `tokens` with its padding, or one sequence.
 */
export async function inLengthBatches<Result>(
  lengths: number[],
  tokens: number,
  run: (places: number[], length: number) => Promise<Result[]>,
): Promise<Result[]> {
  const order = ascendingOrder(lengths);
  const results = new Array<Result>(lengths.length);
  for (let start = 0, end = 1; start < order.length; start = end++) {
    for (let used = lengths[order[start]]; end < order.length; end++) {
      const padded = (end - start + 1) * lengths[order[end]];
      used += lengths[order[end]];
      if (padded > tokens || padded - used > MOST_PADDING * tokens) break;
    }
    const places = Array.from(order.subarray(start, end));
    for (const [i, result] of (await run(places, lengths[order[end - 1]])).entries()) results[places[i]] = result;
  }
  return results;
}

/** One row of `shape` for each array, with zeros after a short one. */
export function stackRows(rows: ArrayLike<number>[], shape: number[]): NdArray<Float32Array> {
  const size = shape.reduce((product, length) => product * length, 1);
  const data = new Float32Array(rows.length * size);
  for (const [i, row] of rows.entries()) data.set(row, i * size);
  return { shape: [rows.length, ...shape], data };
}

/** 1 for each token, and 0 for padding. */
export function maskOf(lengths: number[], length: number): NdArray<Float32Array> {
  const data = new Float32Array(lengths.length * length);
  for (const [i, own] of lengths.entries()) data.fill(1, i * length, i * length + own);
  return { shape: [lengths.length, length], data };
}

/** Copies the rows of the first axis. With `lengths`, each loses the padding of the second. */
export function splitRows({ shape, data }: NdArray, lengths?: number[]): Float32Array[] {
  const size = data.length / shape[0];
  return Array.from({ length: shape[0] }, (_, i) => {
    const kept = lengths ? (lengths[i] * size) / shape[1] : size;
    return data.slice(i * size, i * size + kept) as Float32Array;
  });
}

export function chunksOf<Item>(items: Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}
