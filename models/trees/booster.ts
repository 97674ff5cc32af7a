import type { FeatureMatrix, Samples } from '../data/feature-matrix.js';
import { indices } from '../math/indices.js';
import { Random, type RandomState } from '../support/random.js';
import { applyLink, fitLink, type Link, type Loss, predictionWidth } from '../training/losses.js';
import { fitBinning } from './binning.js';
import { type BoostingSpace, createBoostingSpace } from './boosting-space.js';
import { ensembleScorer, type TreeEnsemble } from './ensemble.js';
import { type GrowthSettings, TreeGrower } from './grower.js';
import { Objective } from './objective.js';
import { TreeSetBuilder } from './tree-builder.js';
import { floatBits, type TreeSet } from './tree-set.js';
import { upgradeTrees } from './upgrade.js';

export interface BoostingSettings extends GrowthSettings {
  learningRate: number;
  rowFraction: number;
  columnFraction: number;
  bins: number;
}

/** Each round has a tree for each output, in order. */
export interface BoostedTrees {
  link: Link;
  trees: TreeSet;
}

export interface BoosterSnapshot {
  trees: TreeSet;
  scores: Float32Array;
  random: RandomState;
}

function offsetAt(offsets: Float64Array, rowCount: number, row: number, output: number): number {
  const width = offsets.length / rowCount;
  return offsets[row * width + (output % width)];
}

/** Gradient boosting, a round at a time. */
export class Booster {
  rounds = 0;
  readonly link: Link;
  private readonly space: BoostingSpace;
  private readonly builder: TreeSetBuilder;
  private readonly grower: TreeGrower;
  private readonly objective: Objective;
  private readonly random: Random;
  private readonly scores: Float32Array;
  private readonly rows: Int32Array;
  /** The row list at the start of each tree of a round: the sampled rows, then all others. */
  private readonly bag: Int32Array;
  private readonly allFeatures: Int32Array;

  constructor(
    data: { train: Samples; validation?: Samples; loss: Loss },
    private readonly settings: BoostingSettings,
    start: { seed: number; snapshot?: BoosterSnapshot },
  ) {
    const { train, validation } = data;
    const { snapshot } = start;
    const earlier = snapshot && upgradeTrees(snapshot.trees);
    const binning = earlier?.binning ?? fitBinning(train.features, settings.bins);
    const parts = validation ? [train.features, validation.features] : [train.features];
    this.link = fitLink(data.loss, train);
    this.space = createBoostingSpace(binning, parts, this.link.base.length, settings.leaves);
    this.random = new Random(snapshot?.random ?? start.seed);
    this.builder = new TreeSetBuilder(binning, earlier);
    this.grower = new TreeGrower(this.space, this.builder, settings, this.random);
    this.objective = new Objective(this.space, this.link, train);
    this.scores = this.space.memory.view('scores', Float32Array);
    this.rows = this.space.memory.view('rows', Int32Array);
    this.bag = indices(this.space.rowCount);
    this.allFeatures = indices(binning.binCounts.length);
    for (const [output, base] of this.link.base.entries()) this.scores.fill(base, output * this.space.stride);
    this.addOffsets(train, 0);
    if (validation) this.addOffsets(validation, this.space.trainCount);
    if (snapshot) {
      this.scores.set(snapshot.scores);
      this.rounds = snapshot.trees.roots.length / this.link.base.length;
    }
  }

  private addOffsets({ labels, offsets }: Samples, firstRow: number): void {
    if (!offsets) return;
    for (let output = 0; output < this.link.base.length; output++) {
      const first = output * this.space.stride + firstRow;
      for (let row = 0; row < labels.length; row++) {
        this.scores[first + row] += offsetAt(offsets, labels.length, row, output);
      }
    }
  }

  /** The gain of this run's splits, by feature. */
  get gains(): Float64Array {
    return this.grower.gains;
  }

  addRound(): void {
    const { kernels, at } = this.space.memory;
    const { learningRate, l2 } = this.settings;
    this.objective.computeGradients();
    const bagCount = this.sampleRows();
    for (let output = 0; output < this.link.base.length; output++) {
      const first = output * this.space.stride;
      const scores = at.scores + 4 * first;
      this.rows.set(this.bag);
      for (const leaf of this.grower.grow(at.pairs + 8 * first, this.sampleFeatures(), bagCount)) {
        const value = learningRate * this.objective.leafStep(leaf, output, l2);
        this.builder.setPayload(leaf.node, floatBits(value), leaf.end - leaf.start);
        kernels.addToScores(scores, at.rows + 4 * leaf.start, leaf.end - leaf.start, value);
        kernels.addToScores(scores, at.rows + 4 * leaf.otherStart, leaf.otherEnd - leaf.otherStart, value);
      }
    }
    this.rounds++;
  }

  private sampleRows(): number {
    const { trainCount } = this.space;
    if (this.settings.rowFraction >= 1) return trainCount;
    const { bag } = this;
    const limit = Math.floor(this.settings.rowFraction * 2 ** 24);
    let state = this.random.bits();
    let taken = 0;
    let last = trainCount - 1;
    // Each row is written at both ends, and one of the two is later overwritten.
    for (let row = 0; row < trainCount; row++) {
      state = (Math.imul(state, 1664525) + 1013904223) | 0;
      const take = ((state >>> 8) - limit) >>> 31;
      bag[taken] = row;
      bag[last] = row;
      taken += take;
      last += take - 1;
    }
    return taken || trainCount;
  }

  private sampleFeatures(): Int32Array {
    const all = this.allFeatures;
    const count = Math.max(1, Math.round(this.settings.columnFraction * all.length));
    return count >= all.length ? all : this.random.shuffle(all.slice()).subarray(0, count);
  }

  /** The current predictions for the validation rows, or for the training rows. */
  predictions(part: 'train' | 'validation'): Float64Array {
    const { trainCount, rowCount, stride } = this.space;
    const [start, end] = part === 'train' ? [0, trainCount] : [trainCount, rowCount];
    const width = predictionWidth(this.link);
    const predictions = new Float64Array((end - start) * width);
    const scores = new Float64Array(this.link.base.length);
    for (let row = start; row < end; row++) {
      for (let output = 0; output < scores.length; output++) scores[output] = this.scores[output * stride + row];
      applyLink(this.link, scores, predictions, (row - start) * width);
    }
    return predictions;
  }

  model(rounds = this.rounds): BoostedTrees {
    return { link: this.link, trees: this.builder.build(rounds * this.link.base.length) };
  }

  snapshot(): BoosterSnapshot {
    return { trees: this.builder.build(), scores: this.scores.slice(), random: this.random.state() };
  }
}

export function firstRounds<Model extends BoostedTrees>(model: Model, rounds: number): Model {
  const trees = upgradeTrees(model.trees);
  return { ...model, trees: new TreeSetBuilder(trees.binning, trees).build(rounds * model.link.base.length) };
}

/** Its scores, with any offsets, are what `applyLink` takes. */
export function boostedEnsemble({ link, trees }: BoostedTrees): TreeEnsemble {
  return { trees: upgradeTrees(trees), base: link.base, scale: 1 };
}

type BoostedPredictor = (features: FeatureMatrix, offsets?: Float64Array) => Float64Array;

/** Predictions come row after row. Trees that learned with offsets need them here too. */
export function boostedPredictor(model: BoostedTrees): BoostedPredictor {
  const { link } = model;
  const score = ensembleScorer(boostedEnsemble(model));
  const width = predictionWidth(link);
  const own = new Float64Array(link.base.length);
  return (features, offsets) => {
    const { rowCount } = features;
    const scores = score(features);
    const predictions = new Float64Array(rowCount * width);
    for (let row = 0; row < rowCount; row++) {
      for (let output = 0; output < own.length; output++) {
        own[output] = scores[row * own.length + output] + (offsets ? offsetAt(offsets, rowCount, row, output) : 0);
      }
      applyLink(link, own, predictions, row * width);
    }
    return predictions;
  };
}
