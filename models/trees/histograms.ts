import type { Address } from '../engine/wasm/kernels.js';
import { BIN_BYTES, BLOCK_ROWS, type BoostingSpace, SCRATCH_BYTES, threadsFor } from './boosting-space.js';

/** A pool of histograms over the features that the current tree may use. */
export class Histograms {
  /** The features in use, and where each one's bins start in a histogram, in bytes. */
  features: Int32Array = new Int32Array(0);
  readonly offsets: Int32Array;
  /** The sums of gradients and of hessians over the rows of the last `build`. */
  readonly total: Float64Array;
  private bytes = 0;
  private readonly free: Address[] = [];
  private readonly plan: Uint32Array;

  constructor(private readonly space: BoostingSpace) {
    this.offsets = new Int32Array(space.binning.binCounts.length);
    this.plan = space.memory.view('plan', Uint32Array);
    this.total = space.memory.view('scratch', Float64Array).subarray(0, 2);
  }

  /** Frees every histogram, and packs the next ones for these features. */
  reset(features: Int32Array): void {
    const { memory, binning, stride, histogramCount } = this.space;
    this.features = features;
    this.bytes = 0;
    for (let i = 0; i < features.length; i++) {
      this.offsets[i] = this.bytes;
      this.plan[2 * i] = memory.at.bins + features[i] * stride;
      this.plan[2 * i + 1] = this.bytes;
      this.bytes += BIN_BYTES * binning.binCounts[features[i]];
    }
    this.plan[2 * features.length + 1] = this.bytes;
    this.free.length = 0;
    for (let slot = histogramCount - 1; slot >= 0; slot--) this.free.push(memory.at.histograms + slot * this.bytes);
  }

  get freeCount(): number {
    return this.free.length;
  }

  release(histogram: Address): void {
    this.free.push(histogram);
  }

  /** Sums the gradient `pairs` of the rows at positions `start` up to `end`. Each thread takes some of the features. */
  build(pairs: Address, start: number, end: number): Address {
    const { pool, at } = this.space.memory;
    const histogram = this.free.pop() as Address;
    const { length } = this.features;
    const parts = Math.min(length, threadsFor(this.space, (end - start) * length));
    for (let part = 0; part < parts; part++) {
      const first = Math.floor((part * length) / parts);
      const count = Math.floor(((part + 1) * length) / parts) - first;
      const [rows, plan, scratch] = [at.rows + 4 * start, at.plan + 8 * first, at.scratch + part * SCRATCH_BYTES];
      pool.add('sumHistograms', pairs, rows, end - start, plan, count, histogram, scratch, BLOCK_ROWS);
    }
    pool.finish();
    return histogram;
  }

  /** Turns a parent's histogram into that of the sibling of `child`. */
  subtract(parent: Address, child: Address): Address {
    this.space.memory.kernels.subtractHistogram(parent, child, this.bytes);
    return parent;
  }
}
