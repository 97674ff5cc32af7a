// Quick trees on a sample of the rows, to compare splits and features.
import {
  type FeatureSamples,
  featureEncoder,
  fitPipeline,
  type Pipeline,
  takeSamples,
} from '../../../data/features/pipeline.js';
import { gather, indices, spreadRows } from '../../../math/indices.js';
import { ascendingOrder } from '../../../math/ranks.js';
import { weightedDeviation, weightedMean } from '../../../math/weighted.js';
import { deriveSeed, Random } from '../../../support/random.js';
import { Booster, boostedPredictor } from '../../../trees/booster.js';
import { DEFAULT_BOOSTING } from '../../../trees/hyperparameters.js';
import { type Arrival, lastingPipeline } from '../arrival.js';
import { type Goal, isClassification, lossOf, outputWidth, withoutQuantiles } from '../goal.js';
import { findTabularMetric } from '../metrics.js';
import { type LabelledRows, type TabularProblem, takeLabelled } from '../problem.js';
import { outcomeOf, selectionError } from '../scoring.js';
import { holdoutSplit, type RowSplit } from '../splits.js';

/** About a twentieth of a second for each fit. */
const SAMPLE = { mostRows: 12_000, fewestRows: 1_000, cells: 250_000 };
/** A column of text becomes many features. */
const TEXT_FEATURES = 100;
const MANY_VALUES = 200;
/** Trees that can single out a group or a stretch of time, as the final model's could. */
const TREES = { ...DEFAULT_BOOSTING, learningRate: 0.15, leaves: 31, l2: 1, minLeafRows: 5, columnFraction: 0.8 };
const ROUNDS = 40;
const HELD_OUT = 0.3;
/** Of the held-out rows, one in this many is scored, and the rest stand for what a random split would let through. */
const SCORED_EVERY = 3;

/** The outputs for the same rows from two models. */
export interface Comparison {
  /** The first model's error over the second's. */
  ratio: number;
  /** The standard errors by which the first model's squared error is the greater. */
  z: number;
  metric: string;
  /** Each model's, by that metric. */
  scores: [number, number];
}

/** Whole groups where there are any, since a sample of rows would part them from their fellows. */
function sampleOf(rows: LabelledRows, seed: number): LabelledRows {
  const { table, groups, times } = rows;
  const widths = table.columns.map((column) => {
    if (column.type === 'list') return column.offsets[table.rowCount] / table.rowCount;
    const isProse = column.type === 'text' && column.dictionary.length > MANY_VALUES && / /.test(column.dictionary[0]);
    return isProse ? TEXT_FEATURES : 1;
  });
  const width = widths.reduce((sum, own) => sum + own, 0);
  const count = Math.max(SAMPLE.fewestRows, Math.min(SAMPLE.mostRows, Math.floor(SAMPLE.cells / width)));
  if (count >= table.rowCount) return rows;
  const spread = spreadRows(table.rowCount, count);
  if (!groups || times) return takeLabelled(rows, spread);
  const places = new Random(seed).permutation(groups.reduce((most, group) => Math.max(most, group), 0) + 1);
  const whole = ascendingOrder(gather(places, groups)).slice(0, count).sort();
  return takeLabelled(rows, new Set(gather(groups, whole)).size >= 1 / HELD_OUT ** 2 ? whole : spread);
}

export class Trial {
  private readonly goal: Goal;
  private readonly metric: string;
  readonly pipeline: Pipeline;
  readonly samples: FeatureSamples;
  private readonly seed: number;

  constructor(problem: TabularProblem, seed: number, arrival?: Arrival) {
    this.seed = deriveSeed(seed, 'arrival');
    this.goal = withoutQuantiles(problem.goal);
    this.metric = problem.goal.kind === 'quantile' ? 'rmse' : problem.metric;
    const { table, ...labels } = sampleOf(problem.train, this.seed);
    this.pipeline = lastingPipeline(fitPipeline(table, problem.spec.categorical).pipeline, arrival);
    this.samples = { ...labels, features: featureEncoder(this.pipeline)(table) };
  }

  /** The outputs for the split's validation rows. */
  outputs({ train, validation }: RowSplit, samples = this.samples): Float64Array {
    const loss = isClassification(this.goal) ? lossOf(this.goal) : ({ name: 'squared' } as const);
    const booster = new Booster({ train: takeSamples(samples, train), loss }, TREES, { seed: this.seed });
    while (booster.rounds < ROUNDS / Math.sqrt(booster.link.base.length)) booster.addRound();
    return boostedPredictor(booster.model())(takeSamples(samples, validation).features);
  }

  compare(rows: Int32Array, first: Float64Array, second: Float64Array): Comparison {
    const { goal, metric, samples } = this;
    const truth = { labels: gather(samples.labels, rows), weights: samples.weights && gather(samples.weights, rows) };
    const width = outputWidth(goal);
    const squared = (outputs: Float64Array, row: number): number => {
      if (!isClassification(goal)) return (outputs[row] - truth.labels[row]) ** 2;
      const own = outputs.subarray(row * width, (row + 1) * width);
      return own.reduce((sum, p, k) => sum + (p - Number(k === truth.labels[row])) ** 2, 0);
    };
    const gaps = truth.labels.map((_, row) => squared(first, row) - squared(second, row));
    const error = selectionError(goal, metric, truth);
    const score = (outputs: Float64Array): number => findTabularMetric(metric).score(outcomeOf(goal, truth, outputs));
    return {
      ratio: error(first) / error(second),
      z: (weightedMean(gaps) / weightedDeviation(gaps)) * Math.sqrt(gaps.length),
      metric,
      scores: [score(first), score(second)],
    };
  }

  /**
   * A model that has seen nothing of the held-out groups or times, against one that has, as under a random split.
   * Both learn from as many rows and are scored on the same ones, so that only the leak differs.
   */
  leak(): Comparison {
    const random = new Random(this.seed);
    const { train, validation } = holdoutSplit(this.goal, this.samples, this.seed, HELD_OUT);
    const held = gather(validation, random.permutation(validation.length));
    const scored = held.slice(0, Math.ceil(held.length / SCORED_EVERY)).sort();
    const leaked = held.slice(scored.length, scored.length + train.length);
    const mixed = gather(train, random.permutation(train.length));
    mixed.set(leaked);
    const outputs = (rows: Int32Array): Float64Array => this.outputs({ train: rows, validation: scored });
    return this.compare(scored, outputs(train), outputs(mixed.sort()));
  }

  /** Under a random split, a model of the columns against one that also knows each row's place in time. */
  drift(): Comparison {
    const { features, labels, times = indices(labels.length) } = this.samples;
    const split = holdoutSplit(this.goal, { labels }, this.seed, HELD_OUT);
    const timed = {
      ...features,
      columns: [...features.columns, Float32Array.from(times)],
      categoryCounts: [...features.categoryCounts, 0],
    };
    return this.compare(
      split.validation,
      this.outputs(split),
      this.outputs(split, { ...this.samples, features: timed }),
    );
  }
}
