import { listTabularMetrics } from '../evaluation/tabular-metrics.js';
import type { Task } from '../task.js';
import { evaluateTables, scoreOnValidation } from './evaluate.js';
import { PROBLEM_KINDS } from './goal.js';
import { prepareProblem, type TabularProblem } from './problem.js';
import { holdOut } from './splits.js';

/** Predicting one column of a table from the others. */
export const tabularTask: Task<TabularProblem> = {
  name: 'tabular',
  kinds: PROBLEM_KINDS,
  impliedBy: (spec) => Boolean(spec.targets?.length) && spec.horizon === undefined && !spec.queryColumn,
  metrics: () => listTabularMetrics().map(({ name, direction }) => ({ name, direction })),
  prepare: async (data, spec, context) => prepareProblem(data, spec, context),
  holdOut,
  score: scoreOnValidation,
  evaluate: evaluateTables,
};
