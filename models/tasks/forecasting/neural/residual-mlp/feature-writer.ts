import type { NumberArray } from '../../../../engine/index.js';
import { bounded } from '../channels.js';

/** Keeps the logarithm of an error that is nearly zero in range. */
const SMALLEST_ERROR = 0.02;

/** Writes one network input, number after number, bounded and with zero for NaN. Until it is started, it only counts. */
export class FeatureWriter {
  private data?: NumberArray;
  at = 0;

  start(data: NumberArray, at: number): void {
    this.data = data;
    this.at = at;
  }

  put(value: number): void {
    if (this.data) this.data[this.at] = bounded(value) || 0;
    this.at++;
  }

  /** `count` values from index `from` on, each less `origin` and times `factor`. */
  putRange(values: Float64Array, from: number, count: number, origin = 0, factor = 1): void {
    const { data, at } = this;
    if (data) for (let i = 0; i < count; i++) data[at + i] = bounded((values[from + i] - origin) * factor) || 0;
    this.at += count;
  }

  /** `count` values from index `from` on, each less the one `lag` before it. */
  putChanges(values: Float64Array, from: number, count: number, lag: number): void {
    const { data, at } = this;
    if (data) for (let i = 0; i < count; i++) data[at + i] = bounded(values[from + i] - values[from + i - lag]) || 0;
    this.at += count;
  }

  /** The inverse hyperbolic sine: large values keep their order. */
  putSquashed(value: number): void {
    this.put(Math.log(value + Math.sqrt(value * value + 1)));
  }

  putError(error: number): void {
    this.put(Math.log(error + SMALLEST_ERROR));
  }
}
