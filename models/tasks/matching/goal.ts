import type { ProblemSpec } from '../../core/problem.js';
import { cellAt, columnLength, isMissing, textAt, textColumn } from '../../data/columns.js';
import { convertColumn } from '../../data/convert.js';
import type { Cell, Column, ColumnSchema } from '../../data/table.js';
import { parseBoolean } from '../../data/text/words.js';
import { invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import { classIndex, inferGoal, readLabels } from '../tabular/goal.js';

/** What is known of each pair. It is plain data, and is saved with the model. */
export type MatchGoal =
  | { kind: 'pairs' }
  | { kind: 'score'; target: ColumnSchema; low: number; high: number }
  | {
      kind: 'binary';
      target: ColumnSchema;
      /** Two rows, typed and spelled as they were given. With more classes, all but the match become one. */
      classValues: Column;
      classes: string[];
      positive: number;
      /** Whether the other class stands for several. */
      merged: boolean;
    };

function holdsScores(column: Column): boolean {
  if (column.type !== 'number') return false;
  return new Set(column.values.filter((value) => !Number.isNaN(value))).size > 2;
}

function scoreGoal(column: Column): MatchGoal {
  const target: ColumnSchema = { name: column.name, type: 'number' };
  const scores = finiteScores(column).filter((score) => !Number.isNaN(score));
  const [low, high] = [Math.min, Math.max].map((extreme) => scores.reduce((a, b) => extreme(a, b)));
  return { kind: 'score', target, low, high };
}

function finiteScores(column: Column): Float64Array {
  return readLabels(inferGoal(column, { task: 'regression' }), column).labels;
}

function binaryGoal(column: Column, label: Cell): MatchGoal {
  const { classes, classValues, target } = inferGoal(column, { task: 'multiclass' });
  const yes = classes.length === 2 ? classes.findIndex((name) => name === '1' || parseBoolean(name) === 1) : -1;
  const obvious = yes >= 0 && (classValues.type !== 'number' || Number(classes[1 - yes]) <= 0);
  if (label === null && !obvious) {
    const problem = `say which value of ${quote(column.name)} means a match; valid choices: ${listChoices(classes)}`;
    throw invalidInput('problem.positive_label', problem);
  }
  const positive = label === null ? yes : classIndex({ classes, classValues }, label);
  if (positive < 0) throw unknownName('problem.positive_label', 'class', label, classes);
  if (classes.length === 2) return { kind: 'binary', target, classes, classValues, positive, merged: false };
  const two = [`not_${classes[positive]}`, classes[positive]];
  return { kind: 'binary', target, classes: two, classValues: textColumn(column.name, two), positive: 1, merged: true };
}

export function inferMatchGoal(column: Column | undefined, { positiveLabel = null }: ProblemSpec): MatchGoal {
  if (column)
    return positiveLabel === null && holdsScores(column) ? scoreGoal(column) : binaryGoal(column, positiveLabel);
  if (positiveLabel === null) return { kind: 'pairs' };
  throw invalidInput('problem.positive_label', 'needs a target column that holds the labels');
}

export function positiveLabelOf(goal: MatchGoal): Cell | undefined {
  return goal.kind === 'binary' ? cellAt(goal.classValues, goal.positive) : undefined;
}

/** Scores as they are, or 1 for a match and 0 otherwise. NaN where the label is missing. */
export function readMatchLabels(goal: Exclude<MatchGoal, { kind: 'pairs' }>, column: Column): Float64Array {
  if (goal.kind === 'score') return finiteScores(convertColumn(column, 'number'));
  if (!goal.merged) {
    const { labels } = readLabels({ ...goal, quantiles: [] }, column);
    return labels.map((label) => (Number.isNaN(label) ? label : Number(label === goal.positive)));
  }
  return new Float64Array(columnLength(column)).map((_, row) => {
    return isMissing(column, row) ? Number.NaN : Number(textAt(column, row) === goal.classes[goal.positive]);
  });
}

/** A label on the scale from 0 to 1 that the networks learn. */
export function shareOf(goal: MatchGoal, label: number): number {
  return goal.kind === 'score' ? Math.min(1, Math.max(0, (label - goal.low) / (goal.high - goal.low))) : label;
}

export function labelOf(goal: MatchGoal, share: number): number {
  return goal.kind === 'score' ? goal.low + share * (goal.high - goal.low) : share;
}
