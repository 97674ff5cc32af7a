// What a problem can ask of a table's model beside its metric: monotone constraints, and an objective.
import { type HyperparameterSchema, resolveHyperparameters } from '../../core/hyperparameters.js';
import type { ProblemSpec } from '../../core/problem.js';
import { invalidInput, quote } from '../../support/errors.js';
import type { Goal } from './goal.js';
import { MONOTONE, readMonotone } from './monotone.js';

export const TWEEDIE_POWER = {
  type: 'float',
  min: 1,
  max: 1.99,
  default: 1.5,
  description: 'The variance of a Tweedie target grows as this power of its mean.',
} as const;

export const TABULAR_OPTIONS = {
  monotone: MONOTONE,
  objective: {
    type: 'choice',
    values: ['poisson', 'tweedie', 'quantile'],
    description:
      'poisson suits counts, tweedie suits amounts that are often zero, and quantile learns problem.quantiles.',
  },
  tweedie_power: TWEEDIE_POWER,
} as const satisfies HyperparameterSchema;

const FIELD = 'problem.options';

/** An objective settles the kind of problem, and unless one is named, the metric. */
export function withObjective(spec: ProblemSpec): ProblemSpec {
  const { objective } = resolveHyperparameters(TABULAR_OPTIONS, spec.options, FIELD);
  if (!objective) return spec;
  const task = objective === 'quantile' ? objective : 'regression';
  if (spec.task && spec.task !== 'tabular' && spec.task !== task) {
    throw invalidInput(`${FIELD}.objective`, `${objective} needs the ${task} task, and this is ${quote(spec.task)}`);
  }
  return { ...spec, task, metric: spec.metric || (objective === 'quantile' ? undefined : `${objective}_deviance`) };
}

export function withOptions(goal: Goal, spec: ProblemSpec): Goal {
  const { objective, monotone, tweedie_power: power } = resolveHyperparameters(TABULAR_OPTIONS, spec.options, FIELD);
  const constraints = readMonotone(monotone, `${FIELD}.monotone`);
  return {
    ...goal,
    ...(constraints.length > 0 && { monotone: constraints }),
    ...(objective && objective !== 'quantile' && { objective }),
    ...(power !== TWEEDIE_POWER.default && { tweediePower: power }),
  };
}

/** Whether a model can do what the goal asks. Only `gbdt` takes constraints and objectives. */
export function meetsOptions(estimator: string, goal: Goal): boolean {
  return estimator === 'gbdt' || (!goal.monotone && !goal.objective);
}

export function checkMeetsOptions(estimator: string, goal: Goal): void {
  if (meetsOptions(estimator, goal)) return;
  const asked = goal.monotone ? 'keep monotone constraints' : 'learn a Poisson or Tweedie objective';
  throw invalidInput(FIELD, `${quote(estimator)} cannot ${asked}; use gbdt, or auto, which then trains only gbdt`);
}
