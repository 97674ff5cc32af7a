import type { ProblemSpec } from '../../core/problem.js';
import { classTotals } from '../../math/weighted.js';
import { type Goal, isClassification, outputWidth } from './goal.js';
import { findTabularMetric, type Outcome, usualMetrics } from './metrics.js';

/** The labels of some rows. */
export interface Truth {
  labels: Float64Array;
  weights?: Float64Array;
}

/** A factor on each class's probability before the largest is chosen. Without it, the likeliest class wins. */
export type DecisionWeights = number[];

function medians({ quantiles }: Goal, outputs: Float64Array): Float64Array {
  const width = quantiles.length;
  const above = quantiles.findIndex((level) => level >= 0.5);
  const high = above < 0 ? width - 1 : above;
  const low = above <= 0 ? high : high - 1;
  const share = high === low ? 0 : (quantiles[high] - 0.5) / (quantiles[high] - quantiles[low]);
  return new Float64Array(outputs.length / width).map((_, row) => {
    return (1 - share) * outputs[row * width + high] + share * outputs[row * width + low];
  });
}

/** One answer a row: the chosen class's index, the value, or the median of the quantiles. */
export function decide(goal: Goal, outputs: Float64Array, decision?: DecisionWeights): Float64Array {
  if (goal.kind === 'regression') return outputs;
  if (goal.kind === 'quantile') return medians(goal, outputs);
  const width = outputWidth(goal);
  const decided = new Float64Array(outputs.length / width);
  for (let row = 0; row < decided.length; row++) {
    let highest = -1;
    for (let k = 0; k < width; k++) {
      const value = outputs[row * width + k] * (decision ? decision[k] : 1);
      if (value > highest) {
        highest = value;
        decided[row] = k;
      }
    }
  }
  return decided;
}

export function outcomeOf(
  goal: Goal,
  { labels, weights }: Truth,
  outputs: Float64Array,
  decision?: DecisionWeights,
): Outcome {
  let predicted: Float64Array | undefined;
  return {
    goal,
    labels,
    weights,
    outputs,
    get predicted() {
      predicted ??= decide(goal, outputs, decision);
      return predicted;
    },
  };
}

/** The problem's metric, its extra metrics, and the usual ones of its kind. */
export function reportedMetrics(goal: Goal, spec: ProblemSpec): string[] {
  return [
    ...new Set([...(spec.metric ? [spec.metric] : []), ...(spec.extraMetrics ?? []), ...usualMetrics(goal.kind)]),
  ];
}

/** Metrics that are undefined on these rows are left out. */
export function scoreOutcome(outcome: Outcome, names: string[]): Record<string, number> {
  const scores = names.map((name) => [name, findTabularMetric(name, outcome.goal.kind).score(outcome)] as const);
  return Object.fromEntries(scores.filter(([, score]) => Number.isFinite(score)));
}

/** How far a metric is from its optimum: lower is better, and Infinity where it is undefined. */
export function errorOf(name: string, outcome: Outcome): number {
  const metric = findTabularMetric(name);
  const distance = metric.score(outcome) - metric.optimum;
  if (Number.isNaN(distance)) return Infinity;
  return metric.direction === 'minimize' ? distance : -distance;
}

/** The error by which outputs are compared during training: that of the metric, or of its smoother stand-in. */
export function selectionError(goal: Goal, metric: string, truth: Truth): (outputs: Float64Array) => number {
  const name = findTabularMetric(metric).surrogate ?? metric;
  return (outputs) => errorOf(name, outcomeOf(goal, truth, outputs));
}

/** Thresholds evenly spaced in log odds, or powers of each class's rarity. The middle or first changes nothing. */
function decisionCandidates(goal: Goal, truth: Truth): { candidates: DecisionWeights[]; plain: number } {
  if (goal.kind === 'binary') {
    const steps = 60;
    const candidates = Array.from({ length: 2 * steps + 1 }, (_, i) => [Math.exp((i - steps) / 10), 1]);
    return { candidates, plain: steps };
  }
  const totals = classTotals(truth.labels, goal.classes.length, truth.weights);
  const most = Math.max(...totals);
  const candidates = Array.from({ length: 13 }, (_, i) =>
    Array.from(totals, (total) => (most / (total || most)) ** (i / 10)),
  );
  return { candidates, plain: 0 };
}

/** Fits the decision to a metric of chosen classes. Errors are averaged with their neighbours', since they are noisy. */
export function fitDecision(
  goal: Goal,
  metric: string,
  truth: Truth,
  outputs: Float64Array,
): DecisionWeights | undefined {
  if (!isClassification(goal) || findTabularMetric(metric).needsProbabilities) return undefined;
  const { candidates, plain } = decisionCandidates(goal, truth);
  const errors = candidates.map((decision) => errorOf(metric, outcomeOf(goal, truth, outputs, decision)));
  const smoothed = errors.map((error, i) => (error + (errors[i - 1] ?? error) + (errors[i + 1] ?? error)) / 3);
  let best = plain;
  for (const [i, error] of smoothed.entries()) {
    const nearer = error === smoothed[best] && Math.abs(i - plain) < Math.abs(best - plain);
    if (error < smoothed[best] || nearer) best = i;
  }
  // A gain of a few rows is chance.
  const chance = 0.5 * Math.sqrt((errors[plain] * Math.abs(1 - errors[plain])) / truth.labels.length);
  return errors[plain] - errors[best] > Math.min(chance, 0.05 * errors[plain]) ? candidates[best] : undefined;
}

/** The probability of the positive class above which a binary model chooses it. */
export function thresholdOf(goal: Goal, decision: DecisionWeights = [1, 1]): number {
  return decision[1 - goal.positive] / (decision[0] + decision[1]);
}
