import type { PredictOptions, Predictor, Signature } from '../../core/predictor.js';
import { findColumn, numberColumn } from '../../data/columns.js';
import { cellError, convertColumn } from '../../data/convert.js';
import { tableIn } from '../../data/dataset.js';
import { takeColumn } from '../../data/rows.js';
import type { Column, ColumnSchema, Table } from '../../data/table.js';
import { invalidInput, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { type Goal, isClassification, outputWidth } from './goal.js';
import type { TabularProblem } from './problem.js';
import { type DecisionWeights, decide } from './scoring.js';

export const PREDICTION = 'prediction';

/** The columns beside `prediction`: `p_<class>`, or each quantile level. */
function outputNames(goal: Goal): string[] {
  return isClassification(goal) ? goal.classes.map((name) => `p_${name}`) : goal.quantiles.map(String);
}

/** `inputs` are the columns that the model reads. */
export function tabularSignature({ goal, spec }: TabularProblem, inputs: ColumnSchema[]): Signature {
  const numbers = outputNames(goal).map((name): ColumnSchema => ({ name, type: 'number' }));
  return {
    problem: spec,
    inputs,
    outputs: [{ name: PREDICTION, type: goal.target.type }, ...numbers],
    labels: [goal.target],
  };
}

/** The names to return, or undefined for all. */
function wantedColumns(goal: Goal, { outputs, quantiles }: PredictOptions): string[] | undefined {
  const unknownLevel = quantiles?.find((level) => !goal.quantiles.includes(level));
  if (unknownLevel !== undefined) throw unknownName('quantiles', 'level for this model', unknownLevel, goal.quantiles);
  if (!outputs?.length) return quantiles?.length ? [PREDICTION, ...new Set(quantiles.map(String))] : undefined;
  const names = [PREDICTION, ...outputNames(goal)];
  const unknown = outputs.find((name) => !names.includes(name));
  if (unknown !== undefined) throw unknownName('outputs', 'output', unknown, names);
  return [...new Set(outputs)];
}

/** Lays out a model's outputs for the user, with labels typed and spelled as they were given. */
export function predictionTable(goal: Goal, outputs: Float64Array, decision?: DecisionWeights): Table {
  const width = outputWidth(goal);
  const decided = decide(goal, outputs, decision);
  const first = isClassification(goal) ? takeColumn(goal.classValues, decided) : numberColumn(PREDICTION, decided);
  const others = outputNames(goal).map((name, k) =>
    numberColumn(
      name,
      decided.map((_, row) => outputs[row * width + k]),
    ),
  );
  return { rowCount: decided.length, columns: [{ ...first, name: PREDICTION }, ...others] };
}

export interface Answer {
  /** Row after row, `outputWidth(goal)` numbers each. */
  outputs: Float64Array;
  decision?: DecisionWeights;
  warnings?: string[];
}

/** A `Predictor.predict` from a function of the input table: it checks the request and lays out the answer. */
export function tabularPredict(
  goal: Goal,
  answer: (table: Table, member?: string) => Promise<Answer>,
  members: string[] = [],
): Predictor['predict'] {
  return async (input, options) => {
    const given = tableIn(input);
    checkLimit('max-output-values', given.rowCount * outputWidth(goal), 'predicted values');
    if (options.member && !members.includes(options.member))
      throw unknownName('member', 'member', options.member, members);
    const wanted = wantedColumns(goal, options);
    const { outputs, decision, warnings } = await answer(given, options.member || undefined);
    const table = predictionTable(goal, outputs, decision);
    return {
      kind: 'table',
      table: wanted ? { ...table, columns: wanted.map((name) => findColumn(table, name)) } : table,
      ...(warnings && { warnings }),
    };
  };
}

function finiteNumbers(column: Column): Float64Array {
  const { values } = convertColumn(column, 'number');
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) throw cellError(column, bad, 'is not a finite number');
  return values;
}

/**
 * The outputs in a table of predictions, or undefined when it has no probabilities. A class with no column has
 * probability 0, except that a binary problem needs only one of its two.
 */
export function readOutputs(goal: Goal, table: Table): Float64Array | undefined {
  if (goal.kind === 'regression') return finiteNumbers(findColumn(table, PREDICTION, 'predictions'));
  const names = outputNames(goal);
  const columns = names.map((name) => table.columns.find((column) => column.name === name));
  if (goal.kind === 'quantile' && columns.includes(undefined)) {
    throw invalidInput(
      'predictions',
      `need a column for the quantile level ${quote(names[columns.indexOf(undefined)])}`,
    );
  }
  if (!columns.some(Boolean)) return undefined;
  const values = columns.map((column) => column && finiteNumbers(column));
  const width = names.length;
  return new Float64Array(table.rowCount * width).map((_, at) => {
    const row = Math.floor(at / width);
    const k = at % width;
    const value = values[k]?.[row] ?? (goal.kind === 'binary' ? 1 - (values[1 - k]?.[row] ?? 0) : 0);
    const column = columns[k];
    if (column && isClassification(goal) && !(value >= 0 && value <= 1 + 1e-6))
      throw cellError(column, row, 'is not a probability');
    return value;
  });
}
