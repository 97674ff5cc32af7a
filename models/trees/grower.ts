import type { Random } from '../support/random.js';
import type { BoostingSpace } from './boosting-space.js';
import type { Leaf, LeafDivider } from './leaves.js';
import { type Split, SplitFinder, type SplitSettings } from './splits.js';

export interface GrowthSettings extends SplitSettings {
  leaves: number;
  maxDepth: number;
}

export interface Grower {
  /** Returns the leaves, and leaves their values to the caller. */
  grow(root: Leaf): Leaf[];
}

/** Grows trees leaf by leaf, always splitting the leaf that gains most. */
export class LeafwiseGrower implements Grower {
  private readonly finder: SplitFinder;

  constructor(
    space: BoostingSpace,
    private readonly divider: LeafDivider,
    private readonly settings: GrowthSettings,
    random: Random,
  ) {
    this.finder = new SplitFinder(space, divider.histograms, settings, random);
  }

  grow(root: Leaf): Leaf[] {
    const { divider } = this;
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
      const [left, right] = divider.divide(parent, parent.split as Split);
      leaves[best] = left;
      if (leaves.push(right) === this.settings.leaves) break;
      if (this.canSplit(left) || this.canSplit(right)) {
        for (const child of divider.sumChildren(parent, left, right)) this.search(child);
      } else if (parent.histogram) divider.histograms.release(parent.histogram);
    }
    return leaves;
  }

  private canSplit(leaf: Leaf): boolean {
    return leaf.depth < this.settings.maxDepth && leaf.end - leaf.start >= 2 * this.settings.minLeafRows;
  }

  private search(leaf: Leaf): void {
    const { histograms } = this.divider;
    if (this.canSplit(leaf)) leaf.split = this.finder.find(leaf);
    // Two histograms stay free, so that a leaf that kept none can still be split.
    if (leaf.split && histograms.freeCount >= 2) return;
    histograms.release(leaf.histogram);
    leaf.histogram = 0;
  }
}
