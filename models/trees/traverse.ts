import { binOf } from './binning.js';
import { stepRun, type TreeSet } from './tree-set.js';

/** Rows by column, as trees read them. NaN is missing, and a category is its code. */
export interface TreeRows {
  rowCount: number;
  columns: (Float32Array | Float64Array)[];
}

const TREES_AT_ONCE = 4;

/** One step down, with no branch: a leaf reads bit 0, which is clear, and stays put. `| 0` spares overflow checks. */
function descend(nodes: Int32Array, sides: Int32Array, places: Int32Array, at: number): number {
  const word = nodes[at];
  const distance = word >>> 16;
  const bit = (nodes[(at + 1) | 0] + places[word & 0xffff]) & ((0 - distance) >> 31);
  return (at + ((distance + ((sides[bit >> 5] >> bit) & 1)) << 1)) | 0;
}

/** Finds the way that a row takes through trees. */
export class LeafFinder {
  /** After `findLeaves`, the payload of each tree's leaf, and the same words read as numbers. */
  readonly payloads: Int32Array;
  readonly values: Float32Array;
  private readonly places: Int32Array;
  /** What turns a feature's bin into its place, unless the value is missing. */
  private readonly shifts: Int32Array;

  constructor(private readonly trees: TreeSet) {
    const run = stepRun(trees.binning);
    this.payloads = new Int32Array(trees.roots.length + TREES_AT_ONCE);
    this.values = new Float32Array(this.payloads.buffer);
    this.shifts = Int32Array.from(trees.binning.categorical, (categorical) => (categorical ? 0 : run - 1));
    this.places = new Int32Array(Math.max(1, this.shifts.length));
  }

  readRow({ columns }: TreeRows, row: number): void {
    const { places, shifts } = this;
    const { binning } = this.trees;
    for (let feature = 0; feature < shifts.length; feature++) {
      const bin = binOf(binning, feature, columns[feature][row]);
      places[feature] = bin + (shifts[feature] & ((0 - bin) >> 31));
    }
  }

  /** The child of a branch that the row goes to. */
  childOf(node: number): number {
    return descend(this.trees.nodes, this.trees.sides, this.places, node << 1) >> 1;
  }

  findLeaves(): void {
    const { places, payloads } = this;
    const { roots, nodes, sides } = this.trees;
    // Each step waits on three reads in turn, so four trees are walked side by side.
    const last = roots.length - 1;
    for (let tree = 0; tree <= last; tree += TREES_AT_ONCE) {
      let first = roots[tree] << 1;
      let second = roots[Math.min(tree + 1, last)] << 1;
      let third = roots[Math.min(tree + 2, last)] << 1;
      let fourth = roots[Math.min(tree + 3, last)] << 1;
      while ((nodes[first] | nodes[second] | nodes[third] | nodes[fourth]) !== 0) {
        first = descend(nodes, sides, places, first);
        second = descend(nodes, sides, places, second);
        third = descend(nodes, sides, places, third);
        fourth = descend(nodes, sides, places, fourth);
      }
      payloads[tree] = nodes[first + 1];
      payloads[tree + 1] = nodes[second + 1];
      payloads[tree + 2] = nodes[third + 1];
      payloads[tree + 3] = nodes[fourth + 1];
    }
  }
}
