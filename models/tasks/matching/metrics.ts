import type { MetricInfo } from '../../core/task.js';
import { averagePrecision, pearson, rocAuc, spearman } from '../../math/ranks.js';
import { weightedMean } from '../../math/weighted.js';
import { unknownName } from '../../support/errors.js';
import type { MatchGoal } from './goal.js';

type Kind = MatchGoal['kind'];

/** Predictions for pairs beside the truth. */
export interface PairOutcome {
  labels: number[];
  predicted: number[];
  weights: number[];
}

interface MatchingMetric extends MetricInfo {
  kinds: Kind[];
  /** Set when the predictions must be on the labels' scale, and not merely in their order. */
  calibrated?: boolean;
  /** Absent for the metrics of rankings. */
  score?(outcome: PairOutcome): number;
}

export const DEFAULT_METRICS = { binary: 'roc_auc', score: 'pearson', pairs: 'ndcg' };
export const DEFAULT_TOP_K = 10;
export const RANKING_METRICS = ['recall_at_k', 'ndcg'];

function meanOf(term: (label: number, predicted: number) => number): (outcome: PairOutcome) => number {
  return ({ labels, predicted, weights }) =>
    weightedMean(
      labels.map((label, i) => term(label, predicted[i])),
      weights,
    );
}

const safeLog = (value: number): number => Math.log(Math.max(Number.EPSILON, value));

/** Labels may lie anywhere from 0 to 1. */
export const logLoss = meanOf((label, share) => -label * safeLog(share) - (1 - label) * safeLog(1 - share));
const squaredError = meanOf((label, predicted) => (label - predicted) ** 2);

const MATCHES: Kind[] = ['binary', 'pairs'];
const LABELLED: Kind[] = ['binary', 'score'];
const higher = (name: string, kinds: Kind[], statistic: typeof pearson): MatchingMetric => ({
  name,
  direction: 'maximize',
  kinds,
  score: ({ labels, predicted, weights }) => statistic(labels, predicted, weights),
});

export const MATCHING_METRICS: MatchingMetric[] = [
  higher('roc_auc', MATCHES, rocAuc),
  higher('average_precision', MATCHES, averagePrecision),
  higher('pearson', LABELLED, pearson),
  higher('spearman', LABELLED, spearman),
  {
    name: 'accuracy',
    direction: 'maximize',
    kinds: MATCHES,
    calibrated: true,
    score: meanOf((label, share) => Number(label === Number(share > 0.5))),
  },
  { name: 'log_loss', direction: 'minimize', kinds: MATCHES, calibrated: true, score: logLoss },
  { name: 'rmse', direction: 'minimize', kinds: ['score'], calibrated: true, score: (o) => Math.sqrt(squaredError(o)) },
  ...RANKING_METRICS.map((name): MatchingMetric => ({ name, direction: 'maximize', kinds: [...MATCHES, 'score'] })),
];

export function metricsFor(kind: Kind): MatchingMetric[] {
  return MATCHING_METRICS.filter(({ kinds }) => kinds.includes(kind));
}

export function checkMetrics(names: string[], kind: Kind, field: string): void {
  const known = metricsFor(kind).map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw unknownName(field, 'metric for these pairs', unknown, known);
}

/** Metrics that are undefined on these pairs are left out. */
export function pairMetrics(kind: Kind, outcome: PairOutcome, calibrated: boolean): Record<string, number> {
  const possible = metricsFor(kind).filter((metric) => calibrated || !metric.calibrated);
  const scores = possible.map(({ name, score }) => [name, score?.(outcome)] as const);
  return Object.fromEntries(scores.filter((entry): entry is [string, number] => Number.isFinite(entry[1])));
}

/** `gains` holds each relevant candidate's label, from 0 to 1. One of a half or more counts as a match. */
export function rankingMetrics(
  queries: { ranked: number[]; gains: Map<number, number> }[],
  k: number,
): Record<string, number> {
  const discounted = (gains: number[]): number =>
    gains.slice(0, k).reduce((sum, gain, rank) => sum + gain / Math.log2(rank + 2), 0);
  const matches = (gains: number[]): number => gains.filter((gain) => gain >= 0.5).length;
  const [recalls, ratios]: number[][] = [[], []];
  for (const { ranked, gains } of queries) {
    const found = ranked.slice(0, k).map((candidate) => gains.get(candidate) ?? 0);
    const ideal = [...gains.values()].sort((a, b) => b - a);
    recalls.push(matches(found) / matches(ideal));
    ratios.push(discounted(found) / discounted(ideal));
  }
  return queries.length > 0 ? { recall_at_k: weightedMean(recalls), ndcg: weightedMean(ratios) } : {};
}
