// The last step of reading a table of any format: the user's marks and choices, and the record of how it was read.
import { findColumn, findNamed } from '../columns.js';
import { withoutValues } from '../rewrite.js';
import { type Column, type Conventions, READER_VERSION, type Table } from '../table.js';
import { parseNumber } from '../text/parse-number.js';
import { noteColumn, type Reading } from './options.js';

/** The column with the marks missing. Among numbers, `-999` also stands for `-999.0`. */
export function withoutMarks(column: Column, marks: string[]): Column {
  if (marks.length === 0) return column;
  if (column.type === 'text') return withoutValues(column, marks);
  if (column.type === 'list') return { ...column, items: withoutMarks(column.items, marks) };
  if (column.type !== 'number') return column;
  const numbers = marks.flatMap((mark) => parseNumber(mark, '.') ?? parseNumber(mark, ',') ?? []);
  // A file of single precision holds -999.9 a little off.
  const all = [...numbers, ...numbers.filter((number) => !Number.isInteger(number)).map(Math.fround)];
  if (!column.values.some((value) => all.includes(value))) return column;
  return { ...column, values: column.values.map((value) => (all.includes(value) ? Number.NaN : value)) };
}

function conventionsOf(table: Table, reading: Reading): Conventions | undefined {
  const { encoding, separator, decimal, dateOrder, headerRow, missing, found } = reading;
  const columns = [...found.columns.values()].filter(({ name }) => findNamed(table.columns, name));
  const given = { encoding, separator, decimal, dateOrder, headerRow, missing, columns };
  const set = Object.entries(given).filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
  const all = { ...found.conventions, ...Object.fromEntries(set) };
  return Object.keys(all).length > 0 ? { version: READER_VERSION, ...all } : undefined;
}

export function finishTable(table: Table, reading: Reading): Table {
  // A file for a model may lack a column, such as the target, that the same options named in training.
  const named = (name: string, field: string): Column | undefined =>
    reading.like ? findNamed(table.columns, name) : findColumn(table, name, field);
  const asked = new Map(reading.types.map(({ name, type }) => [named(name, 'types (--type)'), type]));
  const kept = new Set(reading.keep.map((name) => named(name, 'keep (--keep)')));
  const columns = table.columns.map((given): Column => {
    const column = withoutMarks(given, reading.missing);
    const role = asked.get(given);
    if (column.type === 'text' && (role === 'text' || role === 'category')) {
      noteColumn(reading, column.name, { literal: true });
      return { ...column, role };
    }
    const mayBeId = column.type === 'text' || column.type === 'number';
    return mayBeId && kept.has(given) ? { ...column, keep: true } : column;
  });
  const conventions = conventionsOf(table, reading);
  const { asWritten } = reading.found;
  return { ...table, columns, ...(conventions && { conventions }), ...(asWritten.length > 0 && { asWritten }) };
}
