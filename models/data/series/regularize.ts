import { unknownName } from '../../support/errors.js';
import type { Column } from '../table.js';

type Merge = (merged: number, value: number, count: number) => number;

/** Each takes the result for `count - 1` values and one more. */
const AGGREGATES = new Map<string, Merge>([
  ['sum', (merged, value) => merged + value],
  ['mean', (merged, value, count) => merged + (value - merged) / count],
  ['min', (merged, value) => Math.min(merged, value)],
  ['max', (merged, value) => Math.max(merged, value)],
  ['first', (merged) => merged],
  ['last', (_, value) => value],
]);

export function aggregateNamed(name: string): Merge {
  const merge = AGGREGATES.get(name);
  if (!merge) throw unknownName('aggregate (--aggregate)', 'way to merge rows', name, AGGREGATES.keys());
  return merge;
}

/** Puts each row's value on its step, merging those that share one and leaving the other steps missing. */
export function spreadValues(values: Float64Array, steps: Float64Array, aggregate = 'first'): Float64Array {
  const merge = aggregateNamed(aggregate);
  const spread = new Float64Array(steps[steps.length - 1] + 1).fill(Number.NaN);
  let count = 0;
  for (let row = 0; row < steps.length; row++) {
    const step = steps[row];
    if (row > 0 && step !== steps[row - 1]) count = 0;
    if (Number.isNaN(values[row])) continue;
    spread[step] = ++count === 1 ? values[row] : merge(spread[step], values[row], count);
  }
  return spread;
}

/** Covariates that share a step are averaged, and categories take the first, unless `first` or `last` is asked for. */
export function spreadCovariate(column: Column, steps: Float64Array, aggregate: string | undefined): Column {
  const picking = aggregate === 'first' || aggregate === 'last';
  if (column.type === 'number' || column.type === 'boolean') {
    const values = spreadValues(column.values, steps, picking ? aggregate : 'mean');
    return column.type === 'number' || aggregate === undefined
      ? { ...column, values }
      : { type: 'number', name: column.name, values };
  }
  if (column.type !== 'text') return column;
  const codes = new Int32Array(steps[steps.length - 1] + 1).fill(-1);
  column.codes.forEach((code, row) => {
    if (code >= 0 && (aggregate === 'last' || codes[steps[row]] < 0)) codes[steps[row]] = code;
  });
  return { ...column, codes };
}
