import type { Samples } from '../data/feature-matrix.js';
import { softmaxInPlace } from '../math/softmax.js';
import { classTotals, weightedDeviation, weightedMean, weightedQuantile } from '../math/weighted.js';

/** The absolute loss is the quantile loss at 0.5. */
export type Loss =
  | { name: 'squared' }
  /** Squared for errors under `width`, in the label's units, and absolute beyond. */
  | { name: 'huber'; width: number }
  /** The deviance of labels from 0 up, whose mean is learned as its logarithm. A power of 1 is Poisson's. */
  | { name: 'tweedie'; power: number }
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

export function fitLink(loss: Loss, { labels, weights, offsets }: Samples): Link {
  if (loss.name === 'logistic' || loss.name === 'softmax') {
    const totals = classTotals(labels, loss.name === 'softmax' ? loss.classes : 2, weights);
    const unit = totals.reduce((sum, total) => sum + total) / labels.length;
    const logs = Array.from(totals, (total) => Math.log(total / unit + 0.01));
    return { loss, base: loss.name === 'softmax' ? logs : [logs[1] - logs[0]], centre: 0, scale: 1 };
  }
  const centre = weightedMean(labels, weights);
  if (loss.name === 'tweedie') return { loss, base: [0], centre: 0, scale: centre };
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
  } else if (link.loss.name === 'tweedie') into[at] = link.scale * Math.exp(scores[0]);
  else {
    for (let k = 0; k < width; k++) into[at + k] = link.centre + link.scale * scores[k];
    if (width > 1) into.subarray(at, at + width).sort();
  }
}

/** Undefined for a negative label. A mean at or under zero counts as barely above it. */
function tweedieDeviance(power: number, label: number, predicted: number): number {
  const mean = Math.max(Number.EPSILON, predicted);
  if (power === 1) return 2 * ((label && label * Math.log(label / mean)) - label + mean);
  const [low, high] = [1 - power, 2 - power];
  return 2 * (label ** high / (low * high) - (label * mean ** low) / low + mean ** high / high);
}

/** The mean loss of predictions. That of classes is the log loss. */
export function meanLoss(loss: Loss, predictions: Float64Array, labels: Float64Array, weights?: Float64Array): number {
  const width = predictions.length / labels.length;
  const losses = new Float64Array(labels.length);
  for (let row = 0; row < labels.length; row++) {
    if (loss.name === 'squared') losses[row] = (predictions[row] - labels[row]) ** 2;
    else if (loss.name === 'huber')
      losses[row] = Math.sqrt((predictions[row] - labels[row]) ** 2 + loss.width ** 2) - loss.width;
    else if (loss.name === 'tweedie') losses[row] = tweedieDeviance(loss.power, labels[row], predictions[row]);
    else if (loss.name === 'quantile') {
      for (let k = 0; k < width; k++) {
        const error = labels[row] - predictions[row * width + k];
        losses[row] += Math.max(loss.levels[k] * error, (loss.levels[k] - 1) * error) / width;
      }
    } else losses[row] = -Math.log(Math.max(Number.EPSILON, predictions[row * width + labels[row]]));
  }
  return weightedMean(losses, weights);
}
