import type { Address } from '../engine/wasm/kernels.js';
import type { Random } from '../support/random.js';
import type { BoostingSpace } from './boosting-space.js';
import { Histograms } from './histograms.js';
import { type Split, SplitFinder, type SplitSettings } from './splits.js';
import type { TreeSetBuilder } from './tree-builder.js';

export interface GrowthSettings extends SplitSettings {
  leaves: number;
  maxDepth: number;
}

/** A leaf owns two runs of the row list: rows that it learns from, and the others, which only need its value. */
export interface Leaf {
  node: number;
  depth: number;
  start: number;
  end: number;
  otherStart: number;
  otherEnd: number;
  gradient: number;
  hessian: number;
  /** 0 when none is kept. */
  histogram: Address;
  split: Split | undefined;
}

/** Grows trees leaf by leaf, always splitting the leaf that gains most. */
export class TreeGrower {
  /** The gain of all splits so far, by feature. */
  readonly gains: Float64Array;
  private readonly histograms: Histograms;
  private readonly finder: SplitFinder;
  private readonly sides: Uint8Array;

  constructor(
    private readonly space: BoostingSpace,
    private readonly builder: TreeSetBuilder,
    private readonly settings: GrowthSettings,
    random: Random,
  ) {
    this.gains = new Float64Array(space.binning.binCounts.length);
    this.histograms = new Histograms(space);
    this.finder = new SplitFinder(space, this.histograms, settings, random);
    this.sides = space.memory.view('sides', Uint8Array);
  }

  /** Learns from the first `bagCount` rows of the row list, and leaves the values of the leaves to the caller. */
  grow(pairs: Address, features: Int32Array, bagCount: number): Leaf[] {
    const { histograms } = this;
    histograms.reset(features);
    const histogram = histograms.build(pairs, 0, bagCount);
    const root: Leaf = {
      node: this.builder.addTree(),
      depth: 0,
      start: 0,
      end: bagCount,
      otherStart: bagCount,
      otherEnd: this.space.rowCount,
      gradient: histograms.total[0],
      hessian: histograms.total[1],
      histogram,
      split: undefined,
    };
    this.search(root);
    const leaves = [root];
    while (leaves.length < this.settings.leaves) {
      let best = -1;
      let bestGain = 0;
      for (let i = 0; i < leaves.length; i++) {
        const gain = leaves[i].split?.gain ?? 0;
        if (gain > bestGain) {
          best = i;
          bestGain = gain;
        }
      }
      if (best < 0) break;
      const parent = leaves[best];
      const [left, right] = this.divide(parent, parent.split as Split);
      leaves[best] = left;
      leaves.push(right);
      if (leaves.length < this.settings.leaves) this.searchChildren(pairs, parent.histogram, left, right);
    }
    return leaves;
  }

  private canSplit(leaf: Leaf): boolean {
    return leaf.depth < this.settings.maxDepth && leaf.end - leaf.start >= 2 * this.settings.minLeafRows;
  }

  private search(leaf: Leaf): void {
    if (this.canSplit(leaf))
      leaf.split = this.finder.find(leaf.histogram, leaf.gradient, leaf.hessian, leaf.end - leaf.start);
    // Two histograms stay free, so that a leaf that kept none can still be split.
    if (leaf.split && this.histograms.freeCount >= 2) return;
    this.histograms.release(leaf.histogram);
    leaf.histogram = 0;
  }

  /** Only the smaller child's rows are read: the larger child's histogram is the parent's less that one. */
  private searchChildren(pairs: Address, parent: Address, left: Leaf, right: Leaf): void {
    const { histograms } = this;
    const small = left.end - left.start <= right.end - right.start ? left : right;
    const large = small === left ? right : left;
    if (!this.canSplit(large)) {
      if (parent) histograms.release(parent);
      return;
    }
    small.histogram = histograms.build(pairs, small.start, small.end);
    large.histogram = parent
      ? histograms.subtract(parent, small.histogram)
      : histograms.build(pairs, large.start, large.end);
    this.search(small);
    this.search(large);
  }

  /** Fills `sides` for a split, and returns the same choice as a test. */
  private chooseSides(leaf: Leaf, split: Split): number {
    const { sides, builder } = this;
    if (split.leftBins) {
      sides.fill(1);
      for (const bin of split.leftBins) sides[bin] = 0;
      return builder.subsetTest(split.feature, sides);
    }
    const missingRight = split.missingRight ?? 2 * split.leftHessian < leaf.hessian;
    sides.fill(0, 0, split.threshold + 1).fill(1, split.threshold + 1);
    sides[0] = Number(missingRight);
    return builder.thresholdTest(split.threshold, missingRight);
  }

  private partition(feature: number, start: number, end: number): number {
    const { kernels, at } = this.space.memory;
    const column = at.bins + feature * this.space.stride;
    return start + kernels.partitionRows(at.rows + 4 * start, end - start, column, at.sides, at.spare);
  }

  private divide(leaf: Leaf, split: Split): [Leaf, Leaf] {
    const node = this.builder.branch(leaf.node, split.feature, this.chooseSides(leaf, split), leaf.end - leaf.start);
    const middle = this.partition(split.feature, leaf.start, leaf.end);
    const otherMiddle = this.partition(split.feature, leaf.otherStart, leaf.otherEnd);
    this.gains[split.feature] += split.gain;
    const child = (right: boolean): Leaf => ({
      node: right ? node + 1 : node,
      depth: leaf.depth + 1,
      start: right ? middle : leaf.start,
      end: right ? leaf.end : middle,
      otherStart: right ? otherMiddle : leaf.otherStart,
      otherEnd: right ? leaf.otherEnd : otherMiddle,
      gradient: right ? leaf.gradient - split.leftGradient : split.leftGradient,
      hessian: right ? leaf.hessian - split.leftHessian : split.leftHessian,
      histogram: 0,
      split: undefined,
    });
    return [child(false), child(true)];
  }
}
