import { type WorkContext, warn } from '../../core/context.js';
import { checkValidationFraction, type Problem, type ProblemSpec } from '../../core/problem.js';
import type { TrainingData } from '../../core/task.js';
import { cellAt, columnSchema, findColumn } from '../../data/columns.js';
import { cellError, convertColumn } from '../../data/convert.js';
import { tableIn } from '../../data/dataset.js';
import { type Labels, takeLabels } from '../../data/feature-matrix.js';
import { readInputs } from '../../data/features/inputs.js';
import { takeRows } from '../../data/rows.js';
import type { Column, Table } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { classTotals } from '../../math/weighted.js';
import { invalidInput, listChoices, quote } from '../../support/errors.js';
import type { Arrival } from './arrival.js';
import { inputColumns, labelsAsWritten, targetAsMeant } from './columns.js';
import { decisionOfCosts } from './costs.js';
import { type Goal, inferGoal, isClassification, readLabels } from './goal.js';
import { findTabularMetric } from './metrics.js';
import { withObjective, withOptions } from './options.js';
import { readKeys } from './row-keys.js';
import { holdoutSplit } from './splits.js';

/** Rows as the user gave them, less the target, the weights and what is ignored. Every row has a label. */
export interface LabelledRows extends Labels {
  table: Table;
}

export interface TabularProblem extends Problem {
  task: 'tabular';
  goal: Goal;
  /** The request with everything inferred filled in. */
  spec: ProblemSpec;
  train: LabelledRows;
  validation?: LabelledRows;
  /** Set when `validation` was split off the training rows, and is not the user's own. */
  heldOut?: boolean;
  arrival?: Arrival;
  notes: string[];
}

const DEFAULT_METRICS = { binary: 'roc_auc', multiclass: 'log_loss', regression: 'rmse', quantile: 'pinball' };
const RARE_CLASS_ROWS = 5;

export function takeLabelled(given: LabelledRows, rows: ArrayLike<number>): LabelledRows {
  return { table: takeRows(given.table, rows), ...takeLabels(given, rows) };
}

/** The problem with validation data: the user's own, or a share of the training rows. */
export function holdOut(problem: TabularProblem, seed: number): TabularProblem {
  if (problem.validation) return problem;
  const { goal, train, spec } = problem;
  const split = holdoutSplit(goal, train, seed, spec.validationFraction);
  return {
    ...problem,
    train: takeLabelled(train, split.train),
    validation: takeLabelled(train, split.validation),
    heldOut: true,
  };
}

export function readWeights(column: Column): Float64Array {
  const { values } = convertColumn(column, 'number');
  const bad = values.findIndex((weight) => !(weight >= 0 && weight < Infinity));
  if (bad >= 0) throw cellError(column, bad, 'is not a weight, which must be a finite number from 0 up');
  return values;
}

/** The rows that have a label and some weight. */
export function usableRows({ labels, weights }: Omit<LabelledRows, 'table'>): Int32Array {
  return indices(labels.length).filter((row) => !Number.isNaN(labels[row]) && weights?.[row] !== 0);
}

function keepUsable(rows: LabelledRows, field: string, fewest: number, note: (text: string) => void): LabelledRows {
  const usable = usableRows(rows);
  const total = rows.labels.length;
  if (usable.length < fewest) {
    throw invalidInput(field, `needs at least ${fewest} rows with a label and a weight above 0, got ${usable.length}`);
  }
  if (usable.length === total) return rows;
  const reason = rows.weights ? 'no label or a weight of 0' : 'no label';
  note(`left out ${total - usable.length} of the ${total} rows of ${field}, which have ${reason}`);
  return takeLabelled(rows, usable);
}

export function targetName(spec: ProblemSpec, table: Table): string {
  if (spec.targets?.length === 1) return spec.targets[0];
  const names = listChoices(table.columns.map((column) => column.name));
  throw invalidInput(
    'problem.targets',
    `name one column to predict, got ${spec.targets?.length ?? 0}; valid choices: ${names}`,
  );
}

function describeGoal(goal: Goal): string {
  const head = `${quote(goal.target.name)} is a ${goal.kind} target`;
  if (!isClassification(goal)) return head;
  const positive = goal.kind === 'binary' ? `, of which ${quote(goal.classes[goal.positive])} is positive` : '';
  const hint =
    goal.kind === 'multiclass' && goal.target.type === 'number' ? '; set the task to regression for a quantity' : '';
  return `${head} with the classes ${listChoices(goal.classes)}${positive}${hint}`;
}

function checkSpec(spec: ProblemSpec, goal: Goal): string {
  checkValidationFraction(spec);
  if (spec.costs) decisionOfCosts(goal, spec.costs, 'problem.costs');
  for (const name of spec.extraMetrics ?? []) findTabularMetric(name, goal.kind, 'problem.extra_metrics');
  return findTabularMetric(spec.metric || DEFAULT_METRICS[goal.kind], goal.kind).name;
}

export function prepareProblem(given: TrainingData, asked: ProblemSpec, context: WorkContext): TabularProblem {
  const spec = withObjective(asked);
  const table = tableIn(given.data);
  const target = findColumn(table, targetName(spec, table), 'problem.targets');
  const weight = spec.weightColumn ? findColumn(table, spec.weightColumn, 'problem.weight_column') : undefined;
  if (weight === target) throw invalidInput('problem.weight_column', `${quote(target.name)} is the target`);
  const ignored = (spec.ignore ?? []).map((name) => findColumn(table, name, 'problem.ignore'));
  if (spec.idColumn) ignored.push(findColumn(table, spec.idColumn, 'problem.id_column'));
  const categorical = spec.categorical?.map((name) => findColumn(table, name, 'problem.categorical').name);
  const kept = table.columns.filter((column) => column !== target && column !== weight && !ignored.includes(column));
  if (kept.length === 0) throw invalidInput('data', `has no column to learn from beside ${quote(target.name)}`);

  const meant = targetAsMeant(table, target, { ...spec, categorical }, (text) => warn(context, text));
  let goal = withOptions(inferGoal(meant, { ...spec, categorical }), spec);
  const metric = checkSpec(spec, goal);
  const notes = [describeGoal(goal)];
  const columns = inputColumns(kept, meant, categorical ?? [], notes);
  const note = (text: string): void => {
    notes.push(text);
    warn(context, text);
  };
  const read = (source: Table, field: string, fewest: number): LabelledRows => {
    const labelled = readLabels(goal, labelsAsWritten(source, findColumn(source, target.name, field), goal.classes));
    goal = labelled.goal;
    const weights = weight && readWeights(findColumn(source, weight.name, field));
    const inputs =
      source === table ? { ...table, columns } : readInputs(source, columns.map(columnSchema), categorical);
    const keys = field === 'data' ? readKeys(table, target, spec) : {};
    return keepUsable({ table: inputs, labels: labelled.labels, weights, ...keys }, field, fewest, note);
  };
  const train = read(table, 'data', 2);
  const validation =
    given.validationData && read(tableIn(given.validationData, 'validation_data'), 'validation_data', 1);
  if (isClassification(goal)) {
    const totals = classTotals(train.labels, goal.classes.length);
    const rare = goal.classes.filter((_, k) => totals[k] < RARE_CLASS_ROWS);
    if (rare.length > 0)
      note(
        `these classes have under ${RARE_CLASS_ROWS} training rows, and will be hard to predict: ${listChoices(rare)}`,
      );
  }
  const filled: ProblemSpec = {
    ...spec,
    task: goal.kind,
    targets: [target.name],
    metric,
    categorical,
    weightColumn: weight?.name,
  };
  if (goal.kind === 'binary') filled.positiveLabel = cellAt(goal.classValues, goal.positive);
  if (goal.kind === 'quantile') filled.quantiles = goal.quantiles;
  return { task: 'tabular', metric, goal, spec: filled, train, validation, notes };
}
