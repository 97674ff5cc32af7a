// A linear model of long rows: one support vector machine for each class, or ridge regression.

import type { Labels } from '../../../data/feature-matrix.js';
import type { FeatureSamples } from '../../../data/features/pipeline.js';
import { gather, indices, spreadRows } from '../../../math/indices.js';
import { softmaxInPlace } from '../../../math/softmax.js';
import { weightedDeviation, weightedMean } from '../../../math/weighted.js';
import { checkLimit } from '../../../support/limits.js';
import { type Goal, isClassification } from '../goal.js';
import type { SparseRows } from '../scaling.js';
import { holdoutSplit } from '../splits.js';
import { DualFit, descend, rowProduct, squaredLengths } from './dual-descent.js';

export interface MarginModel {
  /** For each class, or for the second of two, or for the number. */
  coefficients: Float32Array[];
  classes: number;
  /** A number is centre + scale × score. Probabilities are the softmax of scale × scores. */
  centre: number;
  scale: number;
}

export const MARGIN_HYPERPARAMETERS = {
  l2: {
    type: 'float',
    min: 1e-4,
    max: 1e6,
    search: { type: 'float', low: 0.03, high: 30, log: true },
    description:
      'The penalty on squared coefficients, beside the summed loss. Unset, it is chosen on a fifth of the rows.',
  },
} as const;

/** For rows of about unit length. */
const PENALTIES = [30, 10, 3, 1, 0.3, 0.1, 0.03];
/** For too few rows to hold any out. */
const USUAL = { l2: 1, scale: 3 };
const FEWEST_ROWS = 20;
/** The penalty is chosen on this many of the classes. */
const TRIED_OUTPUTS = 6;
/** With more classes than are tried, the choice is noisy and slow, so it is among few. The last is LIBLINEAR's default. */
const MANY_CLASS_PENALTIES = [5, 1.5, 0.5];
const SCALES = Array.from({ length: 20 }, (_, i) => 0.5 * 1.2 ** i);
const SCALED_ROWS = 1_000;

function scoresOf({ coefficients, classes }: MarginModel, rows: SparseRows, chosen: Int32Array): Float64Array {
  const width = Math.max(1, classes);
  const scores = new Float64Array(chosen.length * width);
  for (const [k, own] of coefficients.entries()) {
    const place = k + width - coefficients.length;
    for (let i = 0; i < chosen.length; i++) scores[i * width + place] = rowProduct(rows, chosen[i], own);
  }
  return scores;
}

function outputsOf({ classes, centre, scale }: MarginModel, scores: Float64Array): Float64Array {
  const outputs = scores.map((score) => centre + scale * score);
  for (let at = 0; classes > 0 && at < outputs.length; at += classes) softmaxInPlace(outputs, at, classes);
  return outputs;
}

/** Temperature scaling. As in Platt's method, labels are smoothed, so that a few rows with no error leave some doubt. */
function fitScale(model: MarginModel, rows: SparseRows, heldOut: Int32Array, { labels, weights }: Labels): number {
  const { classes } = model;
  const chosen = gather(heldOut, spreadRows(heldOut.length, SCALED_ROWS));
  const scores = scoresOf(model, rows, chosen);
  const doubt = 1 / (chosen.length + 2);
  let best = { scale: USUAL.scale, loss: Infinity };
  for (const scale of SCALES) {
    const loss = outputsOf({ ...model, scale }, scores).reduce((sum, probability, at) => {
      const row = chosen[Math.floor(at / classes)];
      const share = at % classes === labels[row] ? 1 - doubt : doubt / (classes - 1);
      return sum - (weights?.[row] ?? 1) * share * Math.log(probability + Number.MIN_VALUE);
    }, 0);
    if (loss >= best.loss) break;
    best = { scale, loss };
  }
  return best.scale;
}

/** `rows` holds the rows of `train`, with a constant column for the intercept. */
export function fitMarginModel(
  goal: Goal,
  rows: SparseRows,
  train: FeatureSamples,
  given: number | undefined,
  limits: { seed: number; shouldStop(): boolean },
): MarginModel {
  const { labels } = train;
  const hinge = isClassification(goal);
  const classes = hinge ? goal.classes.length : 0;
  const outputs = classes > 2 ? classes : 1;
  checkLimit('max-network-weights', rows.width * outputs, "the linear model's coefficients");
  const meanWeight = train.weights ? weightedMean(train.weights) : 1;
  const weights = train.weights?.map((weight) => weight / meanWeight);
  const centre = hinge ? 0 : weightedMean(labels, weights);
  const scale = hinge ? USUAL.scale : weightedDeviation(labels) || 1;
  const problem = { rows, squares: squaredLengths(rows), weights, hinge };
  const fitOf = (k: number): DualFit => {
    const own = classes === 2 ? 1 : k;
    return new DualFit(problem, (row) => (hinge ? (labels[row] === own ? 1 : -1) : (labels[row] - centre) / scale));
  };
  const fits = Array.from(indices(outputs), fitOf);
  const model = { coefficients: fits.map((fit) => fit.coefficients), classes, centre, scale };

  let best = { l2: given ?? USUAL.l2, loss: Infinity };
  if (labels.length >= FEWEST_ROWS) {
    const split = holdoutSplit(goal, train, limits.seed, 0.2);
    const [learned, heldOut] = [Int32Array.from(split.train), Int32Array.from(split.validation)];
    const lossOf = ({ targetOf, coefficients }: DualFit): number =>
      heldOut.reduce((sum, row) => {
        const error = targetOf(row) - rowProduct(rows, row, coefficients);
        return hinge && error * targetOf(row) < 0 ? sum : sum + (weights?.[row] ?? 1) * error * error;
      }, 0);
    const tried = given === undefined ? Array.from(spreadRows(outputs, TRIED_OUTPUTS), fitOf) : [];
    const penalties = outputs > TRIED_OUTPUTS ? MANY_CLASS_PENALTIES : PENALTIES;
    for (const l2 of given === undefined ? penalties : []) {
      if (limits.shouldStop()) break;
      descend(tried, learned, l2, limits);
      const loss = tried.reduce((sum, fit) => sum + lossOf(fit), 0);
      if (loss >= best.loss) break;
      best = { l2, loss };
    }
    if (hinge && !limits.shouldStop()) {
      descend(fits, learned, best.l2, limits);
      model.scale = fitScale(model, rows, heldOut, train);
    }
  }
  descend(fits, indices(labels.length), best.l2, limits);
  return model;
}

export function predictMargins(model: MarginModel, rows: SparseRows): Float64Array {
  return outputsOf(model, scoresOf(model, rows, indices(rows.starts.length - 1)));
}
