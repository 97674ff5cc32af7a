// Gives a column the type that the user or a model asks for.
import { listChoices, quote } from '../../support/errors.js';
import { type ConvertOptions, convertColumn, isBooleanText, presentValues } from '../convert.js';
import { withoutValues } from '../rewrite.js';
import { columnFromValues, takeColumn } from '../rows.js';
import type { Column, ColumnSchema, TextColumn } from '../table.js';
import type { ColumnRule, Reading } from './options.js';

export const locateItem = (item: number): string => `item ${item + 1}`;

/** Cells such as `[1, 2, 3]`, or undefined when any cell is something else. */
export function parseLists(column: TextColumn): Column | undefined {
  if (!column.dictionary.every((text) => text[0] === '[' && text.endsWith(']'))) return undefined;
  try {
    const lists: unknown[] = column.dictionary.map((text) =>
      JSON.parse(text.replace(/\b(?:nan|None)\b(?=\s*[,\]])/gi, 'null')),
    );
    const rows = column.codes.map((code) => (code < 0 ? lists.length : code));
    return takeColumn(columnFromValues(column.name, [...lists, []]), rows);
  } catch (error) {
    if (error instanceof SyntaxError || error instanceof RangeError) return undefined;
    throw error;
  }
}

/** Gives a column the type that the options fix for it. The paths of files stay text, for the caller to load. */
function fixType(column: Column, { type, shape }: ColumnSchema, options: ConvertOptions): Column {
  if (type === 'bytes' && column.type === 'text') return column;
  // A table of series may hold in lists what training had in a long layout, or the other way round.
  if (type !== 'list' && column.type === 'list') {
    return { ...column, items: fixType(column.items, { name: column.name, type }, { ...options, locate: locateItem }) };
  }
  if (type !== 'list') return convertColumn(column, type, options);
  if (column.type === 'text') return parseLists(column) ?? column;
  if (column.type !== 'list' || column.shape || !shape) return column;
  const size = shape.reduce((product, length) => product * length, 1);
  return column.items.type !== 'list' && column.offsets.every((offset, row) => offset === row * size)
    ? { ...column, shape }
    : column;
}

/** `2020` and `202012` are times only when the user says so. */
function asPeriods(column: Column): Column {
  const text = convertColumn(column, 'text');
  const dictionary = text.dictionary.map((value) =>
    value.replace(/^([12]\d{3})(0[1-9]|1[0-2])?$/, (_, year, month = '01') => `${year}-${month}-01`),
  );
  return { ...text, dictionary };
}

/** The column with the type that its rule fixes, if it does. A model takes a third value of a boolean as unknown. */
export function asAsked(column: Column, rule: ColumnRule, reading: Reading, options: ConvertOptions): Column {
  const { fixed, asked } = rule;
  if (!fixed) return column;
  if (asked === 'time' && (column.type === 'number' || column.type === 'text'))
    return fixType(asPeriods(column), fixed, options);
  if (fixed.type !== 'boolean' || column.type !== 'text' || !reading.like) return fixType(column, fixed, options);
  const others = presentValues(column).filter((text) => !isBooleanText(text));
  if (others.length > 0)
    reading.warn(
      `column ${quote(column.name)} was true or false in training, so these are unknown: ${listChoices(others)}`,
    );
  return fixType(withoutValues(column, others), fixed, options);
}
