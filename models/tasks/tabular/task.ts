import type { Task } from '../../core/task.js';
import { findColumn, findNamed, schemaOf } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import type { Table } from '../../data/table.js';
import { invalidInput, quote } from '../../support/errors.js';
import { evaluateTables, scoreOnValidation } from './evaluate.js';
import { fitPipeline } from './features/pipeline.js';
import { PROBLEM_KINDS, readLabels } from './goal.js';
import { listTabularMetrics } from './metrics.js';
import { prepareProblem, readInputs, type TabularProblem } from './problem.js';
import { holdOut } from './splits.js';

function checkTestRows({ goal, spec, train }: TabularProblem, test: Table): void {
  const { labels } = readLabels(goal, findColumn(test, goal.target.name, 'test_data'));
  if (labels.every(Number.isNaN))
    throw invalidInput('test_data', `${quote(goal.target.name)} has no label to score against`);
  // It may lack a column that no model reads, such as an id. Finding those takes a pass over the training rows.
  const complete = train.table.columns.every(({ name }) => findNamed(test.columns, name));
  readInputs(test, complete ? schemaOf(train.table) : fitPipeline(train.table, spec.categorical, true).pipeline.inputs);
}

/** Predicting one column of a table from the others. */
export const tabularTask: Task<TabularProblem> = {
  name: 'tabular',
  kinds: PROBLEM_KINDS,
  impliedBy: (spec) => Boolean(spec.targets?.length) && spec.horizon === undefined && !spec.queryColumn,
  metrics: () => listTabularMetrics().map(({ name, direction }) => ({ name, direction })),
  async prepare(data, spec, context) {
    const problem = prepareProblem(data, spec, context);
    if (data.testData) checkTestRows(problem, tableIn(data.testData, 'test_data'));
    return problem;
  },
  holdOut,
  score: scoreOnValidation,
  evaluate: evaluateTables,
};
