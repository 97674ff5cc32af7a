import type { Runtime } from '../../core/context.js';
import { withPredictor } from '../../core/load.js';
import type { SavedPredictor } from '../../core/predictor.js';
import { checkValidationFraction, type Problem, type ProblemSpec } from '../../core/problem.js';
import type { MetricInfo, ModelScores, Task } from '../../core/task.js';
import { findColumn } from '../../data/columns.js';
import { type Dataset, tableIn } from '../../data/dataset.js';
import { fingerprint } from '../../data/fingerprint.js';
import { takeRows } from '../../data/rows.js';
import type { Table } from '../../data/table.js';
import { invalidInput, quote, unknownName } from '../../support/errors.js';
import { deriveSeed, Random } from '../../support/random.js';
import type { HierarchyPredictor } from './predictor.js';

const HELD_OUT_SHARE = 0.1;
const MOST_HELD_OUT_ROWS = 512;

export interface ReconstructionProblem extends Problem {
  spec: ProblemSpec;
  target?: string;
  train: Table;
  validation?: Table;
}

/** The last two need a target. */
export const METRICS: MetricInfo[] = [
  ...['MSE', 'RMSE', 'MAE', 'energy', 'target_RMSE'].map((name): MetricInfo => ({ name, direction: 'minimize' })),
  { name: 'accuracy', direction: 'maximize' },
];

function checkMetrics(wanted: string[], available: string[], field: string): void {
  const unknown = wanted.find((name) => !available.includes(name));
  if (unknown !== undefined) throw unknownName(field, 'metric', unknown, available);
}

function tableWithRows(data: Dataset, field: string, fewestRows: number): Table {
  const table = tableIn(data, field);
  if (table.rowCount >= fewestRows) return table;
  throw invalidInput(field, `needs at least ${fewestRows} rows, got ${table.rowCount}`);
}

function scoreTable(saved: SavedPredictor, table: Table, runtime: Runtime): Promise<Record<string, number>> {
  return withPredictor(saved, runtime, (predictor) => (predictor as HierarchyPredictor).score(table));
}

/** Explaining each row by a few latent values, with or without a target. */
export const reconstructionTask: Task<ReconstructionProblem> = {
  name: 'reconstruction',
  kinds: [],
  impliedBy: () => false,
  metrics: () => METRICS,

  async prepare({ data, validationData, testData }, spec) {
    const table = tableWithRows(data, 'data', 2);
    if (testData) tableWithRows(testData, 'test_data', 1);
    const { targets = [], metric = 'MSE', extraMetrics = [] } = spec;
    if (targets.length > 1) throw invalidInput('problem.targets', `takes one column at most, got ${quote(targets)}`);
    if (spec.weightColumn) throw invalidInput('problem.weight_column', 'reconstruction takes no weights');
    checkValidationFraction(spec);
    const target = targets.length > 0 ? findColumn(table, targets[0], 'problem.targets') : undefined;
    const categorical = (spec.categorical ?? []).map((name) => findColumn(table, name, 'problem.categorical').name);
    const isClass =
      target && (target.type === 'text' || target.type === 'boolean' || categorical.includes(target.name));
    if (isClass) categorical.push(target.name);
    const unavailable = [isClass ? '' : 'accuracy', target && !isClass ? '' : 'target_RMSE'];
    const available = METRICS.flatMap(({ name }) => (unavailable.includes(name) ? [] : name));
    checkMetrics([metric], available, 'problem.metric');
    checkMetrics(extraMetrics, available, 'problem.extra_metrics');
    const ignored = (spec.ignore ?? []).map((name) => findColumn(table, name, 'problem.ignore'));
    if (spec.idColumn) ignored.push(findColumn(table, spec.idColumn, 'problem.id_column'));
    return {
      task: 'reconstruction',
      metric,
      spec: {
        ...spec,
        task: 'reconstruction',
        metric,
        targets: target && [target.name],
        categorical: [...new Set(categorical)],
      },
      target: target?.name,
      train: { ...table, columns: table.columns.filter((column) => column === target || !ignored.includes(column)) },
      validation: validationData && tableWithRows(validationData, 'validation_data', 1),
    };
  },

  holdOut(problem, seed) {
    if (problem.validation) return problem;
    const { train, spec } = problem;
    const wanted = spec.validationFraction
      ? spec.validationFraction * train.rowCount
      : Math.min(MOST_HELD_OUT_ROWS, HELD_OUT_SHARE * train.rowCount);
    const count = Math.max(1, Math.min(train.rowCount - 1, Math.round(wanted)));
    const order = new Random(deriveSeed(seed, 'holdout')).permutation(train.rowCount);
    return {
      ...problem,
      train: takeRows(train, order.slice(count).sort()),
      validation: takeRows(train, order.slice(0, count).sort()),
    };
  },

  score: (saved, problem, runtime) => scoreTable(saved, problem.validation ?? problem.train, runtime),

  async evaluate({ models, predictions, data, problem, options }, { runtime }) {
    if (predictions.length > 0) throw invalidInput('predictions', 'reconstruction scores stored models only');
    const table = tableWithRows(data, 'data', 1);
    const scores: ModelScores[] = [];
    for (const { name, predictor } of models) {
      const start = performance.now();
      const metrics = await scoreTable(predictor, table, runtime);
      checkMetrics(options.metrics ?? [], Object.keys(metrics), 'options.metrics');
      scores.push({ name, metrics, predictSeconds: (performance.now() - start) / 1000 });
    }
    return {
      scores,
      problem: { ...models[0].predictor.signature.problem, ...problem },
      options,
      dataFingerprint: fingerprint(data),
    };
  },
};
