import type { Task } from '../../core/task.js';
import { findColumn, findNamed, schemaOf } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import { readInputs } from '../../data/features/inputs.js';
import { fitPipeline } from '../../data/features/pipeline.js';
import type { Table } from '../../data/table.js';
import { invalidInput, quote } from '../../support/errors.js';
import { labelsAsWritten } from './columns.js';
import { defineTabularModel } from './define.js';
import { evaluateTables, scoreOnValidation } from './evaluate.js';
import { PROBLEM_KINDS, readLabels } from './goal.js';
import { settleArrival } from './leakage/settle.js';
import { findTabularMetric, listTabularMetrics, registerTabularMetric, type TabularMetric } from './metrics.js';
import { TABULAR_OPTIONS } from './options.js';
import { holdOut, prepareProblem, type TabularProblem } from './problem.js';

function checkTestRows({ goal, spec, train }: TabularProblem, test: Table): void {
  const target = findColumn(test, goal.target.name, 'test_data');
  const { labels } = readLabels(goal, labelsAsWritten(test, target, goal.classes));
  if (labels.every(Number.isNaN))
    throw invalidInput('test_data', `${quote(goal.target.name)} has no label to score against`);
  // It may lack a column that no model reads, such as an id. Finding those takes a pass over the training rows.
  const complete = train.table.columns.every(({ name }) => findNamed(test.columns, name));
  const inputs = complete ? schemaOf(train.table) : fitPipeline(train.table, spec.categorical, true).pipeline.inputs;
  readInputs(test, inputs, spec.categorical);
}

function addMetric(metric: TabularMetric, field: string): void {
  if (metric.surrogate !== undefined) {
    for (const kind of metric.kinds) findTabularMetric(metric.surrogate, kind, `${field}.surrogate`);
  }
  registerTabularMetric(metric);
}

/** Predicting one column of a table from the others. */
export const tabularTask: Task<TabularProblem> = {
  name: 'tabular',
  kinds: PROBLEM_KINDS,
  impliedBy: (spec) => Boolean(spec.targets?.length) && spec.horizon === undefined && !spec.queryColumn,
  options: TABULAR_OPTIONS,
  evaluationOptions: ['by', 'importance', 'coverage', 'threshold'],
  fields: ['quantiles', 'positiveLabel', 'weightColumn', 'costs', 'groupColumn', 'orderColumn', 'split'],
  metrics: () => listTabularMetrics().map(({ name, direction }) => ({ name, direction })),
  extensions: { defineEstimator: defineTabularModel, addMetric },
  async prepare(data, spec, context) {
    const problem = prepareProblem(data, spec, context);
    if (data.testData) checkTestRows(problem, tableIn(data.testData, 'test_data'));
    return settleArrival(problem, context);
  },
  holdOut,
  score: scoreOnValidation,
  evaluate: evaluateTables,
};
