import { weightedDeviation, weightedMean } from '../../../math/weighted.js';
import { isClassification, outputWidth } from '../goal.js';
import type { LearningData } from '../learner.js';
import { fitTargetTransform, transformTarget } from '../target-transform.js';

/** What the portfolio needs to know of a table. Times are rough guesses, in seconds of one core. */
export interface Shape {
  rows: number;
  features: number;
  numbers: number;
  /** With an indicator for each common category. */
  columns: number;
  outputs: number;
  /** Whether the target is numeric, has a long right tail, and loses much of it to a logarithm. */
  skewed: boolean;
  /** One quick boosted model. */
  boostingSeconds: number;
}

const TYPICAL_ROUNDS = 200;

function skewness(values: Float64Array): number {
  const mean = weightedMean(values);
  const deviation = weightedDeviation(values);
  return weightedMean(values.map((value) => ((value - mean) / deviation) ** 3));
}

function isSkewed(labels: Float64Array): boolean {
  const plain = skewness(labels);
  return plain > 0.75 && Math.abs(skewness(transformTarget(fitTargetTransform('log', labels), labels))) < plain / 2;
}

export function shapeOf({ goal, train }: LearningData): Shape {
  const { rowCount: rows, categoryCounts } = train.features;
  const features = categoryCounts.length;
  const outputs = goal.kind === 'binary' ? 1 : outputWidth(goal);
  const treeSeconds = 1e-4 + 8e-6 * features + rows * ((goal.kind === 'quantile' ? 6e-8 : 2e-8) + 1.3e-9 * features);
  return {
    rows,
    features,
    numbers: categoryCounts.filter((count) => count === 0).length,
    columns: categoryCounts.reduce((sum, count) => sum + (count ? Math.min(count, 12) + 2 : 1), 0),
    outputs,
    skewed: !isClassification(goal) && isSkewed(train.labels),
    boostingSeconds: TYPICAL_ROUNDS * outputs * treeSeconds,
  };
}

/** As many folds as leave time for several members. 1 stands for a single set of validation rows. */
export function foldCountFor({ rows, boostingSeconds }: Shape, coreSeconds: number): number {
  const fits = coreSeconds / boostingSeconds;
  if (fits < 25 || rows < 10) return 1;
  return fits < 150 || rows > 25_000 || rows < 40 ? 5 : 8;
}
