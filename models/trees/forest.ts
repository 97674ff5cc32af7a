import type { FeatureMatrix, Samples } from '../data/feature-matrix.js';
import { indices } from '../math/indices.js';
import { weightedDeviation, weightedMean } from '../math/weighted.js';
import { deriveSeed, Random } from '../support/random.js';
import { binColumn, fitBinning } from './binning.js';
import { ensembleScorer, type TreeEnsemble } from './ensemble.js';
import { type ForestData, ForestSplitter } from './forest-splits.js';
import { TreeSetBuilder } from './tree-builder.js';
import { floatBits, MOST_LEAVES, type TreeSet } from './tree-set.js';
import { resumedTrees, upgradeTrees } from './upgrade.js';

export interface ForestSettings {
  /** Features tried at each node. */
  featuresPerSplit: number;
  minLeafRows: number;
  maxDepth: number;
  /** Draw each tree's rows with replacement. */
  bootstrap: boolean;
  /** One random threshold for each feature, as in extremely randomised trees. */
  randomCuts: boolean;
}

export interface Forest {
  trees: TreeSet;
  /** 0 for regression, where a leaf's payload is its standardised mean. */
  classes: number;
  centre: number;
  scale: number;
  /** A classifying leaf's payload is an index here: a count of classes, then each one's index and share. */
  shares: Float32Array;
}

/** Larger tables give each tree a sample, which bounds its time and its size. */
const MOST_TREE_ROWS = 100_000;

interface Node {
  node: number;
  start: number;
  end: number;
  depth: number;
}

/** Grows a forest a tree at a time. A tree depends only on the seed and its own number. */
export class ForestGrower {
  treeCount = 0;
  private readonly data: ForestData;
  private readonly builder: TreeSetBuilder;
  private readonly splitter: ForestSplitter;
  private readonly shares: number[] = [];
  private readonly centre: number;
  private readonly scale: number;

  constructor(
    private readonly samples: Samples,
    private readonly classes: number,
    private readonly settings: ForestSettings,
    private readonly start: { seed: number; forest?: Forest },
  ) {
    const { features, labels, weights } = samples;
    const { rowCount } = features;
    const earlier = resumedTrees(start.forest?.trees, () => fitBinning(features));
    const binning = earlier?.binning ?? fitBinning(features);
    this.centre = classes ? 0 : weightedMean(labels, weights);
    this.scale = classes ? 1 : weightedDeviation(labels, weights) || 1;
    this.data = {
      binning,
      bins: features.columns.map((column, i) => binColumn(binning, i, column, new Uint8Array(rowCount))),
      rows: new Int32Array(rowCount),
      width: classes || 1,
      slots: classes ? Int32Array.from(labels) : new Int32Array(rowCount),
      values: labels.map((label) => (classes ? 1 : (label - this.centre) / this.scale)),
      weights: new Float64Array(rowCount),
    };
    this.builder = new TreeSetBuilder(binning, earlier);
    this.splitter = new ForestSplitter(this.data, settings);
    if (earlier && start.forest) {
      this.shares = Array.from(start.forest.shares);
      this.treeCount = start.forest.trees.roots.length;
    } else for (let k = 0; k < classes; k++) this.shares.push(1, k, 1);
  }

  addTree(): void {
    const { builder, splitter, settings } = this;
    const random = new Random(deriveSeed(this.start.seed, this.treeCount++));
    const features = indices(this.data.bins.length);
    // Breadth first, so that a tree that reaches the most leaves is cut off evenly.
    const queue: Node[] = [{ node: builder.addTree(), start: 0, end: this.drawRows(random), depth: 0 }];
    for (const { node, start, end, depth } of queue) {
      const mixed = splitter.enter(start, end);
      const open = depth < settings.maxDepth && end - start >= 2 * settings.minLeafRows;
      if (mixed && open && queue.length < 2 * MOST_LEAVES - 1 && splitter.findSplit(features, random)) {
        const left = builder.branch(node, splitter.feature, splitter.testIn(builder), splitter.weight);
        const middle = splitter.partition();
        queue.push({ node: left, start, end: middle, depth: depth + 1 });
        queue.push({ node: left + 1, start: middle, end, depth: depth + 1 });
      } else builder.setPayload(node, this.leafPayload(mixed, start), splitter.weight);
    }
  }

  /** Fills the row list and each row's weight in this tree, and returns the number of rows. */
  private drawRows(random: Random): number {
    const { rows, weights } = this.data;
    const draws = Math.min(rows.length, MOST_TREE_ROWS);
    if (this.settings.bootstrap || draws < rows.length) {
      weights.fill(0);
      for (let i = 0; i < draws; i++) weights[random.int(rows.length)]++;
    } else weights.fill(1);
    let count = 0;
    for (let row = 0; row < rows.length; row++) {
      weights[row] *= this.samples.weights?.[row] ?? 1;
      if (weights[row] > 0) rows[count++] = row;
    }
    return count;
  }

  private leafPayload(mixed: boolean, start: number): number {
    const { totals, weight } = this.splitter;
    if (!this.classes) return floatBits(totals[0] / weight);
    if (!mixed) return 3 * this.data.slots[this.data.rows[start]];
    const at = this.shares.push(0) - 1;
    for (let k = 0; k < this.classes; k++) {
      if (totals[k] === 0) continue;
      this.shares.push(k, totals[k] / weight);
      this.shares[at]++;
    }
    return at;
  }

  forest(): Forest {
    const { classes, centre, scale } = this;
    return { trees: this.builder.build(), classes, centre, scale, shares: Float32Array.from(this.shares) };
  }
}

/** Its scores are the predictions: the share of each class, or the mean. */
export function forestEnsemble({ trees, classes, shares, centre, scale }: Forest): TreeEnsemble {
  return {
    trees: upgradeTrees(trees),
    base: new Array(classes || 1).fill(centre),
    scale: scale / trees.roots.length,
    leaves: classes ? shares : undefined,
  };
}

export function forestPredictor(forest: Forest): (features: FeatureMatrix) => Float64Array {
  const score = ensembleScorer(forestEnsemble(forest));
  // Rounding can carry the sum of a class's shares just past 1.
  return forest.classes ? (features) => score(features).map((share) => Math.min(1, share)) : score;
}
