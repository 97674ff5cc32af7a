import type { ProblemSpec } from '../../core/problem.js';
import { cellAt, columnLength, isMissing, numberColumn, textAt } from '../../data/columns.js';
import { cellError, convertColumn, presentValues } from '../../data/convert.js';
import { concatColumns, takeColumn } from '../../data/rows.js';
import type { Cell, Column, ColumnSchema } from '../../data/table.js';
import { parseBoolean } from '../../data/text/words.js';
import { invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { checkLevels, DECILES, mergeLevels } from '../../support/quantile-levels.js';
import type { Loss } from '../../training/losses.js';
import { findTabularMetric } from './metrics.js';

export const PROBLEM_KINDS = ['binary', 'multiclass', 'regression', 'quantile'] as const;
export type ProblemKind = (typeof PROBLEM_KINDS)[number];

/** What a tabular model predicts. It is plain data, and is saved with the model. */
export interface Goal {
  kind: ProblemKind;
  target: ColumnSchema;
  /** The names of the classes, in sorted order; none for a numeric target. */
  classes: string[];
  /** A row for each class, typed and spelled as it was given. */
  classValues: Column;
  /** The index of the positive class of a binary problem. */
  positive: number;
  /** The ascending levels of a quantile problem. */
  quantiles: number[];
  /** From the problem's options. A direction is 1 where the prediction may only rise with the column, or -1. */
  monotone?: { name: string; direction: number }[];
  objective?: 'poisson' | 'tweedie';
  tweediePower?: number;
}

/** Whole numbers are taken for classes up to this many distinct values, when each has enough rows on average. */
export const MOST_INFERRED_CLASSES = 20;
const ROWS_PER_INFERRED_CLASS = 5;

export function isClassification(goal: Pick<Goal, 'kind'>): boolean {
  return goal.kind === 'binary' || goal.kind === 'multiclass';
}

/** The numbers that a model gives for one row. */
export function outputWidth(goal: Goal): number {
  return goal.classes.length || goal.quantiles.length || 1;
}

/** A quantile problem as a plain regression. Any other is returned as it is. */
export function withoutQuantiles(goal: Goal): Goal {
  return goal.kind === 'quantile' ? { ...goal, kind: 'regression', quantiles: [] } : goal;
}

/** The loss that suits a goal. */
export function lossOf(goal: Goal): Loss {
  if (goal.kind === 'binary') return { name: 'logistic' };
  if (goal.kind === 'multiclass') return { name: 'softmax', classes: goal.classes.length };
  return goal.kind === 'quantile' ? { name: 'quantile', levels: goal.quantiles } : { name: 'squared' };
}

/** The first row of each distinct value. */
function distinctRows(column: Column & ({ codes: Int32Array } | { values: Float64Array })): number[] {
  const keys = 'codes' in column ? column.codes : column.values;
  const rows = new Map<number, number>();
  for (let row = 0; row < keys.length; row++)
    if (!rows.has(keys[row]) && !isMissing(column, row)) rows.set(keys[row], row);
  return [...rows.values()];
}

/** Numbers with a stray word among them are a numeric target with a fault, not hundreds of classes. */
function mostlyNumbers(column: Column): boolean {
  if (column.type !== 'text' || column.role) return false;
  const values = presentValues(column);
  const numbers = values.filter((text) => /^[+-]?(?:[1-9]\d*|0)(?:[.,]\d+)?$/.test(text)).length;
  return numbers > MOST_INFERRED_CLASSES && numbers < values.length && numbers >= 0.8 * values.length;
}

function inferKind(column: Column, distinct: number[], spec: ProblemSpec): ProblemKind {
  const named = PROBLEM_KINDS.find((kind) => kind === spec.task);
  if (named) return named;
  if (spec.quantiles?.length) return 'quantile';
  const classes = distinct.length === 2 ? 'binary' : 'multiclass';
  const possible = spec.metric ? findTabularMetric(spec.metric).kinds : PROBLEM_KINDS;
  const numeric = possible.find((kind) => !isClassification({ kind }));
  if (!numeric || (spec.positiveLabel ?? null) !== null || spec.categorical?.includes(column.name)) return classes;
  if (column.type === 'number' && possible.every((kind) => !isClassification({ kind }))) return numeric;
  if (column.type !== 'number') return mostlyNumbers(column) ? numeric : classes;
  const few = distinct.length <= Math.min(MOST_INFERRED_CLASSES, column.values.length / ROWS_PER_INFERRED_CLASS);
  const whole = few && distinct.every((row) => Number.isInteger(column.values[row]));
  return distinct.length === 2 || (whole && distinct.length > 2) ? classes : numeric;
}

function checkQuantiles(levels: number[] = []): number[] {
  checkLevels(levels, 'problem.quantiles');
  return mergeLevels(levels.length > 0 ? levels : DECILES);
}

/** The index of a class given in any type, such as "1" for 1 or "yes" for true; −1 when there is none. */
export function classIndex(goal: Pick<Goal, 'classes' | 'classValues'>, label: Cell): number {
  const { classes, classValues } = goal;
  const exact = classes.indexOf(String(label));
  if (exact >= 0) return exact;
  if (classValues.type === 'text') {
    if (typeof label === 'string') return -1;
    return classes.findIndex(
      (name) => (typeof label === 'number' ? Number(name) : parseBoolean(name)) === Number(label),
    );
  }
  const value = typeof label === 'string' ? (parseBoolean(label) ?? Number(label)) : Number(label);
  return classes.findIndex((_, k) => Number(cellAt(classValues, k)) === value);
}

function positiveIndex(goal: Pick<Goal, 'kind' | 'classes' | 'classValues'>, label: Cell): number {
  if (goal.kind !== 'binary')
    throw invalidInput('problem.positive_label', `needs a binary problem, and this is ${goal.kind}`);
  const index = classIndex(goal, label);
  if (index < 0) throw unknownName('problem.positive_label', 'class', label, goal.classes);
  return index;
}

function classNames(classValues: Column): string[] {
  return Array.from({ length: columnLength(classValues) }, (_, k) => textAt(classValues, k));
}

/** Works out the kind of problem and its classes from the target column. What the spec says wins. */
export function inferGoal(column: Column, spec: ProblemSpec): Goal {
  const field = `column ${quote(column.name)}`;
  if (column.type === 'bytes' || column.type === 'list' || column.type === 'time') {
    throw invalidInput(field, `a target must hold numbers, text or booleans, and this is a ${column.type} column`);
  }
  const distinct = distinctRows(column);
  if (distinct.length === 0) throw invalidInput(field, 'the target has no values');
  const kind = inferKind(column, distinct, spec);
  if (spec.quantiles?.length && kind !== 'quantile') {
    throw invalidInput('problem.quantiles', `need the quantile task, and this is ${kind}`);
  }
  const { name } = column;
  const goal: Goal = {
    kind,
    target: { name, type: 'number' },
    classes: [],
    classValues: numberColumn(name, []),
    positive: 1,
    quantiles: [],
  };
  if (kind === 'quantile') goal.quantiles = checkQuantiles(spec.quantiles);
  if (isClassification(goal)) {
    checkLimit('max-classes', distinct.length, `classes in ${field}`);
    const key = (row: number): string | number => (column.type === 'text' ? textAt(column, row) : column.values[row]);
    const sorted = takeColumn(
      column,
      distinct.toSorted((a, b) => (key(a) < key(b) ? -1 : 1)),
    );
    Object.assign(goal, { target: { name, type: column.type }, classValues: sorted, classes: classNames(sorted) });
    if (distinct.length < 2 || (kind === 'binary' && distinct.length > 2)) {
      const needs = kind === 'binary' ? 'exactly' : 'at least';
      throw invalidInput(field, `a ${kind} problem needs ${needs} two classes, got ${listChoices(goal.classes)}`);
    }
  }
  if (spec.positiveLabel !== undefined && spec.positiveLabel !== null)
    goal.positive = positiveIndex(goal, spec.positiveLabel);
  return goal;
}

/** Labels as numbers or class indices, NaN where missing. A class that the goal lacks is −1. */
function encodeLabels(goal: Goal, column: Column): Float64Array {
  if (!isClassification(goal)) {
    const { values } = convertColumn(column, 'number');
    const infinite = values.findIndex((value) => Math.abs(value) === Infinity);
    if (infinite >= 0) throw cellError(column, infinite, 'is not a finite number');
    return values;
  }
  const known = new Map<Cell, number>();
  return new Float64Array(columnLength(column)).map((_, row) => {
    const cell = cellAt(column, row);
    if (cell === null) return Number.NaN;
    let index = known.get(cell);
    if (index === undefined) {
      index = goal.classes.indexOf(textAt(column, row));
      if (index < 0) index = classIndex(goal, cell);
      known.set(cell, index);
      checkLimit('max-classes', known.size, `classes in column ${quote(column.name)}`);
    }
    return index;
  });
}

/** Reads labels, NaN where missing. A multiclass goal comes back with any new classes after its own. */
export function readLabels(goal: Goal, column: Column): { goal: Goal; labels: Float64Array } {
  const labels = encodeLabels(goal, column);
  const first = isClassification(goal) ? labels.indexOf(-1) : -1;
  if (first < 0) return { goal, labels };
  if (goal.kind === 'binary') throw cellError(column, first, `is not one of the classes ${listChoices(goal.classes)}`);
  const typed = convertColumn(column, goal.target.type as 'text' | 'number' | 'boolean');
  const added = distinctRows(typed).filter((row) => labels[row] < 0);
  const classValues = concatColumns([goal.classValues, takeColumn(typed, added)]);
  const wider = { ...goal, classValues, classes: classNames(classValues) };
  return { goal: wider, labels: encodeLabels(wider, typed) };
}
