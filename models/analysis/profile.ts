// What the analyses ask of single columns.
import { columnLength, isMissing, textAt } from '../data/columns.js';
import { chooseEncodings } from '../data/features/choose.js';
import type { BooleanColumn, Column, NumberColumn, TextColumn, TimeColumn } from '../data/table.js';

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
