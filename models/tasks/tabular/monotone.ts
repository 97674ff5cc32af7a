// Monotone constraints, from the names of columns to the features that trees see.

import { findNamed } from '../../data/columns.js';
import { featureOrigins, type Pipeline } from '../../data/features/pipeline.js';
import type { Table } from '../../data/table.js';
import { invalidInput, quote, unknownName } from '../../support/errors.js';
import type { Json } from '../../support/json.js';
import type { Goal } from './goal.js';

/** 1 where the prediction may only rise with a column, and -1 where it may only fall. */
export type Constraints = { name: string; direction: number }[];

/** What became of a column of the training table. One that was dropped has no kinds. */
export interface ColumnUse {
  name: string;
  kinds: string[];
  firstFeature: number;
}

const DIRECTIONS = new Map(Object.entries({ increasing: 1, decreasing: -1, 1: 1, '+1': 1, '-1': -1, 0: 0 }));
const KIND_NAMES: Record<string, string> = {
  category: 'a category',
  date: 'a date',
  clock: 'a time of day',
  vector: 'a list',
};

/** Takes `{"price": -1}`, or `price:decreasing,area:increasing`. */
export function readMonotone(value: Json | undefined, field: string): Constraints {
  if (value === undefined) return [];
  const isMap = typeof value === 'object' && value !== null && !Array.isArray(value);
  const pairs = isMap
    ? Object.entries(value)
    : String(value)
        .split(',')
        .map((item) => item.split(/:(?=[^:]*$)/));
  return pairs.flatMap(([name, word]) => {
    const direction = DIRECTIONS.get(String(word).trim());
    if (direction !== undefined) return direction ? [{ name: name.trim(), direction }] : [];
    const example = 'as in price:decreasing,area:increasing';
    throw invalidInput(field, `needs a direction for each column, ${example}; got ${quote(value)}`);
  });
}

export const MONOTONE = {
  type: 'json',
  check: (value: Json, field: string): void => void readMonotone(value, field),
  description: 'Numeric columns that may move the prediction only one way, as in price:decreasing,area:increasing.',
} as const;

/** Also checks the goal's constraints, so that a wrong one fails before any training. */
export function columnUses(table: Table, pipeline: Pipeline, goal: Goal): ColumnUse[] {
  const origins = featureOrigins(pipeline);
  const firsts = new Map([...origins.entries()].reverse().map(([feature, input]) => [input, feature]));
  const inputs = new Map(pipeline.inputs.map(({ name }, input) => [name, input]));
  const uses = table.columns.map(({ name }) => {
    const input = inputs.get(name) ?? -1;
    return {
      name,
      kinds: pipeline.encodings[input]?.map(({ kind }) => kind) ?? [],
      firstFeature: firsts.get(input) ?? -1,
    };
  });
  featureDirections(goal.monotone ?? [], goal, uses);
  return uses;
}

/** The direction of each feature's effect on the score, for those that are constrained. */
export function featureDirections(
  constraints: Constraints,
  goal: Goal,
  columns: ColumnUse[],
  field = 'problem.options.monotone',
): Map<number, number> {
  if (constraints.length > 0 && goal.kind === 'multiclass') {
    const remedy = 'if the target is a quantity, set the task to regression';
    throw invalidInput(field, `needs a number or two classes to predict, and this target has more classes; ${remedy}`);
  }
  // The score is the log odds of the second class.
  const sign = goal.kind === 'binary' && goal.positive === 0 ? -1 : 1;
  const directions = new Map<number, number>();
  for (const { name, direction } of constraints) {
    const column = findNamed(columns, name);
    if (!column)
      throw unknownName(
        field,
        'input column',
        name,
        columns.map((own) => own.name),
      );
    const other = column.kinds.find((kind) => kind !== 'number' && kind !== 'flag');
    if (other) {
      const problem = `${quote(column.name)} is ${KIND_NAMES[other] ?? other}, and only a number can be constrained`;
      throw invalidInput(field, `${problem}; leave it out, or give the column as numbers in the order that you mean`);
    }
    if (column.kinds.length > 0) directions.set(column.firstFeature, sign * direction);
  }
  return directions;
}
