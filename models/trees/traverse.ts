import { binOf } from './binning.js';
import type { FeatureMatrix } from './matrix.js';
import type { TreeSet } from './tree-set.js';

const LANES = 4;

/** One level down, or nowhere from a leaf, with no branch. `at` indexes words, and `word` is the one there. */
function descend(nodes: Int32Array, masks: Int32Array, bins: Uint8Array, at: number, word: number): number {
  const distance = word >>> 16;
  const bin = bins[word & 0xffff];
  const mask = nodes[(at + 1) | 0] & (-distance >> 31);
  return (at + ((distance + ((masks[(mask + (bin >> 5)) | 0] >> bin) & 1)) << 1)) | 0;
}

/** Finds the leaf that a row reaches in each tree. */
export class LeafFinder {
  /** After `visit`, the payload of each tree's leaf, and the same words read as numbers. */
  readonly payloads: Int32Array;
  readonly values: Float32Array;
  private readonly starts: Int32Array;
  private readonly bins: Uint8Array;

  constructor(private readonly trees: TreeSet) {
    this.starts = new Int32Array(Math.ceil(trees.roots.length / LANES) * LANES);
    for (let tree = 0; tree < trees.roots.length; tree++) this.starts[tree] = 2 * trees.roots[tree];
    this.payloads = new Int32Array(this.starts.length);
    this.values = new Float32Array(this.payloads.buffer);
    this.bins = new Uint8Array(Math.max(1, trees.binning.binCounts.length));
  }

  /** Walks four trees in step, so that their cache misses overlap. */
  visit({ columns }: FeatureMatrix, row: number): void {
    const { bins, starts, payloads } = this;
    const { nodes, masks, binning } = this.trees;
    for (let feature = 0; feature < columns.length; feature++) {
      bins[feature] = binOf(binning, feature, columns[feature][row]);
    }
    for (let tree = 0; tree < starts.length; tree += LANES) {
      let a = starts[tree];
      let b = starts[tree + 1];
      let c = starts[tree + 2];
      let d = starts[tree + 3];
      for (;;) {
        const wordA = nodes[a];
        const wordB = nodes[b];
        const wordC = nodes[c];
        const wordD = nodes[d];
        if ((wordA | wordB | wordC | wordD) === 0) break;
        a = descend(nodes, masks, bins, a, wordA);
        b = descend(nodes, masks, bins, b, wordB);
        c = descend(nodes, masks, bins, c, wordC);
        d = descend(nodes, masks, bins, d, wordD);
      }
      payloads[tree] = nodes[a + 1];
      payloads[tree + 1] = nodes[b + 1];
      payloads[tree + 2] = nodes[c + 1];
      payloads[tree + 3] = nodes[d + 1];
    }
  }
}
