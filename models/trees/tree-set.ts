import type { Binning } from './binning.js';

/** A node's first word has 16 bits for its feature and 16 for the distance to its children. */
export const MOST_LEAVES = 32_000;
export const MOST_FEATURES = 2 ** 16;
export const TREE_FORMAT = 2;

/**
 * Trees in the one form that is saved, served, explained and exported. Numbers, categories and missing values all
 * take one test: a row goes right when bit `test + place` of `sides` is set, where `place` comes from the bin of its
 * value. `splitReader` reads a test back as a threshold or a set of categories.
 */
export interface TreeSet {
  format: typeof TREE_FORMAT;
  /** Each feature's thresholds, in its own units, and any number of them. */
  binning: Binning;
  /** The index of each tree's first node. */
  roots: Int32Array;
  /**
   * Two words a node. A branch has `distance << 16 | feature`, where its left child is `distance` nodes further on
   * and its right child next to that, and then its test. A leaf has 0, and then its payload.
   */
  nodes: Int32Array;
  /** The two steps that all thresholds share, then a bit for each bin of each split of categories. */
  sides: Int32Array;
  /** How much of the training data reached each node. Trees of format 1 did not record it. */
  cover?: Float32Array;
}

export type NodeSplit = { feature: number; left: number; missingRight: boolean } & (
  | { /** Values above it go right. */ threshold: number }
  | { /** For each category code. Later codes follow the last. */ goesRight: boolean[] }
);

/**
 * A step is three runs of this many bits: the side of missing values, zeros, and ones. A threshold's test is the
 * offset into it at which the bins above the threshold land on the ones.
 */
export function stepRun({ binCounts, categorical }: Binning): number {
  return binCounts.reduce((most, count, feature) => (categorical[feature] ? most : Math.max(most, count)), 1);
}

/** The test that sends the bins above `bin` to the right. */
export function thresholdTest(run: number, bin: number, missingRight: boolean): number {
  return (missingRight ? 3 * run : 0) + Math.max(0, run - 1 - bin);
}

export const bitAt = (words: Int32Array, bit: number): number => (words[bit >> 5] >> bit) & 1;

/** Gives a node's split, or nothing for a leaf. */
export function splitReader({ nodes, sides, binning }: TreeSet): (node: number) => NodeSplit | undefined {
  const run = stepRun(binning);
  return (node) => {
    const word = nodes[2 * node];
    if (word === 0) return undefined;
    const test = nodes[2 * node + 1];
    const feature = word & 0xffff;
    const left = node + (word >>> 16);
    const missingRight = bitAt(sides, test) === 1;
    const count = binning.binCounts[feature];
    if (binning.categorical[feature]) {
      const goesRight = Array.from({ length: count - 1 }, (_, code) => bitAt(sides, test + 1 + code) === 1);
      return { feature, left, missingRight, goesRight };
    }
    const bin = run - 1 - (test % (3 * run));
    const edge = bin < count - 1 ? binning.edges[binning.edgeStarts[feature] + bin - 1] : Infinity;
    return { feature, left, missingRight, threshold: bin === 0 ? -Infinity : edge };
  };
}

/** The first node of a tree, and the one after its last. */
export function nodeRange({ roots, nodes }: TreeSet, tree: number): [start: number, end: number] {
  return [roots[tree], roots[tree + 1] ?? nodes.length / 2];
}

const floatCell = new Float32Array(1);
const wordCell = new Int32Array(floatCell.buffer);

/** A number as a word, such as a leaf's payload. */
export function floatBits(value: number): number {
  floatCell[0] = value;
  return wordCell[0];
}

export function bitsFloat(word: number): number {
  wordCell[0] = word;
  return floatCell[0];
}
