import { FitserveError } from '../support/errors.js';
import type { Binning } from './binning.js';

/** A node's first word has 16 bits for its feature and 16 for the distance to its children. */
export const MOST_LEAVES = 32_000;
const MOST_FEATURES = 2 ** 16;
const MASK_WORDS = 8;

/**
 * Trees in the flat form that is saved and served. Numbers, categories and missing values all take one test: a
 * node has a mask with a bit for each bin, set for the bins that go right.
 */
export interface TreeSet {
  binning: Binning;
  /** The index of each tree's first node. */
  roots: Int32Array;
  /**
   * Two words a node. A branch has `distance << 16 | feature`, where its left child is `distance` nodes further on
   * and its right child next to that, and then the start of its mask. A leaf has 0, and then its payload.
   */
  nodes: Int32Array;
  /** The first mask is empty. */
  masks: Int32Array;
}

class Words {
  data = new Int32Array(1024);
  length = 0;

  /** Appends zeros, and returns the index of the first. */
  extend(count: number): number {
    if (this.length + count > this.data.length) {
      const larger = new Int32Array(2 * (this.length + count));
      larger.set(this.data);
      this.data = larger;
    }
    this.length += count;
    return this.length - count;
  }

  append(words: Int32Array): number {
    const start = this.extend(words.length);
    this.data.set(words, start);
    return start;
  }
}

const floatCell = new Float32Array(1);
const wordCell = new Int32Array(floatCell.buffer);

/** A number as a leaf's payload. */
export function floatBits(value: number): number {
  floatCell[0] = value;
  return wordCell[0];
}

export class TreeSetBuilder {
  private readonly roots = new Words();
  private readonly nodes = new Words();
  private readonly masks = new Words();
  private readonly thresholdMasks = new Int32Array(512);

  constructor(private readonly binning: Binning) {
    if (binning.binCounts.length > MOST_FEATURES) {
      const message = `trees take up to ${MOST_FEATURES} features, and the table gives ${binning.binCounts.length}`;
      throw new FitserveError('limit-exceeded', message);
    }
    this.masks.extend(MASK_WORDS);
  }

  /** Carries on from an earlier `build`. */
  restore(trees: TreeSet): void {
    this.roots.append(trees.roots);
    this.nodes.append(trees.nodes);
    this.masks.append(trees.masks.subarray(MASK_WORDS));
  }

  /** Starts a tree, and returns its root. */
  addTree(): number {
    const root = this.nodes.extend(2) >> 1;
    const at = this.roots.extend(1);
    this.roots.data[at] = root;
    return root;
  }

  /** The mask that sends the bins above `threshold` to the right. */
  thresholdMask(threshold: number, missingRight: boolean): number {
    const key = 2 * threshold + Number(missingRight);
    this.thresholdMasks[key] ||= this.masks.append(thresholdWords(key));
    return this.thresholdMasks[key];
  }

  /** The mask that sends a bin to the right when it has a 1 in `sides`. */
  subsetMask(sides: Uint8Array, binCount: number): number {
    const start = this.masks.extend(MASK_WORDS);
    for (let bin = 0; bin < binCount; bin++) this.masks.data[start + (bin >> 5)] |= sides[bin] << bin;
    return start;
  }

  /** Gives a node two children, and returns the left one. The right one follows it. */
  branch(node: number, feature: number, mask: number): number {
    const left = this.nodes.extend(4) >> 1;
    this.nodes.data[2 * node] = ((left - node) << 16) | feature;
    this.nodes.data[2 * node + 1] = mask;
    return left;
  }

  setLeaf(node: number, payload: number): void {
    this.nodes.data[2 * node + 1] = payload;
  }

  /** A copy of the first `treeCount` trees. */
  build(treeCount = this.roots.length): TreeSet {
    const end = treeCount < this.roots.length ? 2 * this.roots.data[treeCount] : this.nodes.length;
    const nodes = this.nodes.data.slice(0, end);
    let lastMask = 0;
    for (let at = 0; at < end; at += 2) if (nodes[at] !== 0) lastMask = Math.max(lastMask, nodes[at + 1]);
    const masks = this.masks.data.slice(0, lastMask + MASK_WORDS);
    return { binning: this.binning, roots: this.roots.data.slice(0, treeCount), nodes, masks };
  }
}

function thresholdWords(key: number): Int32Array {
  const words = new Int32Array(MASK_WORDS);
  words[0] = key & 1;
  for (let bin = (key >> 1) + 1; bin < 32 * MASK_WORDS; bin++) words[bin >> 5] |= 1 << bin;
  return words;
}
