import { Booster } from '../../trees/booster.js';
import { DEFAULT_BOOSTING } from '../../trees/hyperparameters.js';
import type { Loss } from '../../trees/losses.js';
import { spreadRows } from '../../trees/matrix.js';
import { classTotals, weightedDeviation, weightedMean } from '../../trees/weighted.js';
import { type FeatureSamples, takeSamples } from '../features/pipeline.js';
import { type Goal, isClassification, lossOf } from '../goal.js';

export const SCOUTED_ROWS = 6_000;
const SCOUT_TREES = 40;

/** The features that a few quick boosted trees use, in order of how much their splits gain. */
export function rankFeatures(goal: Goal, samples: FeatureSamples, seed: number): number[] {
  const loss: Loss = isClassification(goal) ? lossOf(goal) : { name: 'squared' };
  const train = takeSamples(samples, spreadRows(samples.labels.length, SCOUTED_ROWS));
  const settings = {
    ...DEFAULT_BOOSTING,
    learningRate: 0.2,
    leaves: 16,
    bins: 63,
    l2: 1,
    minLeafRows: 10,
    columnFraction: 0.6,
  };
  const booster = new Booster({ train, loss }, settings, { seed });
  while (booster.rounds < SCOUT_TREES / Math.sqrt(booster.link.base.length)) booster.addRound();
  const { gains } = booster;
  return [...gains.keys()].filter((feature) => gains[feature] > 0).sort((a, b) => gains[b] - gains[a]);
}

/** What derived features average: the label, or an indicator of each of the commonest classes. */
export function averagedTargets(goal: Goal, { labels }: FeatureSamples, mostClasses: number): Float32Array[] {
  if (!isClassification(goal)) {
    const mean = weightedMean(labels);
    const deviation = weightedDeviation(labels) || 1;
    return [new Float32Array(labels.map((label) => (label - mean) / deviation))];
  }
  const totals = classTotals(labels, goal.classes.length);
  const commonest = [...totals.keys()]
    .sort((a, b) => totals[b] - totals[a])
    .slice(0, goal.kind === 'binary' ? 1 : mostClasses);
  return commonest.map((k) => new Float32Array(labels.map((label) => Number(label === k))));
}
