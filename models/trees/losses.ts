import { classTotals, selectQuantile, weightedDeviation, weightedMean, weightedQuantile } from '../math/weighted.js';
import type { BoostingSpace } from './boosting-space.js';
import type { Leaf } from './grower.js';
import type { Samples } from './matrix.js';

/** The absolute loss is the quantile loss at 0.5. */
export type Loss =
  | { name: 'squared' }
  /** Squared for errors under `width`, in the label's units, and absolute beyond. */
  | { name: 'huber'; width: number }
  | { name: 'logistic' }
  | { name: 'softmax'; classes: number }
  | { name: 'quantile'; levels: number[] };

/** How sums of leaves become predictions. */
export interface Link {
  loss: Loss;
  /** The score of each output before any tree. */
  base: number[];
  /** Numeric labels are standardised, since scores are single precision. */
  centre: number;
  scale: number;
}

/** A Newton step in a nearly pure leaf can be huge, in units of log odds. */
const LARGEST_ODDS_STEP = 10;

export function fitLink(loss: Loss, { labels, weights, offsets }: Samples): Link {
  if (loss.name === 'logistic' || loss.name === 'softmax') {
    const totals = classTotals(labels, loss.name === 'softmax' ? loss.classes : 2, weights);
    const unit = totals.reduce((sum, total) => sum + total) / labels.length;
    const logs = Array.from(totals, (total) => Math.log(total / unit + 0.01));
    return { loss, base: loss.name === 'softmax' ? logs : [logs[1] - logs[0]], centre: 0, scale: 1 };
  }
  const centre = weightedMean(labels, weights);
  const scale = weightedDeviation(labels, weights) || 1;
  const levels = loss.name === 'quantile' ? loss.levels : loss.name === 'huber' ? [0.5] : undefined;
  const unexplained = offsets ? labels.map((label, row) => label - scale * offsets[row]) : labels;
  const base = levels?.map((level) => (weightedQuantile(unexplained, weights, level) - centre) / scale) ?? [0];
  return { loss, base, centre, scale };
}

/** The numbers in one row's prediction: a probability for each class, a value for each level, or one value. */
export function predictionWidth(link: Link): number {
  return link.loss.name === 'logistic' ? 2 : link.base.length;
}

/** Turns one row's scores into its prediction, at `into[at]` and on. */
export function applyLink(link: Link, scores: Float64Array, into: Float64Array, at: number): void {
  const width = scores.length;
  if (link.loss.name === 'logistic') {
    const odds = Math.exp(Math.min(700, -scores[0]));
    into[at] = odds / (1 + odds);
    into[at + 1] = 1 / (1 + odds);
  } else if (link.loss.name === 'softmax') {
    for (let k = 0; k < width; k++) into[at + k] = scores[k];
    softmaxInPlace(into, at, width);
  } else {
    for (let k = 0; k < width; k++) into[at + k] = link.centre + link.scale * scores[k];
    if (width > 1) into.subarray(at, at + width).sort();
  }
}

export function softmaxInPlace(values: Float64Array, at: number, width: number): void {
  let highest = values[at];
  for (let k = 1; k < width; k++) highest = Math.max(highest, values[at + k]);
  let sum = 0;
  for (let k = 0; k < width; k++) {
    values[at + k] = Math.exp(values[at + k] - highest);
    sum += values[at + k];
  }
  for (let k = 0; k < width; k++) values[at + k] /= sum;
}

/** The mean loss of predictions. That of classes is the log loss. */
export function meanLoss(loss: Loss, predictions: Float64Array, labels: Float64Array, weights?: Float64Array): number {
  const width = predictions.length / labels.length;
  const losses = new Float64Array(labels.length);
  for (let row = 0; row < labels.length; row++) {
    if (loss.name === 'squared') losses[row] = (predictions[row] - labels[row]) ** 2;
    else if (loss.name === 'huber')
      losses[row] = Math.sqrt((predictions[row] - labels[row]) ** 2 + loss.width ** 2) - loss.width;
    else if (loss.name === 'quantile') {
      for (let k = 0; k < width; k++) {
        const error = labels[row] - predictions[row * width + k];
        losses[row] += Math.max(loss.levels[k] * error, (loss.levels[k] - 1) * error) / width;
      }
    } else losses[row] = -Math.log(Math.max(Number.EPSILON, predictions[row * width + labels[row]]));
  }
  return weightedMean(losses, weights);
}

/** A loss at work on the training rows of a boosting run. */
export class Objective {
  private readonly labels: Float32Array;
  private readonly weights: Float32Array;
  private readonly scores: Float32Array;
  private readonly rows: Int32Array;
  private readonly residuals: Float64Array;
  private readonly residualWeights: Float64Array;

  constructor(
    private readonly space: BoostingSpace,
    private readonly link: Link,
    { labels, weights }: Samples,
  ) {
    this.labels = space.memory.view('labels', Float32Array);
    this.weights = space.memory.view('weights', Float32Array);
    this.scores = space.memory.view('scores', Float32Array);
    this.rows = space.memory.view('rows', Int32Array);
    this.residuals = new Float64Array(link.loss.name === 'quantile' ? labels.length : 0);
    this.residualWeights = new Float64Array(this.residuals.length);
    const meanWeight = weights ? weightedMean(weights) : 1;
    for (let row = 0; row < labels.length; row++) {
      this.labels[row] = (labels[row] - link.centre) / link.scale;
      this.weights[row] = weights ? weights[row] / meanWeight : 1;
    }
  }

  computeGradients(): void {
    const { memory, trainCount, stride } = this.space;
    const { kernels, at } = memory;
    const { loss } = this.link;
    const common = [at.scores, at.labels, at.weights, trainCount, at.pairs] as const;
    if (loss.name === 'squared') kernels.squaredGradients(...common);
    else if (loss.name === 'huber') kernels.huberGradients(...common, loss.width / this.link.scale);
    else if (loss.name === 'logistic') kernels.logisticGradients(...common);
    else if (loss.name === 'softmax') kernels.softmaxGradients(...common, loss.classes, stride);
    else for (const [output, level] of loss.levels.entries()) this.pinballGradients(output * stride, level);
  }

  private pinballGradients(first: number, level: number): void {
    const { labels, weights, scores } = this;
    const pairs = this.space.memory.view('pairs', Float32Array);
    for (let row = 0; row < this.space.trainCount; row++) {
      // A label that equals its score pulls neither way, so that heavy ties do not hide the rest.
      const score = scores[first + row];
      const slope = Number(score > labels[row]) * (1 - level) - Number(score < labels[row]) * level;
      pairs[2 * (first + row)] = slope * weights[row];
      pairs[2 * (first + row) + 1] = weights[row];
    }
  }

  /** The step that best lowers the loss in a leaf. The pinball loss has no curvature, so its step is a quantile. */
  leafStep(leaf: Leaf, output: number, l2: number): number {
    const { loss } = this.link;
    if (leaf.end === leaf.start || leaf.hessian <= 0) return 0;
    if (loss.name !== 'quantile') {
      const step = -leaf.gradient / (leaf.hessian + l2);
      return loss.name === 'squared' || loss.name === 'huber'
        ? step
        : Math.max(-LARGEST_ODDS_STEP, Math.min(LARGEST_ODDS_STEP, step));
    }
    const { residuals, residualWeights, rows, labels, scores, weights } = this;
    const first = output * this.space.stride;
    const count = leaf.end - leaf.start;
    for (let i = 0; i < count; i++) {
      const row = rows[leaf.start + i];
      residuals[i] = labels[row] - scores[first + row];
      residualWeights[i] = weights[row];
    }
    return selectQuantile(residuals, residualWeights, count, loss.levels[output]);
  }
}
