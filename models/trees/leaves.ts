import type { Address } from '../engine/wasm/kernels.js';
import { type BoostingSpace, rowParts, threadsFor } from './boosting-space.js';
import { Histograms } from './histograms.js';
import { type Branching, boundedStep } from './monotone.js';
import type { NodeSums, Split, SplitSettings } from './splits.js';
import type { TreeSetBuilder } from './tree-builder.js';

/**
 * A leaf owns two runs of the row list: rows that it learns from, and the others, which only need its value. Its
 * histogram is 0 when none is kept.
 */
export interface Leaf extends NodeSums, Branching {
  node: number;
  depth: number;
  otherStart: number;
  otherEnd: number;
  split: Split | undefined;
  children: [Leaf, Leaf] | undefined;
}

/** Starts trees and divides their leaves, in whatever order a grower chooses. */
export class LeafDivider {
  /** The gain of all splits so far, by feature. */
  readonly gains: Float64Array;
  readonly histograms: Histograms;
  private readonly sides: Uint8Array;
  private pairs: Address = 0;

  constructor(
    private readonly space: BoostingSpace,
    private readonly builder: TreeSetBuilder,
    private readonly settings: SplitSettings,
  ) {
    this.gains = new Float64Array(space.binning.binCounts.length);
    this.histograms = new Histograms(space);
    this.sides = space.memory.view('sides', Uint8Array);
  }

  /** A tree that learns the gradient `pairs` of the first `bagCount` rows of the bag. */
  root(pairs: Address, features: Int32Array, bagCount: number): Leaf {
    const { histograms, space } = this;
    const { kernels, at } = space.memory;
    kernels.copyBytes(at.rows, at.bag, 4 * space.rowCount);
    this.pairs = pairs;
    histograms.reset(features);
    const histogram = histograms.build(pairs, 0, bagCount);
    return {
      node: this.builder.addTree(),
      depth: 0,
      start: 0,
      end: bagCount,
      otherStart: bagCount,
      otherEnd: space.rowCount,
      gradient: histograms.total[0],
      hessian: histograms.total[1],
      lower: -Infinity,
      upper: Infinity,
      value: 0,
      histogram,
      split: undefined,
      children: undefined,
    };
  }

  /** Only the smaller child's rows are read: the larger child's histogram is the parent's less that one. */
  sumChildren(parent: Leaf, left: Leaf, right: Leaf): [small: Leaf, large: Leaf] {
    const { histograms, pairs } = this;
    const small = left.end - left.start <= right.end - right.start ? left : right;
    const large = small === left ? right : left;
    small.histogram = histograms.build(pairs, small.start, small.end);
    large.histogram = parent.histogram
      ? histograms.subtract(parent.histogram, small.histogram)
      : histograms.build(pairs, large.start, large.end);
    return [small, large];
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

  /** Moves the rows that go left to the front of a run, in order, and returns where the others start. */
  private partition(feature: number, start: number, end: number): number {
    const { space } = this;
    const { kernels, pool, at } = space.memory;
    const column = at.bins + feature * space.stride;
    if (threadsFor(space, end - start) === 1) {
      const rows = at.rows + 4 * start;
      const middle = start + kernels.partitionRows(rows, end - start, column, at.sides, rows, at.right);
      kernels.copyBytes(at.rows + 4 * middle, at.right, 4 * (end - middle));
      return middle;
    }
    const parts = rowParts(space, start, end);
    for (const [first, count] of parts) {
      const skip = 4 * first;
      pool.add('partitionRows', at.rows + skip, count, column, at.sides, at.left + skip, at.right + skip);
    }
    const lefts = pool.finish();
    const middle = lefts.reduce((sum, count) => sum + count, start);
    let [left, right] = [start, middle];
    for (const [i, [first, count]] of parts.entries()) {
      pool.add('copyBytes', at.rows + 4 * left, at.left + 4 * first, 4 * lefts[i]);
      pool.add('copyBytes', at.rows + 4 * right, at.right + 4 * first, 4 * (count - lefts[i]));
      left += lefts[i];
      right += count - lefts[i];
    }
    pool.finish();
    return middle;
  }

  divide(leaf: Leaf, split: Split): [Leaf, Leaf] {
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
      lower: leaf.lower,
      upper: leaf.upper,
      value: 0,
      histogram: 0,
      split: undefined,
      children: undefined,
    });
    leaf.children = [child(false), child(true)];
    const direction = this.settings.monotone?.[split.feature];
    if (direction) {
      const [low, high] = direction > 0 ? leaf.children : leaf.children.toReversed();
      const stepOf = ({ gradient, hessian }: Leaf): number => boundedStep(gradient, hessian + this.settings.l2, leaf);
      low.upper = high.lower = (stepOf(low) + stepOf(high)) / 2;
    }
    return leaf.children;
  }
}
