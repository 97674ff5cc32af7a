import type { NumberArray } from '../../../engine/index.js';
import { bounded } from '../channels.js';

/** Keeps the logarithm of an error that is nearly zero in range. */
const SMALLEST_ERROR = 0.02;

/** Writes one network input, number after number. With no array to write to, it only counts. */
export class Tape {
  private data: NumberArray = new Float32Array(0);
  at = 0;

  start(data: NumberArray, at: number): void {
    this.data = data;
    this.at = at;
  }

  /** Bounded, and zero for NaN. */
  put(value: number): void {
    this.data[this.at++] = bounded(value) || 0;
  }

  /** The inverse hyperbolic sine: large values keep their order. */
  putSquashed(value: number): void {
    const size = Math.abs(value);
    this.put(Math.sign(value) * Math.log(size + Math.sqrt(size * size + 1)));
  }

  putError(error: number): void {
    this.put(Math.log(error + SMALLEST_ERROR));
  }
}
