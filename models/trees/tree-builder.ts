import { FitserveError } from '../support/errors.js';
import type { Binning } from './binning.js';
import { floatBits, MOST_FEATURES, stepRun, TREE_FORMAT, type TreeSet, thresholdTest } from './tree-set.js';

/** A test is the index of a bit, in a signed word. */
const MOST_SIDE_WORDS = 2 ** 25;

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

  append(words: Int32Array): void {
    const start = this.extend(words.length);
    this.data.set(words, start);
  }
}

const wordsFor = (bits: number): number => Math.ceil(bits / 32);

export class TreeSetBuilder {
  private readonly roots = new Words();
  private readonly nodes = new Words();
  private readonly sides = new Words();
  private readonly cover = new Words();
  private readonly run: number;
  private hasCover = true;

  /** Carries on from `earlier` trees, which have the same binning. */
  constructor(
    private readonly binning: Binning,
    earlier?: TreeSet,
  ) {
    if (binning.binCounts.length > MOST_FEATURES) {
      const message = `trees take up to ${MOST_FEATURES} features, and the table gives ${binning.binCounts.length}`;
      throw new FitserveError('limit-exceeded', message);
    }
    const run = stepRun(binning);
    this.run = run;
    if (earlier) {
      this.roots.append(earlier.roots);
      this.nodes.append(earlier.nodes);
      this.sides.append(earlier.sides);
      this.hasCover = earlier.cover !== undefined;
      this.cover.append(Int32Array.from(earlier.cover ?? new Float32Array(earlier.nodes.length / 2), floatBits));
    } else this.addSides(6 * run, (bit) => bit % (3 * run) >= 2 * run - 1 || (bit >= 3 * run && bit < 4 * run));
  }

  private addSides(count: number, isRight: (bit: number) => boolean): number {
    if (this.sides.length > MOST_SIDE_WORDS) {
      throw new FitserveError('limit-exceeded', "the trees' splits of categories pass 128 MiB; use fewer trees");
    }
    const start = this.sides.extend(wordsFor(count));
    for (let bit = 0; bit < count; bit++) this.sides.data[start + (bit >> 5)] |= Number(isRight(bit)) << bit;
    return 32 * start;
  }

  private addNodes(count: number): number {
    this.cover.extend(count);
    return this.nodes.extend(2 * count) >> 1;
  }

  /** Starts a tree, and returns its root. */
  addTree(): number {
    const at = this.roots.extend(1);
    this.roots.data[at] = this.addNodes(1);
    return this.roots.data[at];
  }

  /** The test that sends the bins above `bin` to the right. */
  thresholdTest(bin: number, missingRight: boolean): number {
    return thresholdTest(this.run, bin, missingRight);
  }

  /** The test that sends a feature's bin to the right when it has a 1 in `sides`. */
  subsetTest(feature: number, sides: ArrayLike<number>): number {
    return this.addSides(this.binning.binCounts[feature], (bin) => sides[bin] === 1);
  }

  /** Gives a node two children, and returns the left one. The right one follows it. */
  branch(node: number, feature: number, test: number, cover: number): number {
    const left = this.addNodes(2);
    this.nodes.data[2 * node] = ((left - node) << 16) | feature;
    this.setPayload(node, test, cover);
    return left;
  }

  setPayload(node: number, payload: number, cover: number): void {
    this.nodes.data[2 * node + 1] = payload;
    this.cover.data[node] = floatBits(cover);
  }

  /** The bits of every test so far. */
  allSides(): Int32Array {
    return this.sides.data.slice(0, this.sides.length);
  }

  /** A copy of the first `treeCount` trees. */
  build(treeCount = this.roots.length): TreeSet {
    const { binning } = this;
    const nodeCount = treeCount < this.roots.length ? this.roots.data[treeCount] : this.cover.length;
    const nodes = this.nodes.data.slice(0, 2 * nodeCount);
    let bits = 6 * this.run;
    for (let at = 0; at < nodes.length; at += 2) {
      if (nodes[at] !== 0) bits = Math.max(bits, nodes[at + 1] + binning.binCounts[nodes[at] & 0xffff]);
    }
    return {
      format: TREE_FORMAT,
      binning,
      roots: this.roots.data.slice(0, treeCount),
      nodes,
      sides: this.sides.data.slice(0, wordsFor(bits)),
      cover: this.hasCover ? new Float32Array(this.cover.data.slice(0, nodeCount).buffer) : undefined,
    };
  }
}
