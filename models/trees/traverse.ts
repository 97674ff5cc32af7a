import { binOf } from './binning.js';
import type { FeatureMatrix } from './matrix.js';
import type { TreeSet } from './tree-set.js';

/** Finds the leaf that a row reaches in each tree. */
export class LeafFinder {
  /** After `visit`, the payload of each tree's leaf, and the same words read as numbers. */
  readonly payloads: Int32Array;
  readonly values: Float32Array;
  private readonly bins: Uint8Array;

  constructor(private readonly trees: TreeSet) {
    this.payloads = new Int32Array(trees.roots.length);
    this.values = new Float32Array(this.payloads.buffer);
    this.bins = new Uint8Array(Math.max(1, trees.binning.binCounts.length));
  }

  visit({ columns }: FeatureMatrix, row: number): void {
    const { bins, payloads } = this;
    const { roots, nodes, masks, binning } = this.trees;
    for (let feature = 0; feature < columns.length; feature++) {
      bins[feature] = binOf(binning, feature, columns[feature][row]);
    }
    // One tree after another reads memory in order, which for a single row is quicker than walking several in step.
    for (let tree = 0; tree < roots.length; tree++) {
      let at = 2 * roots[tree];
      for (let word = nodes[at]; word !== 0; word = nodes[at]) {
        const bin = bins[word & 0xffff];
        at += ((word >>> 16) + ((masks[nodes[at + 1] + (bin >> 5)] >> bin) & 1)) << 1;
      }
      payloads[tree] = nodes[at + 1];
    }
  }
}
