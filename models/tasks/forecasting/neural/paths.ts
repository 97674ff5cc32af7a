import type { Hyperparameter } from '../../../core/hyperparameters.js';
import type { NdArray } from '../../../engine/index.js';

export const PATHS_HYPERPARAMETER = {
  type: 'int',
  min: 2,
  max: 10_000,
  default: 100,
  description: 'Sample paths from which the mean and the quantiles are taken.',
} as const satisfies Hyperparameter;

/** Paths that are advanced together. More would spill out of the processor's cache. */
export const ROWS_A_PASS = 400;

/** From `[series, width]`, or from one step of `[series, steps, width]`, a copy for each path: `[series, paths, width]`. */
export function forEachPath({ shape, data }: NdArray, paths: number, step = 0): NdArray<Float32Array> {
  const [count] = shape;
  const width = shape[shape.length - 1];
  const copies = new Float32Array(count * paths * width);
  for (let series = 0; series < count; series++) {
    const from = (series * data.length) / count + step * width;
    const row = data.subarray(from, from + width);
    for (let path = 0; path < paths; path++) copies.set(row, (series * paths + path) * width);
  }
  return { shape: [count, paths, width], data: copies };
}

/** `count` steps of `[series, steps, width]`, from step `first` on. */
export function stepsOf({ shape, data }: NdArray, first: number, count: number): NdArray<Float32Array> {
  const [rows, steps, width] = shape;
  const taken = new Float32Array(rows * count * width);
  for (let row = 0; row < rows; row++) {
    const from = (row * steps + first) * width;
    taken.set(data.subarray(from, from + count * width), row * count * width);
  }
  return { shape: [rows, count, width], data: taken };
}

/** As `forEachPath`, with the width first: `[width, series, paths]`. */
export function asColumns({ shape, data }: NdArray, paths: number, step = 0): NdArray<Float32Array> {
  const [count] = shape;
  const width = shape[shape.length - 1];
  const copies = new Float32Array(width * count * paths);
  for (let series = 0; series < count; series++) {
    const from = (series * data.length) / count + step * width;
    for (let i = 0; i < width; i++) {
      copies.fill(data[from + i], (i * count + series) * paths, (i * count + series + 1) * paths);
    }
  }
  return { shape: [width, count, paths], data: copies };
}
