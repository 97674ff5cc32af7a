// A column's rows grouped by value, from which its ranks follow.
import type { Column, TextColumn } from '../data/table.js';
import { type ScalarColumn, sortedFinite } from './profile.js';

/** The rows in order of value, with the missing last. The rows of one value start at each of `starts` but the last. */
export interface Groups {
  order: Int32Array;
  starts: number[];
}

function lowerBound(sorted: Float64Array, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function codesAsNumbers({ codes }: TextColumn): Float64Array {
  const values = new Float64Array(codes);
  for (let row = 0; row < codes.length; row++) if (codes[row] < 0) values[row] = Number.NaN;
  return values;
}

/** Several analyses group the same columns. */
const grouped = new WeakMap<Column, Groups>();

/** Infinite values count as missing, as they do in training. */
export function groupRows(column: ScalarColumn): Groups {
  const groups = grouped.get(column) ?? groupValues(column.type === 'text' ? codesAsNumbers(column) : column.values);
  grouped.set(column, groups);
  return groups;
}

function groupValues(values: Float64Array): Groups {
  const sorted = sortedFinite(values);
  const order = new Int32Array(values.length);
  const placed = new Int32Array(sorted.length + 1);
  for (let row = 0; row < values.length; row++) {
    const start = Number.isFinite(values[row]) ? lowerBound(sorted, values[row]) : sorted.length;
    order[start + placed[start]++] = row;
  }
  const starts: number[] = [];
  for (let start = 0; start < values.length; start += placed[start]) starts.push(start);
  return { order, starts: [...starts, values.length] };
}

/** The rows that do not hold the commonest value. Chance agreement between columns shrinks with their number. */
export function informativeRows({ order, starts }: Groups): number {
  return order.length - starts.reduce((most, start, i) => Math.max(most, start - (starts[i - 1] ?? 0)), 0);
}

/** Each row's rank among the rows where `among` is finite, and NaN elsewhere. Ties share the mean of their ranks. */
export function ranksAmong({ order, starts }: Groups, among: Float64Array): Float64Array {
  const ranks = new Float64Array(order.length).fill(Number.NaN);
  for (let group = 1, below = 0; group < starts.length; group++) {
    let tied = 0;
    for (let i = starts[group - 1]; i < starts[group]; i++) if (Number.isFinite(among[order[i]])) tied++;
    for (let i = starts[group - 1]; i < starts[group]; i++) {
      if (Number.isFinite(among[order[i]])) ranks[order[i]] = below + (tied + 1) / 2;
    }
    below += tied;
  }
  return ranks;
}
