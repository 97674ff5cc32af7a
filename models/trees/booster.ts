import type { Samples } from '../data/feature-matrix.js';
import { indices } from '../math/indices.js';
import { Random, type RandomState } from '../support/random.js';
import { applyLink, fitLink, type Link, type Loss, predictionWidth } from '../training/losses.js';
import { type Binning, fitBinning } from './binning.js';
import { type BoostedTrees, offsetAt, treesPerRound, usedLeaves } from './boosted-trees.js';
import { type BoostingSpace, createBoostingSpace, rowParts } from './boosting-space.js';
import { type Grower, type GrowthSettings, LeafwiseGrower } from './grower.js';
import { type Leaf, LeafDivider } from './leaves.js';
import { enforceMonotone } from './monotone.js';
import { Objective } from './objective.js';
import { SymmetricGrower } from './symmetric-grower.js';
import { TreeSetBuilder } from './tree-builder.js';
import { floatBits } from './tree-set.js';
import { resumedTrees } from './upgrade.js';

export { type BoostedTrees, boostedEnsemble, boostedPredictor, firstRounds } from './boosted-trees.js';

export interface BoostingSettings extends GrowthSettings {
  learningRate: number;
  rowFraction: number;
  columnFraction: number;
  bins: number;
  /** Monotone constraints override it. */
  symmetric: boolean;
  /** Under the softmax loss, grow one tree a round for all the classes. */
  sharedTrees?: boolean;
}

export interface BoosterSnapshot extends Omit<BoostedTrees, 'link'> {
  scores: Float32Array;
  random: RandomState;
}

/** Gradient boosting, a round at a time. The model is the same for any number of threads. */
export class Booster {
  rounds = 0;
  readonly link: Link;
  private readonly space: BoostingSpace;
  private readonly builder: TreeSetBuilder;
  private readonly divider: LeafDivider;
  private readonly grower: Grower;
  private readonly objective: Objective;
  private readonly random: Random;
  private readonly scores: Float32Array;
  /** The values of the leaves of shared trees. */
  private readonly leaves: number[] | undefined;
  /** The row list at the start of each tree of a round: the sampled rows, then all others. */
  private readonly bag: Int32Array;
  private readonly allFeatures: Int32Array;

  constructor(
    data: { train: Samples; validation?: Samples; loss: Loss },
    private readonly settings: BoostingSettings,
    start: { seed: number; snapshot?: BoosterSnapshot; threads?: number },
  ) {
    const { train, validation } = data;
    const { threads = 1 } = start;
    const findBins = (): Binning => fitBinning(train.features, settings.bins);
    const earlier = resumedTrees(start.snapshot?.trees, findBins);
    const snapshot = earlier && start.snapshot;
    const binning = earlier?.binning ?? findBins();
    const parts = validation ? [train.features, validation.features] : [train.features];
    this.link = fitLink(data.loss, train);
    this.space = createBoostingSpace(binning, parts, {
      outputs: this.link.base.length,
      leaves: settings.leaves,
      threads,
    });
    this.random = new Random(snapshot?.random ?? start.seed);
    this.builder = new TreeSetBuilder(binning, earlier);
    this.divider = new LeafDivider(this.space, this.builder, settings);
    const Growth = settings.symmetric && !settings.monotone ? SymmetricGrower : LeafwiseGrower;
    this.grower = new Growth(this.space, this.divider, settings, this.random);
    const shares = snapshot ? snapshot.leaves : settings.sharedTrees && data.loss.name === 'softmax';
    this.leaves = shares ? Array.from(snapshot?.leaves ?? []) : undefined;
    this.objective = new Objective(this.space, this.link, train);
    this.scores = this.space.memory.view('scores', Float32Array);
    this.bag = this.space.memory.view('bag', Int32Array);
    this.bag.set(indices(this.space.rowCount));
    this.allFeatures = indices(binning.binCounts.length);
    for (const [output, base] of this.link.base.entries()) this.scores.fill(base, output * this.space.stride);
    this.addOffsets(train, 0);
    if (validation) this.addOffsets(validation, this.space.trainCount);
    if (snapshot) {
      this.scores.set(snapshot.scores);
      this.rounds = snapshot.trees.roots.length / treesPerRound({ link: this.link, leaves: this.leaves });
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
    return this.divider.gains;
  }

  /** How many pieces of work ran on other threads. */
  get helped(): number {
    return this.space.memory.pool.helped;
  }

  /** Ends the other threads. */
  close(): void {
    this.space.memory.pool.close();
  }

  addRound(): void {
    this.objective.computeGradients();
    const bagCount = this.sampleRows();
    if (this.leaves) this.addSharedTree(this.leaves, bagCount);
    else for (let output = 0; output < this.link.base.length; output++) this.addTree(output, bagCount);
    this.rounds++;
  }

  private addTree(output: number, bagCount: number): void {
    const { pool, at } = this.space.memory;
    const { learningRate, l2, monotone } = this.settings;
    const root = this.divider.root(at.pairs + 8 * output * this.space.stride, this.sampleFeatures(), bagCount);
    const leaves = this.grower.grow(root);
    for (const leaf of leaves) leaf.value = learningRate * this.objective.leafStep(leaf, output, l2);
    if (monotone) enforceMonotone(root, monotone);
    for (const leaf of leaves) {
      this.builder.setPayload(leaf.node, floatBits(leaf.value), leaf.end - leaf.start);
      this.addToScores(leaf, output, leaf.value);
    }
    pool.finish();
  }

  /** As in SketchBoost, the splits follow a random projection of the gradients, and the leaves step every class. */
  private addSharedTree(values: number[], bagCount: number): void {
    const { memory, stride, trainCount } = this.space;
    const { kernels, pool, at } = memory;
    const outputs = this.link.base.length;
    const direction = memory.view('direction', Float32Array);
    for (let k = 0; k < outputs; k++) direction[k] = this.random.normal();
    for (const [first, count] of rowParts(this.space, 0, trainCount)) {
      pool.add(
        'projectGradients',
        at.pairs + 8 * first,
        count,
        outputs,
        stride,
        at.direction,
        at.projected + 8 * first,
      );
    }
    pool.finish();
    const total = memory.view('node', Float64Array);
    for (const leaf of this.grower.grow(this.divider.root(at.projected, this.sampleFeatures(), bagCount))) {
      const { start, end } = leaf;
      this.builder.setPayload(leaf.node, values.push(outputs) - 1, end - start);
      for (let output = 0; output < outputs; output++) {
        kernels.sumPairs(at.pairs + 8 * output * stride, at.rows + 4 * start, end - start, at.node);
        const sums = { start, end, gradient: total[0], hessian: total[1] };
        const value = Math.fround(this.settings.learningRate * this.objective.leafStep(sums, output, this.settings.l2));
        values.push(output, value);
        this.addToScores(leaf, output, value);
      }
    }
    pool.finish();
  }

  private addToScores({ start, end, otherStart, otherEnd }: Leaf, output: number, value: number): void {
    const { pool, at } = this.space.memory;
    const scores = at.scores + 4 * output * this.space.stride;
    pool.add('addToScores', scores, at.rows + 4 * start, end - start, value);
    if (otherEnd > otherStart) pool.add('addToScores', scores, at.rows + 4 * otherStart, otherEnd - otherStart, value);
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
    const { link, leaves } = this;
    const trees = this.builder.build(rounds * treesPerRound({ link, leaves }));
    return { link, trees, leaves: leaves && usedLeaves(trees, leaves) };
  }

  snapshot(): BoosterSnapshot {
    const { trees, leaves } = this.model();
    return { trees, leaves, scores: this.scores.slice(), random: this.random.state() };
  }
}
