// What the analyses ask of single columns.
import { columnLength, isMissing, textAt } from '../data/columns.js';
import type { BooleanColumn, Column, NumberColumn, TextColumn, TimeColumn } from '../data/table.js';
import { formatTime } from '../data/time/zones.js';
import { chooseEncodings } from '../tabular/features/choose.js';

export type NumericColumn = NumberColumn | BooleanColumn | TimeColumn;
export type ScalarColumn = NumericColumn | TextColumn;

export function isScalar(column: Column): column is ScalarColumn {
  return column.type !== 'bytes' && column.type !== 'list';
}

export function isNumeric(column: Column): column is NumericColumn {
  return isScalar(column) && column.type !== 'text';
}

export function countMissing(column: Column): number {
  let missing = 0;
  for (let row = columnLength(column) - 1; row >= 0; row--) if (isMissing(column, row)) missing++;
  return missing;
}

export function sortedFinite(values: Float64Array): Float64Array {
  const finite = new Float64Array(values.length);
  let count = 0;
  for (let row = 0; row < values.length; row++) if (Number.isFinite(values[row])) finite[count++] = values[row];
  return finite.subarray(0, count).sort();
}

export function countDistinct(sorted: Float64Array): number {
  let distinct = 0;
  for (let i = 0; i < sorted.length; i++) if (sorted[i] !== sorted[i - 1]) distinct++;
  return distinct;
}

/** How often each value occurs, the commonest first. Booleans are spelled as in `like`, so that two sets compare. */
export function valueCounts(column: TextColumn | BooleanColumn, like = column): Map<string, number> {
  const keys = column.type === 'text' ? column.codes : column.values;
  const size = column.type === 'text' ? column.dictionary.length : 2;
  const [counts, examples] = [new Int32Array(size), new Int32Array(size)];
  for (let row = 0; row < keys.length; row++)
    if (keys[row] >= 0 && counts[keys[row]]++ === 0) examples[keys[row]] = row;
  const spelling = (like.type === 'boolean' && like.spelling) || ['false', 'true'];
  const nameOf = (key: number): string => (column.type === 'text' ? textAt(column, examples[key]) : spelling[key]);
  const present = [...counts.keys()].filter((key) => counts[key] > 0).sort((a, b) => counts[b] - counts[a]);
  return new Map(present.map((key) => [nameOf(key), counts[key]]));
}

/** Whether training would drop the column as an id, or read it as prose. */
export function trainingRole(column: Column): 'id' | 'prose' | undefined {
  if (column.type !== 'text' && column.type !== 'number') return undefined;
  const choice = chooseEncodings(column, { categorical: false, mostNgrams: 0, keepIds: false });
  if (Array.isArray(choice)) return choice[0].kind === 'text' ? 'prose' : undefined;
  return choice.dropped === 'is an id' ? 'id' : undefined;
}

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

export function percent(share: number): string {
  const digits = share > 0.99 && share < 1 ? 4 : 2;
  return `${Number((100 * share).toPrecision(digits))}%`;
}

/** A value of the column, short enough for a sentence or a label. */
export function brief(column: NumericColumn, value: number): string {
  if (column.type === 'time') return formatTime(Math.round(value / 1000) * 1000, column.zone);
  return String(Math.abs(value) >= 1000 && Math.abs(value) < 1e15 ? Math.round(value) : Number(value.toPrecision(4)));
}
