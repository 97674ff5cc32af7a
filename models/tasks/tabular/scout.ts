import type { FeatureMatrix } from '../../data/feature-matrix.js';
import { type FeatureSamples, takeSamples } from '../../data/features/pipeline.js';
import { spreadRows } from '../../math/indices.js';
import { classTotals, weightedDeviation, weightedMean } from '../../math/weighted.js';
import type { Loss } from '../../training/losses.js';
import { Booster, boostedPredictor } from '../../trees/booster.js';
import { DEFAULT_BOOSTING } from '../../trees/hyperparameters.js';
import { type Goal, isClassification, lossOf } from './goal.js';

export const SCOUTED_ROWS = 6_000;
const SCOUT_TREES = 40;
const SETTINGS = {
  ...DEFAULT_BOOSTING,
  learningRate: 0.2,
  leaves: 16,
  bins: 63,
  l2: 1,
  minLeafRows: 10,
  columnFraction: 0.6,
};

/** A few quick boosted trees, which show what matters in a table. */
export interface Scout {
  /** The features that the trees use, in order of how much their splits gain. */
  ranked: number[];
  predict(features: FeatureMatrix): Float64Array;
}

export function fitScout(goal: Goal, samples: FeatureSamples, seed: number): Scout {
  const loss: Loss = isClassification(goal) ? lossOf(goal) : { name: 'squared' };
  const train = takeSamples(samples, spreadRows(samples.labels.length, SCOUTED_ROWS));
  const booster = new Booster({ train, loss }, SETTINGS, { seed });
  while (booster.rounds < SCOUT_TREES / Math.sqrt(booster.link.base.length)) booster.addRound();
  const { gains } = booster;
  const ranked = [...gains.keys()].filter((feature) => gains[feature] > 0).sort((a, b) => gains[b] - gains[a]);
  return { ranked, predict: boostedPredictor(booster.model()) };
}

/**
 * What derived features average: the standardised label, or an indicator of each of the commonest classes. Each is
 * less its mean, or less the scout's prediction if one is given.
 */
export function averagedTargets(
  goal: Goal,
  { labels, features }: FeatureSamples,
  mostClasses: number,
  scout?: Scout,
): Float32Array[] {
  const predicted = scout?.predict(features);
  if (!isClassification(goal)) {
    const mean = weightedMean(labels);
    const deviation = weightedDeviation(labels) || 1;
    return [new Float32Array(labels.map((label, row) => (label - (predicted?.[row] ?? mean)) / deviation))];
  }
  const width = goal.classes.length;
  const totals = classTotals(labels, width);
  const commonest = [...totals.keys()]
    .sort((a, b) => totals[b] - totals[a])
    .slice(0, goal.kind === 'binary' ? 1 : mostClasses);
  return commonest.map(
    (k) =>
      new Float32Array(
        labels.map((label, row) => Number(label === k) - (predicted?.[row * width + k] ?? totals[k] / labels.length)),
      ),
  );
}
