import type { FeatureMatrix } from '../../../data/feature-matrix.js';
import { type FeatureSamples, takeSamples } from '../../../data/features/pipeline.js';
import { spreadRows } from '../../../math/indices.js';
import { type Differentiable, minimiseConvex } from '../../../math/lbfgs.js';
import { softmaxInPlace } from '../../../math/softmax.js';
import { weightedMean } from '../../../math/weighted.js';
import { checkLimit } from '../../../support/limits.js';
import { applyLink, fitLink, type Link, meanLoss, predictionWidth } from '../../../training/losses.js';
import { type Goal, lossOf } from '../goal.js';
import { fitScaling, type Scaling, type SparseRows, sparseRows } from '../scaling.js';
import { holdoutSplit } from '../splits.js';

export interface LinearModel {
  scaling: Scaling;
  link: Link;
  /** For each column and then the intercept, a coefficient for each output. */
  coefficients: Float64Array;
}

export interface LinearSettings {
  /** Unset, it is chosen on a fifth of the rows. */
  l2?: number;
  knots: number;
  loss: 'squared' | 'huber';
  steps: number;
}

const MOST_CATEGORIES = 1_000;
const MOST_ENTRIES = 20_000_000;
const PENALTIES = [300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.01, 0.001];
/** In standard deviations of the label. */
const HUBER_WIDTH = 0.3;

function scoreRow(
  { starts, columns, values, width }: SparseRows,
  row: number,
  link: Link,
  coefficients: Float64Array,
  scores: Float64Array,
): void {
  const outputs = scores.length;
  for (let k = 0; k < outputs; k++) {
    let sum = link.base[k] + coefficients[width * outputs + k];
    for (let at = starts[row], end = starts[row + 1]; at < end; at++)
      sum += values[at] * coefficients[columns[at] * outputs + k];
    scores[k] = sum;
  }
}

function predictRows(rows: SparseRows, link: Link, coefficients: Float64Array): Float64Array {
  const width = predictionWidth(link);
  const outputs = new Float64Array((rows.starts.length - 1) * width);
  const scores = new Float64Array(link.base.length);
  for (let row = 0; row < rows.starts.length - 1; row++) {
    scoreRow(rows, row, link, coefficients, scores);
    applyLink(link, scores, outputs, row * width);
  }
  return outputs;
}

/** Returns a row's loss, and replaces its scores with the loss's slope in each. */
function lossAndSlopes(link: Link, huberWidth: number, label: number, scores: Float64Array): number {
  if (link.loss.name === 'softmax') {
    softmaxInPlace(scores, 0, scores.length);
    return -Math.log(Math.max(Number.MIN_VALUE, scores[label]--));
  }
  if (link.loss.name === 'logistic') {
    const margin = label ? scores[0] : -scores[0];
    const odds = Math.exp(-Math.abs(margin));
    scores[0] = ((margin > 0 ? odds : 1) / (1 + odds)) * (label ? -1 : 1);
    return Math.log1p(odds) + Math.max(0, -margin);
  }
  const error = scores[0] - (label - link.centre) / link.scale;
  scores[0] = Math.max(-huberWidth, Math.min(huberWidth, error));
  return scores[0] * (error - scores[0] / 2);
}

/** The summed loss of some rows plus l2 / 2 times the squared coefficients, for any l2. */
class PenalisedFit {
  private readonly rows: SparseRows;
  private readonly weights: Float64Array;
  private readonly squares: Float64Array;

  constructor(
    private readonly samples: FeatureSamples,
    private readonly model: { scaling: Scaling; link: Link; huberWidth: number },
  ) {
    this.rows = sparseRows(model.scaling, samples.features);
    const mean = samples.weights ? weightedMean(samples.weights) : 1;
    this.weights = samples.labels.map((_, row) => (samples.weights?.[row] ?? 1) / mean);
    const { width, starts, columns, values } = this.rows;
    checkLimit('max-network-weights', width * model.link.base.length, "the linear model's coefficients");
    this.squares = new Float64Array(width + 1);
    for (let at = 0; at < starts[starts.length - 1]; at++) this.squares[columns[at]] += values[at] ** 2;
    this.squares[width] = samples.labels.length;
  }

  private objective(l2: number): Differentiable {
    const { rows, weights } = this;
    const { starts, columns, values, width } = rows;
    const { link, huberWidth } = this.model;
    const { labels } = this.samples;
    const outputs = link.base.length;
    const scores = new Float64Array(outputs);
    return (coefficients, gradient) => {
      let total = 0;
      gradient.fill(0);
      for (let i = 0; i < width * outputs; i++) {
        gradient[i] = l2 * coefficients[i];
        total += (l2 * coefficients[i] ** 2) / 2;
      }
      for (let row = 0; row < labels.length; row++) {
        scoreRow(rows, row, link, coefficients, scores);
        total += weights[row] * lossAndSlopes(link, huberWidth, labels[row], scores);
        for (let k = 0; k < outputs; k++) {
          const slope = weights[row] * scores[k];
          for (let at = starts[row], end = starts[row + 1]; at < end; at++)
            gradient[columns[at] * outputs + k] += slope * values[at];
          gradient[width * outputs + k] += slope;
        }
      }
      return total;
    };
  }

  solve(
    l2: number,
    start: Float64Array | undefined,
    limits: { iterations: number; tolerance: number; shouldStop(): boolean },
  ): Float64Array {
    const { link } = this.model;
    const outputs = link.base.length;
    const bend = link.loss.name === 'squared' ? 1 : 0.2;
    const curvature = new Float64Array(this.squares.length * outputs).map(
      (_, i) => bend * this.squares[Math.floor(i / outputs)] + l2 + 1e-9,
    );
    return minimiseConvex(this.objective(l2), start ?? new Float64Array(curvature.length), { ...limits, curvature });
  }
}

export function fitLinearModel(
  goal: Goal,
  all: FeatureSamples,
  given: LinearSettings,
  { seed, shouldStop }: { seed: number; shouldStop(): boolean },
): LinearModel {
  const entries = all.features.columns.length * (given.knots ? 3 : 1);
  const most = Math.ceil(MOST_ENTRIES / entries);
  const train = all.labels.length > most ? takeSamples(all, spreadRows(all.labels.length, most)) : all;
  const scaling = fitScaling(train.features, {
    mostCategories: MOST_CATEGORIES,
    squash: given.knots > 0,
    knots: given.knots,
  });
  const link = fitLink(lossOf(goal), train);
  const model = { scaling, link, huberWidth: given.loss === 'huber' ? HUBER_WIDTH : Infinity };
  const limits = { iterations: given.steps, tolerance: 1e-7, shouldStop };

  let best: { l2: number; error: number; coefficients?: Float64Array } = { l2: given.l2 ?? 1, error: Infinity };
  if (given.l2 === undefined && train.labels.length >= 10) {
    const split = holdoutSplit(goal, train, seed, 0.2);
    const trial = new PenalisedFit(takeSamples(train, split.train), model);
    const { features, labels, weights } = takeSamples(train, split.validation);
    const heldOut = sparseRows(scaling, features);
    for (const l2 of PENALTIES) {
      const coefficients = trial.solve(l2, best.coefficients, {
        ...limits,
        iterations: Math.min(25, given.steps),
        tolerance: 1e-4,
      });
      const error = meanLoss(link.loss, predictRows(heldOut, link, coefficients), labels, weights);
      if (error >= best.error) break;
      best = { l2, error, coefficients };
      if (shouldStop()) break;
    }
  }
  return { scaling, link, coefficients: new PenalisedFit(train, model).solve(best.l2, best.coefficients, limits) };
}

export function predictLinear({ scaling, link, coefficients }: LinearModel, features: FeatureMatrix): Float64Array {
  return predictRows(sparseRows(scaling, features), link, coefficients);
}

/** Row after row, how far the features move each score from that of an average row. */
export function linearOffsets({ scaling, link, coefficients }: LinearModel, features: FeatureMatrix): Float64Array {
  const rows = sparseRows(scaling, features);
  const scores = new Float64Array(link.base.length);
  const offsets = new Float64Array(features.rowCount * scores.length);
  for (let row = 0; row < features.rowCount; row++) {
    scoreRow(rows, row, link, coefficients, scores);
    for (let k = 0; k < scores.length; k++) offsets[row * scores.length + k] = scores[k] - link.base[k];
  }
  return offsets;
}
