import type { FeatureMatrix } from '../data/feature-matrix.js';
import { binOf } from './binning.js';
import type { TreeSet } from './tree-set.js';

const LANES = 4;

/** One step down, with no branch: a leaf reads the empty mask and stays put. `| 0` spares checks for overflow. */
function descend(nodes: Int32Array, masks: Int32Array, bins: Uint8Array, at: number): number {
  const word = nodes[at];
  const distance = word >>> 16;
  const bin = bins[word & 0xffff];
  const mask = nodes[(at + 1) | 0] & ((0 - distance) >> 31);
  return (at + ((distance + ((masks[(mask + (bin >> 5)) | 0] >> bin) & 1)) << 1)) | 0;
}

/** Finds the leaf that a row reaches in each tree. */
export class LeafFinder {
  /** After `visit`, the payload of each tree's leaf, and the same words read as numbers. */
  readonly payloads: Int32Array;
  readonly values: Float32Array;
  private readonly bins: Uint8Array;

  constructor(private readonly trees: TreeSet) {
    this.payloads = new Int32Array(trees.roots.length + LANES);
    this.values = new Float32Array(this.payloads.buffer);
    this.bins = new Uint8Array(Math.max(1, trees.binning.binCounts.length));
  }

  visit({ columns }: FeatureMatrix, row: number): void {
    const { bins, payloads } = this;
    const { roots, nodes, masks, binning } = this.trees;
    for (let feature = 0; feature < columns.length; feature++) {
      bins[feature] = binOf(binning, feature, columns[feature][row]);
    }
    // Each step waits on three reads in turn, so four trees are walked side by side.
    const last = roots.length - 1;
    for (let tree = 0; tree <= last; tree += LANES) {
      let first = roots[tree] << 1;
      let second = roots[Math.min(tree + 1, last)] << 1;
      let third = roots[Math.min(tree + 2, last)] << 1;
      let fourth = roots[Math.min(tree + 3, last)] << 1;
      while ((nodes[first] | nodes[second] | nodes[third] | nodes[fourth]) !== 0) {
        first = descend(nodes, masks, bins, first);
        second = descend(nodes, masks, bins, second);
        third = descend(nodes, masks, bins, third);
        fourth = descend(nodes, masks, bins, fourth);
      }
      payloads[tree] = nodes[first + 1];
      payloads[tree + 1] = nodes[second + 1];
      payloads[tree + 2] = nodes[third + 1];
      payloads[tree + 3] = nodes[fourth + 1];
    }
  }
}
