import { LeafFinder, type TreeRows } from './traverse.js';
import { bitsFloat, type TreeSet } from './tree-set.js';

/** Boosted trees, a forest or an imported model. A row's score for an output is `base + scale × the sum of its leaves`. */
export interface TreeEnsemble {
  trees: TreeSet;
  /** For each output. */
  base: number[];
  scale: number;
  /**
   * With these, a leaf's payload is an index here: a count of outputs, then each one's index and value. Without, the
   * payload is the value itself, and the trees take the outputs in turn.
   */
  leaves?: Float32Array | Float64Array;
  /** Add up `leaves` in single precision, to repeat a library that does. */
  singlePrecision?: boolean;
}

/** Calls `visit` for each output that a leaf of a tree adds to, with the value before `scale`. */
export function visitLeaf(
  { trees, base, leaves }: TreeEnsemble,
  tree: number,
  node: number,
  visit: (output: number, value: number) => void,
): void {
  const payload = trees.nodes[2 * node + 1];
  if (!leaves) visit(tree % base.length, bitsFloat(payload));
  else for (let i = 0; i < leaves[payload]; i++) visit(leaves[payload + 1 + 2 * i], leaves[payload + 2 + 2 * i]);
}

/** Scores come row after row, one for each output. */
export function ensembleScorer(ensemble: TreeEnsemble): (rows: TreeRows) => Float64Array {
  const { trees, base, scale, leaves, singlePrecision } = ensemble;
  const finder = new LeafFinder(trees);
  const { payloads, values } = finder;
  const width = base.length;
  const treeCount = trees.roots.length;

  const addValues = (scores: Float64Array, first: number): void => {
    for (let output = 0; output < width; output++) {
      let sum = 0;
      for (let tree = output; tree < treeCount; tree += width) sum += values[tree];
      scores[first + output] += scale * sum;
    }
  };
  const addLeaves = (scores: Float64Array, first: number): void => {
    const lists = leaves as Float32Array | Float64Array;
    for (let tree = 0; tree < treeCount; tree++) {
      const start = payloads[tree] + 1;
      for (let at = start, end = start + 2 * lists[start - 1]; at < end; at += 2) {
        const cell = first + (lists[at] | 0);
        const sum = scores[cell] + scale * lists[at + 1];
        scores[cell] = singlePrecision ? Math.fround(sum) : sum;
      }
    }
  };
  const add = leaves ? addLeaves : addValues;
  return (rows) => {
    const scores = new Float64Array(rows.rowCount * width);
    for (let row = 0; row < rows.rowCount; row++) {
      finder.readRow(rows, row);
      finder.findLeaves();
      for (let output = 0; output < width; output++) scores[row * width + output] = base[output];
      add(scores, row * width);
    }
    return scores;
  };
}
