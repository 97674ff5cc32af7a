import { weightedDeviation, weightedMean } from '../../../math/weighted.js';
import { isClassification, outputWidth } from '../goal.js';
import type { LearningData } from '../learner.js';
import { fitTargetTransform, transformTarget } from '../target-transform.js';

/** What the portfolio needs to know of a table. */
export interface Shape {
  rows: number;
  features: number;
  numbers: number;
  /** With an indicator for each common category. */
  columns: number;
  outputs: number;
  /** Whether the target is numeric, has a long right tail, and loses much of it to a logarithm. */
  skewed: boolean;
  learnsQuantiles: boolean;
}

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
  return {
    rows,
    features,
    numbers: categoryCounts.filter((count) => count === 0).length,
    columns: categoryCounts.reduce((sum, count) => sum + (count ? Math.min(count, 12) + 2 : 1), 0),
    outputs,
    skewed: !isClassification(goal) && isSkewed(train.labels),
    learnsQuantiles: goal.kind === 'quantile',
  };
}
