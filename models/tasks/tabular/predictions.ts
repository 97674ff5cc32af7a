import type { Signature } from '../../core/predictor.js';
import { findColumn, numberColumn } from '../../data/columns.js';
import { cellError, convertColumn } from '../../data/convert.js';
import { takeColumn } from '../../data/rows.js';
import type { Column, ColumnSchema, Table } from '../../data/table.js';
import { invalidInput, quote } from '../../support/errors.js';
import { type Goal, isClassification, outputWidth } from './goal.js';
import type { TabularProblem } from './problem.js';
import { type DecisionWeights, decide } from './scoring.js';

export const PREDICTION = 'prediction';

/** The columns beside `prediction`: `p_<class>`, or each quantile level. */
export function outputNames(goal: Goal): string[] {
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
