// The Bayes decision under unequal costs (Elkan, 2001): choose the class whose probability times the cost of missing
// it is the highest.
import { weightedMean } from '../../math/weighted.js';
import { invalidInput, quote, unknownName } from '../../support/errors.js';
import { classIndex, type Goal, isClassification } from './goal.js';
import type { Outcome } from './metrics.js';
import type { DecisionWeights } from './scoring.js';

/** `costs` holds, by class, what it costs to get a row of that class wrong. A class that is left out costs 1. */
export function decisionOfCosts(goal: Goal, costs: Record<string, number>, field: string): DecisionWeights {
  if (!isClassification(goal)) throw invalidInput(field, `are for classes, and this is a ${goal.kind} model`);
  const weights = goal.classes.map(() => 1);
  for (const [label, cost] of Object.entries(costs)) {
    const index = classIndex(goal, label);
    if (index < 0) throw unknownName(field, 'class', label, goal.classes);
    if (!(cost > 0 && cost < Infinity)) throw invalidInput(field, `${quote(label)} must cost more than 0, got ${cost}`);
    weights[index] = cost;
  }
  return weights;
}

/** Chooses the positive class where its probability is above the threshold. */
export function decisionOfThreshold(goal: Goal, threshold: number): DecisionWeights {
  if (goal.kind !== 'binary') {
    const remedy = isClassification(goal) ? '; give costs instead' : '';
    throw invalidInput('threshold', `needs a binary model, and this is a ${goal.kind} one${remedy}`);
  }
  if (!(threshold > 0 && threshold < 1)) {
    throw invalidInput('threshold', `must lie strictly between 0 and 1, got ${threshold}`);
  }
  return goal.positive === 1 ? [threshold, 1 - threshold] : [1 - threshold, threshold];
}

export function meanCost({ goal, labels, predicted, weights }: Outcome, costs: Record<string, number>): number {
  const byClass = decisionOfCosts(goal, costs, 'problem.costs');
  return weightedMean(
    labels.map((label, row) => (predicted[row] === label ? 0 : byClass[label])),
    weights,
  );
}
