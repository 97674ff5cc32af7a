import type { MetricInfo } from '../../core/task.js';
import { averagePrecision, confusionMatrix, rocAuc } from '../../math/ranks.js';
import { weightedDeviation, weightedMean } from '../../math/weighted.js';
import { FitserveError, invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import { meanLoss } from '../../training/losses.js';
import type { Goal, ProblemKind } from './goal.js';
import { TWEEDIE_POWER } from './options.js';

/** Predictions beside the truth. A class is given by its index in `goal.classes`. */
export interface Outcome {
  goal: Goal;
  labels: Float64Array;
  weights?: Float64Array;
  /** A class or a value for each row. */
  readonly predicted: Float64Array;
  /** Row after row: a probability for each class, a value for each quantile level, or the one value. */
  outputs: Float64Array;
}

export interface TabularMetric extends MetricInfo {
  /** The score of perfect predictions. */
  optimum: number;
  /** Whether it reads the probabilities in `outputs`. For one that does not, the decision threshold is fitted. */
  needsProbabilities: boolean;
  kinds: readonly ProblemKind[];
  /** A smoother metric that stands in for this one when stopping early and when weighting an ensemble. */
  surrogate?: string;
  /** NaN where it is undefined. */
  score(outcome: Outcome): number;
}

const metrics = new Map<string, TabularMetric>();

export function registerTabularMetric(metric: TabularMetric): void {
  if (metrics.has(metric.name)) {
    throw new FitserveError('already-exists', `there is already a tabular metric ${quote(metric.name)}`);
  }
  metrics.set(metric.name, metric);
}

export function listTabularMetrics(kind?: ProblemKind): TabularMetric[] {
  return [...metrics.values()].filter((metric) => !kind || metric.kinds.includes(kind));
}

export function findTabularMetric(name: string, kind?: ProblemKind, field = 'problem.metric'): TabularMetric {
  const metric = metrics.get(name);
  if (metric && (!kind || metric.kinds.includes(kind))) return metric;
  const choices = listTabularMetrics(kind).map((choice) => choice.name);
  if (!metric) throw unknownName(field, 'metric', name, choices);
  throw invalidInput(field, `${quote(name)} does not score a ${kind} problem; valid choices: ${listChoices(choices)}`);
}

interface ClassCounts {
  hits: number;
  actual: number;
  predicted: number;
}

function countClasses({ goal, labels, predicted, weights }: Outcome): ClassCounts[] {
  const matrix = confusionMatrix(labels, predicted, goal.classes.length, weights);
  return matrix.map((row, k) => ({
    hits: row[k],
    actual: row.reduce((sum, count) => sum + count),
    predicted: matrix.reduce((sum, other) => sum + other[k], 0),
  }));
}

/** The positive class's score, or the plain mean over the classes that occur or are predicted. 0/0 counts as 0. */
function byClass(score: (counts: ClassCounts) => number): (outcome: Outcome) => number {
  return (outcome) => {
    const { kind, positive } = outcome.goal;
    const counts = countClasses(outcome);
    const used = kind === 'binary' ? [counts[positive]] : counts.filter((own) => own.actual + own.predicted > 0);
    return weightedMean(used.map((own) => score(own) || 0));
  };
}

function balancedAccuracy(outcome: Outcome): number {
  return weightedMean(countClasses(outcome).flatMap(({ hits, actual }) => (actual > 0 ? [hits / actual] : [])));
}

function matthews(outcome: Outcome): number {
  const counts = countClasses(outcome);
  const sum = (term: (own: ClassCounts) => number): number => counts.reduce((total, own) => total + term(own), 0);
  const rows = sum((own) => own.actual);
  const covariance = rows * sum((own) => own.hits) - sum((own) => own.actual * own.predicted);
  const spread = (rows ** 2 - sum((own) => own.actual ** 2)) * (rows ** 2 - sum((own) => own.predicted ** 2));
  return spread > 0 ? covariance / Math.sqrt(spread) : 0;
}

/** Ranks the positive class against the rest, or takes the plain mean over the classes that occur. */
function oneAgainstRest(score: typeof rocAuc): (outcome: Outcome) => number {
  return ({ goal, labels, outputs, weights }) => {
    const width = goal.classes.length;
    const classes = goal.kind === 'binary' ? [goal.positive] : [...new Set(labels)];
    const scores = classes.map((k) => {
      const truth = labels.map((label) => Number(label === k));
      const probabilities = labels.map((_, row) => outputs[row * width + k]);
      return score(truth, probabilities, weights);
    });
    return weightedMean(scores);
  };
}

function squaredError({ predicted, labels, weights }: Outcome): number {
  return meanLoss({ name: 'squared' }, predicted, labels, weights);
}

function determination(outcome: Outcome): number {
  const variance = weightedDeviation(outcome.labels, outcome.weights) ** 2;
  return variance > 0 ? 1 - squaredError(outcome) / variance : Number.NaN;
}

function accuracy({ labels, predicted, weights }: Outcome): number {
  const right = labels.map((label, row) => Number(label === predicted[row]));
  return weightedMean(right, weights);
}

const CLASSES = ['binary', 'multiclass'] as const;
const ofDecisions = {
  direction: 'maximize',
  optimum: 1,
  needsProbabilities: false,
  kinds: CLASSES,
  surrogate: 'log_loss',
} as const;
const ofRanks = { ...ofDecisions, needsProbabilities: true } as const;
const ofErrors = {
  direction: 'minimize',
  optimum: 0,
  needsProbabilities: false,
  kinds: ['regression', 'quantile'],
} as const;

const BUILT_IN: TabularMetric[] = [
  { ...ofDecisions, name: 'accuracy', score: accuracy },
  { ...ofDecisions, name: 'balanced_accuracy', score: balancedAccuracy },
  { ...ofDecisions, name: 'f1', score: byClass((own) => (2 * own.hits) / (own.actual + own.predicted)) },
  { ...ofDecisions, name: 'precision', score: byClass((own) => own.hits / own.predicted) },
  { ...ofDecisions, name: 'recall', score: byClass((own) => own.hits / own.actual) },
  { ...ofDecisions, name: 'mcc', score: matthews },
  { ...ofRanks, name: 'roc_auc', score: oneAgainstRest(rocAuc) },
  { ...ofRanks, name: 'average_precision', score: oneAgainstRest(averagePrecision) },
  {
    ...ofErrors,
    name: 'log_loss',
    kinds: CLASSES,
    needsProbabilities: true,
    score: ({ outputs, labels, weights }) => meanLoss({ name: 'logistic' }, outputs, labels, weights),
  },
  { ...ofErrors, name: 'rmse', score: (outcome) => Math.sqrt(squaredError(outcome)) },
  {
    ...ofErrors,
    name: 'mae',
    score: ({ predicted, labels, weights }) =>
      2 * meanLoss({ name: 'quantile', levels: [0.5] }, predicted, labels, weights),
  },
  { ...ofErrors, name: 'r2', direction: 'maximize', optimum: 1, surrogate: 'rmse', score: determination },
  {
    ...ofErrors,
    name: 'pinball',
    kinds: ['quantile'],
    score: ({ goal, outputs, labels, weights }) =>
      meanLoss({ name: 'quantile', levels: goal.quantiles }, outputs, labels, weights),
  },
];

function deviance(name: string, powerOf: (goal: Goal) => number): TabularMetric {
  const score = ({ goal, predicted, labels, weights }: Outcome): number =>
    meanLoss({ name: 'tweedie', power: powerOf(goal) }, predicted, labels, weights);
  return { ...ofErrors, name, kinds: ['regression'], score };
}

/** Reported only when asked for, since most targets are neither counts nor amounts. */
const DEVIANCES = [
  deviance('poisson_deviance', () => 1),
  deviance('tweedie_deviance', ({ tweediePower }) => tweediePower ?? TWEEDIE_POWER.default),
];

for (const metric of [...BUILT_IN, ...DEVIANCES]) registerTabularMetric(metric);

/** The metrics that are reported unasked. Those of plug-ins are reported when a request names them. */
export function usualMetrics(kind: ProblemKind): string[] {
  return BUILT_IN.filter((metric) => metric.kinds.includes(kind)).map((metric) => metric.name);
}
