import type { Random } from '../support/random.js';
import { BIN_BYTES, type BoostingSpace } from './boosting-space.js';
import type { Grower, GrowthSettings } from './grower.js';
import type { Leaf, LeafDivider } from './leaves.js';
import { EMPTY, LEAST_GAIN, leastHessian, type Split } from './splits.js';

/** A split for a whole level. `slot` is the feature's place in the histograms. */
interface Cut {
  slot: number;
  bin: number;
  missingRight: boolean;
  gain: number;
}

/** The totals of cuts with missing values on the right start here. */
const SECOND_HALF = 256;

/**
 * Grows symmetric (oblivious) trees, as CatBoost does: each level takes the one split that gains most over all its
 * leaves. A leaf that would gain nothing from it, or be left too small, stays whole.
 */
export class SymmetricGrower implements Grower {
  private readonly sums: Float64Array;
  private readonly node: Float64Array;
  private readonly totals: Float64Array;
  private readonly depth: number;

  constructor(
    private readonly space: BoostingSpace,
    private readonly divider: LeafDivider,
    private readonly settings: GrowthSettings,
    private readonly random: Random,
  ) {
    this.sums = new Float64Array(space.memory.buffer);
    this.node = space.memory.view('node', Float64Array);
    this.totals = space.memory.view('cuts', Float64Array);
    // Every leaf of the last level but one needs a histogram at once.
    const leaves = Math.min(settings.leaves, 2 * space.histogramCount);
    this.depth = Math.min(settings.maxDepth, Math.floor(Math.log2(leaves)));
  }

  grow(root: Leaf): Leaf[] {
    const { divider } = this;
    let leaves = [root];
    for (let level = 1; level <= this.depth; level++) {
      const cut = this.bestCut(leaves.filter(({ start, end }) => end - start >= 2 * this.settings.minLeafRows));
      if (!cut) break;
      leaves = leaves.flatMap((leaf) => {
        const split = this.splitOf(leaf, cut);
        if (!split) return [leaf];
        const children = divider.divide(leaf, split);
        if (level < this.depth) divider.sumChildren(leaf, ...children);
        return children;
      });
    }
    return leaves;
  }

  private gainOf(leaf: Leaf, leftGradient: number, leftHessian: number): number {
    const { gradient, hessian } = leaf;
    const { l2, minLeafRows } = this.settings;
    if (Math.min(leftHessian, hessian - leftHessian) < leastHessian(leaf, minLeafRows)) return 0;
    const split =
      leftGradient ** 2 / (leftHessian + l2) + (gradient - leftGradient) ** 2 / (hessian - leftHessian + l2);
    return Math.max(0, split - gradient ** 2 / (hessian + l2));
  }

  /** Sums over the leaves what each cut of a feature gains, and says whether any leaf has missing numbers. */
  private sumGains(leaves: Leaf[], slot: number): boolean {
    const { sums, node, totals } = this;
    const { binning, memory } = this.space;
    const { features, offsets } = this.divider.histograms;
    const { l2, minLeafRows } = this.settings;
    const count = binning.binCounts[features[slot]];
    totals.fill(0, 0, count);
    if (binning.categorical[features[slot]]) {
      for (const leaf of leaves) {
        for (let bin = 0, at = (leaf.histogram + offsets[slot]) / 8; bin < count; bin++, at += 2) {
          if (sums[at + 1] > EMPTY) totals[bin] += this.gainOf(leaf, sums[at], sums[at + 1]);
        }
      }
      return false;
    }
    const hasMissing = leaves.some(({ histogram }) => sums[(histogram + offsets[slot]) / 8 + 1] > EMPTY);
    if (hasMissing) totals.fill(0, SECOND_HALF, SECOND_HALF + count);
    for (const leaf of leaves) {
      const bins = leaf.histogram + offsets[slot];
      node[0] = leaf.gradient;
      node[1] = leaf.hessian;
      node[2] = leastHessian(leaf, minLeafRows);
      node[3] = l2;
      const unsplit = (leaf.gradient * leaf.gradient) / (leaf.hessian + l2);
      const { kernels, at } = memory;
      kernels.addCutGains(bins, count - 1, at.node, unsplit, at.cuts);
      if (hasMissing) kernels.addCutGains(bins + BIN_BYTES, count - 2, at.node, unsplit, at.cuts + 8 * SECOND_HALF + 8);
    }
    return hasMissing;
  }

  private bestCut(leaves: Leaf[]): Cut | undefined {
    const { totals } = this;
    const { binCounts, categorical } = this.space.binning;
    const { features } = this.divider.histograms;
    const best = { slot: -1, bin: 0, missingRight: false, gain: LEAST_GAIN };
    for (let slot = 0; slot < features.length; slot++) {
      const hasMissing = this.sumGains(leaves, slot);
      const isNumber = !categorical[features[slot]];
      let end = binCounts[features[slot]] - Number(isNumber);
      let first = 0;
      if (isNumber && this.settings.randomCuts) {
        first = hasMissing ? this.random.int(end) : 1 + this.random.int(end - 1);
        end = Math.min(end, first + 1);
      }
      for (let half = 0; half <= Number(hasMissing); half++) {
        for (let bin = first; bin < end; bin++) {
          const gain = totals[half * SECOND_HALF + bin];
          if (gain <= best.gain) continue;
          best.slot = slot;
          best.bin = bin;
          best.missingRight = half > 0;
          best.gain = gain;
        }
      }
    }
    return best.slot < 0 ? undefined : best;
  }

  private splitOf(leaf: Leaf, { slot, bin, missingRight }: Cut): Split | undefined {
    const { sums } = this;
    const { features, offsets } = this.divider.histograms;
    const feature = features[slot];
    const isCategory = this.space.binning.categorical[feature] === 1;
    const at = (leaf.histogram + offsets[slot]) / 8;
    let leftGradient = 0;
    let leftHessian = 0;
    for (let own = isCategory ? bin : Number(missingRight); own <= bin; own++) {
      leftGradient += sums[at + 2 * own];
      leftHessian += sums[at + 2 * own + 1];
    }
    const gain = this.gainOf(leaf, leftGradient, leftHessian);
    if (!(gain > 0)) return undefined;
    return {
      feature,
      gain,
      leftGradient,
      leftHessian,
      threshold: bin,
      missingRight: sums[at + 1] > EMPTY ? missingRight : undefined,
      leftBins: isCategory ? [bin] : undefined,
    };
  }
}
