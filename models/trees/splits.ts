import type { Address } from '../engine/wasm/kernels.js';
import type { Random } from '../support/random.js';
import { BIN_BYTES, type BoostingSpace } from './boosting-space.js';
import type { Histograms } from './histograms.js';
import { type Bounds, boundedGain, boundedStep } from './monotone.js';

export interface SplitSettings {
  minLeafRows: number;
  l2: number;
  /** Try one random threshold for each numeric feature, in place of all. */
  randomCuts: boolean;
  /** A feature with no more categories than this is split one category against the rest. */
  oneHotCategories: number;
  /** Shrinks each category's mean gradient before categories are ordered, and penalises splits into groups. */
  categorySmoothing: number;
  /** By feature: 1 where scores may only rise with it, and -1 where they may only fall. */
  monotone?: Int8Array;
}

export interface Split {
  feature: number;
  gain: number;
  leftGradient: number;
  leftHessian: number;
  /** For a number, bins up to this one go left. */
  threshold: number;
  /** Unset when the node has no missing values, which then follow the majority. */
  missingRight?: boolean;
  /** For a category, the bins that go left. */
  leftBins?: number[];
}

/** What subtraction leaves in a bin that holds no row is far below this. */
export const EMPTY = 1e-9;
const LEAST_HESSIAN = 1e-3;
export const LEAST_GAIN = 1e-10;
const LARGEST_GROUP = 32;

/** The sums of a node's rows, and how many they are. */
export interface NodeSums extends Bounds {
  histogram: Address;
  gradient: number;
  hessian: number;
  start: number;
  end: number;
}

/** The least that each side of a split must have. Row counts are estimated from hessians, which keeps a bin to 16 bytes. */
export function leastHessian({ hessian, start, end }: NodeSums, minLeafRows: number): number {
  return Math.max(LEAST_HESSIAN, ((minLeafRows - 0.5) * hessian) / (end - start));
}

/** Finds a node's best split from its histogram. */
export class SplitFinder {
  private readonly sums: Float64Array;
  private readonly node: Float64Array;
  private readonly order = new Int32Array(256);
  private readonly keys = new Float64Array(256);
  // Starting as fractions, these fields are held as doubles from the first.
  private gradient = 0.5;
  private hessian = 0.5;
  private minHessian = 0.5;
  private rowHessian = 0.5;
  /** Set under monotone constraints. */
  private bounds: Bounds | undefined;
  /** The best so far. Its `gain` is that of the children alone. */
  private best: Split = { feature: -1, gain: 0.5, leftGradient: 0.5, leftHessian: 0.5, threshold: 0 };

  constructor(
    private readonly space: BoostingSpace,
    private readonly histograms: Histograms,
    private readonly settings: SplitSettings,
    private readonly random: Random,
  ) {
    this.sums = new Float64Array(space.memory.buffer);
    this.node = space.memory.view('node', Float64Array);
  }

  find(node: NodeSums): Split | undefined {
    const { histogram, gradient, hessian } = node;
    const { binning, memory } = this.space;
    const { features, offsets } = this.histograms;
    const { l2, minLeafRows, randomCuts, monotone } = this.settings;
    this.bounds = monotone && node;
    this.rowHessian = hessian / (node.end - node.start);
    this.node[0] = this.gradient = gradient;
    this.node[1] = this.hessian = hessian;
    this.node[2] = this.minHessian = leastHessian(node, minLeafRows);
    this.node[3] = l2;
    const unsplit = boundedGain(gradient, hessian + l2, node);
    const gain = unsplit + LEAST_GAIN * (1 + Math.abs(unsplit));
    const best: Split = { feature: -1, gain, leftGradient: 0, leftHessian: 0, threshold: 0 };
    this.best = best;
    // The kernel gives each feature's best gain. Only the winner is scanned again, for the place of the cut.
    let winner = -1;
    let winningGain = gain;
    let missingRight = false;
    for (let i = 0; i < features.length; i++) {
      const feature = features[i];
      const bins = histogram + offsets[i];
      const count = binning.binCounts[feature];
      if (binning.categorical[feature]) this.tryCategories(feature, bins / 8, count);
      else if (randomCuts) this.tryRandomCut(feature, bins / 8, count);
      else {
        const left = memory.kernels.bestCutGain(bins, count - 1, memory.at.node);
        const hasMissing = this.sums[bins / 8 + 1] > EMPTY;
        const right = hasMissing ? memory.kernels.bestCutGain(bins + BIN_BYTES, count - 2, memory.at.node) : 0;
        if (monotone) {
          // Constraints only lower a gain, so the kernel's still rules out most features.
          if (left > best.gain) this.locateCut(feature, bins / 8, false);
          if (hasMissing && right > best.gain) this.locateCut(feature, bins / 8, true);
        } else if (left > winningGain || right > winningGain) {
          winner = i;
          missingRight = right > left;
          winningGain = Math.max(left, right);
        }
      }
    }
    if (winner >= 0 && winningGain > best.gain) {
      this.locateCut(features[winner], (histogram + offsets[winner]) / 8, missingRight);
    }
    best.gain -= unsplit;
    return best.feature < 0 ? undefined : best;
  }

  /** Keeps a split if it is the best so far, and says whether it did. */
  private offer(feature: number, leftGradient: number, leftHessian: number, l2: number): boolean {
    const rightGradient = this.gradient - leftGradient;
    const rightHessian = this.hessian - leftHessian;
    if (leftHessian < this.minHessian || rightHessian < this.minHessian) return false;
    const left = leftHessian + l2;
    const right = rightHessian + l2;
    const { best, bounds } = this;
    let gain = (leftGradient * leftGradient) / left + (rightGradient * rightGradient) / right;
    if (bounds && gain > best.gain) {
      const rise = boundedStep(rightGradient, right, bounds) - boundedStep(leftGradient, left, bounds);
      if (rise * (this.settings.monotone?.[feature] ?? 0) < 0) return false;
      gain = boundedGain(leftGradient, left, bounds) + boundedGain(rightGradient, right, bounds);
    }
    if (!(gain > best.gain)) return false;
    best.feature = feature;
    best.gain = gain;
    best.leftGradient = leftGradient;
    best.leftHessian = leftHessian;
    return true;
  }

  /** Puts the threshold half way across the empty bins after `bin`. */
  private setThreshold(at: number, bin: number, count: number, missingRight: boolean): void {
    let next = bin + 1;
    while (bin > 0 && next < count && this.sums[at + 2 * next + 1] <= EMPTY) next++;
    this.best.threshold = next === count ? count - 1 : (bin + next - 1) >> 1;
    this.best.missingRight = this.sums[at + 1] > EMPTY ? missingRight : undefined;
    this.best.leftBins = undefined;
  }

  private locateCut(feature: number, at: number, missingRight: boolean): void {
    const count = this.space.binning.binCounts[feature];
    let gradient = 0;
    let hessian = 0;
    let found = -1;
    for (let bin = Number(missingRight); bin < count; bin++) {
      const added = this.sums[at + 2 * bin + 1];
      gradient += this.sums[at + 2 * bin];
      hessian += added;
      if (added > EMPTY && this.offer(feature, gradient, hessian, this.settings.l2)) found = bin;
    }
    if (found >= 0) this.setThreshold(at, found, count, missingRight);
  }

  private tryRandomCut(feature: number, at: number, count: number): void {
    const { sums } = this;
    const { l2 } = this.settings;
    let low = 1;
    let high = count - 1;
    while (low < high && sums[at + 2 * low + 1] <= EMPTY) low++;
    while (high > low && sums[at + 2 * high + 1] <= EMPTY) high--;
    const cut = low + this.random.int(high - low);
    let gradient = 0;
    let hessian = 0;
    for (let bin = low; bin <= cut; bin++) {
      gradient += sums[at + 2 * bin];
      hessian += sums[at + 2 * bin + 1];
    }
    if (this.offer(feature, gradient, hessian, l2)) this.setThreshold(at, cut, count, true);
    if (sums[at + 1] > EMPTY && this.offer(feature, gradient + sums[at], hessian + sums[at + 1], l2)) {
      this.setThreshold(at, cut, count, false);
    }
  }

  private tryCategories(feature: number, at: number, count: number): void {
    const { sums, order, keys } = this;
    const { l2, categorySmoothing, oneHotCategories } = this.settings;
    if (count - 1 <= oneHotCategories) {
      let found = -1;
      for (let bin = 0; bin < count; bin++) {
        if (this.offer(feature, sums[at + 2 * bin], sums[at + 2 * bin + 1], l2)) found = bin;
      }
      if (found >= 0) this.best.leftBins = [found];
      return;
    }
    // The best group is a run at one end of the categories in order of mean gradient. Rare ones stay out of it.
    const least = Math.max(EMPTY, (categorySmoothing - 0.5) * this.rowHessian);
    let used = 0;
    for (let bin = 0; bin < count; bin++) {
      const hessian = sums[at + 2 * bin + 1];
      if (hessian > least) insertSorted(order, keys, used++, bin, sums[at + 2 * bin] / (hessian + categorySmoothing));
    }
    const longest = Math.min(LARGEST_GROUP, (used + 1) >> 1);
    for (let fromEnd = 0; fromEnd < 2; fromEnd++) {
      let gradient = 0;
      let hessian = 0;
      let size = 0;
      for (let i = 0; i < longest; i++) {
        const bin = order[fromEnd ? used - 1 - i : i];
        gradient += sums[at + 2 * bin];
        hessian += sums[at + 2 * bin + 1];
        if (this.offer(feature, gradient, hessian, l2 + categorySmoothing)) size = i + 1;
      }
      if (size === 0) continue;
      const leftBins: number[] = [];
      for (let i = 0; i < size; i++) leftBins.push(order[fromEnd ? used - 1 - i : i]);
      this.best.leftBins = leftBins;
    }
  }
}

/** Adds an item to the first `count` of `items`, which are in ascending order of `keys`. */
export function insertSorted(items: Int32Array, keys: Float64Array, count: number, item: number, key: number): void {
  let place = count;
  for (; place > 0 && keys[place - 1] > key; place--) {
    keys[place] = keys[place - 1];
    items[place] = items[place - 1];
  }
  keys[place] = key;
  items[place] = item;
}
