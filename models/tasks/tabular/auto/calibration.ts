import { spreadRows } from '../../../math/indices.js';
import { softmaxInPlace } from '../../../math/softmax.js';
import { classTotals, weightedMean, weightedQuantile } from '../../../math/weighted.js';
import { type Goal, isClassification, outputWidth } from '../goal.js';
import { selectionError, type Truth } from '../scoring.js';
import type { Judge } from './blend.js';

export type Calibration =
  /** A probability p becomes prior × (p / prior + floor) ^ power, before the row is scaled to sum to 1. */
  | { kind: 'classes'; priors: number[]; floor: number; power: number }
  /** Each output becomes slope × itself + its offset. */
  | { kind: 'values'; slope: number; offsets: number[] };

const SAMPLED_ROWS = 10_000;
const FLOORS = [1e-6, 0.003, 0.015, 0.05, 0.15];
const NEWTON_STEPS = 4;
const POWERS = { least: 0.02, most: 4 };
/** A calibration that gains less than this share of the error is not worth its parameters. */
const LEAST_GAIN = 3e-4;

export function calibrate(calibration: Calibration | undefined, outputs: Float64Array): Float64Array {
  if (!calibration) return outputs;
  if (calibration.kind === 'values') {
    const { slope, offsets } = calibration;
    const moved = outputs.map((value, at) => slope * value + offsets[at % offsets.length]);
    if (offsets.length > 1)
      for (let at = 0; at < moved.length; at += offsets.length) moved.subarray(at, at + offsets.length).sort();
    return moved;
  }
  const { priors, floor, power } = calibration;
  const width = priors.length;
  const calibrated = new Float64Array(outputs.length);
  for (let at = 0; at < outputs.length; at += width) {
    let sum = 0;
    for (let k = 0; k < width; k++) {
      calibrated[at + k] = priors[k] * Math.exp(power * Math.log(outputs[at + k] / priors[k] + floor));
      sum += calibrated[at + k];
    }
    for (let k = 0; k < width; k++) calibrated[at + k] /= sum;
  }
  return calibrated;
}

/** Newton's method on the log loss, which is convex in the power. */
function fitPower(
  truth: Truth,
  outputs: Float64Array,
  priors: number[],
  floor: number,
): { power: number; loss: number } {
  const width = priors.length;
  const rows = spreadRows(truth.labels.length, Math.ceil((2 * SAMPLED_ROWS) / Math.sqrt(width)));
  const evidence = new Float64Array(rows.length * width);
  for (const [i, row] of rows.entries())
    for (let k = 0; k < width; k++) evidence[i * width + k] = Math.log(outputs[row * width + k] / priors[k] + floor);
  const logPriors = priors.map(Math.log);
  const shares = new Float64Array(width);
  let best = { power: 1, loss: Infinity };
  for (let step = 0, power = 1; step < NEWTON_STEPS; step++) {
    let [loss, slope, curvature] = [0, 0, 1e-9];
    for (let i = 0; i < rows.length; i++) {
      const weight = truth.weights?.[rows[i]] ?? 1;
      const label = truth.labels[rows[i]];
      for (let k = 0; k < width; k++) shares[k] = logPriors[k] + power * evidence[i * width + k];
      softmaxInPlace(shares, 0, width);
      let mean = 0;
      let squares = 0;
      for (let k = 0; k < width; k++) {
        mean += shares[k] * evidence[i * width + k];
        squares += shares[k] * evidence[i * width + k] ** 2;
      }
      loss -= weight * Math.log(shares[label]);
      slope += weight * (mean - evidence[i * width + label]);
      curvature += weight * (squares - mean * mean);
    }
    if (loss < best.loss) best = { power, loss };
    if (Math.abs(slope / curvature) < 0.005) break;
    power = Math.max(POWERS.least, power / 3, Math.min(POWERS.most, power - slope / curvature));
  }
  return best;
}

function fitClasses(goal: Goal, truth: Truth, outputs: Float64Array): Calibration {
  const totals = classTotals(truth.labels, goal.classes.length, truth.weights);
  const total = totals.reduce((sum, own) => sum + own);
  const priors = Array.from(totals, (own) => own / total + 0.1 / truth.labels.length);
  let best = { floor: 0, power: 1, loss: Infinity };
  for (const floor of FLOORS) {
    const fitted = fitPower(truth, outputs, priors, floor);
    if (fitted.loss >= best.loss) break;
    best = { floor, ...fitted };
  }
  return { kind: 'classes', priors, floor: best.floor || FLOORS[0], power: best.power };
}

function fitValues(goal: Goal, { labels, weights }: Truth, outputs: Float64Array): Calibration {
  const width = outputWidth(goal);
  if (goal.kind === 'quantile') {
    const errorsAt = (k: number): Float64Array => labels.map((label, row) => label - outputs[row * width + k]);
    return {
      kind: 'values',
      slope: 1,
      offsets: goal.quantiles.map((level, k) => weightedQuantile(errorsAt(k), weights, level)),
    };
  }
  const [mean, labelMean] = [weightedMean(outputs, weights), weightedMean(labels, weights)];
  // An offset could make a count negative.
  if (goal.objective) return { kind: 'values', slope: mean > 0 ? labelMean / mean : 1, offsets: [0] };
  const covariance = weightedMean(
    outputs.map((value, row) => (value - mean) * (labels[row] - labelMean)),
    weights,
  );
  const variance = weightedMean(
    outputs.map((value) => (value - mean) ** 2),
    weights,
  );
  const slope = variance > 0 ? Math.max(0, Math.min(1.5, covariance / variance)) : 1;
  return { kind: 'values', slope, offsets: [labelMean - slope * mean] };
}

/** Fits out-of-fold outputs to the truth. Undefined when they are as good without. */
export function fitCalibration(
  goal: Goal,
  metric: string,
  truth: Truth,
  outputs: Float64Array,
): Calibration | undefined {
  const calibration = isClassification(goal) ? fitClasses(goal, truth, outputs) : fitValues(goal, truth, outputs);
  const error = selectionError(goal, isClassification(goal) ? 'log_loss' : metric, truth);
  return error(calibrate(calibration, outputs)) < (1 - LEAST_GAIN) * error(outputs) ? calibration : undefined;
}

/** A regression's bias on later rows is the drift of those weeks. Taking it out would flatter the score, and not last. */
export function calibrationFor(
  { goal, metric, truth, forward }: Judge,
  outputs: Float64Array,
): Calibration | undefined {
  return forward && goal.kind === 'regression' ? undefined : fitCalibration(goal, metric, truth, outputs);
}
