import { gather } from '../math/indices.js';
import { invalidInput, listChoices, quote } from '../support/errors.js';
import { checkLimit } from '../support/limits.js';
import {
  booleanColumn,
  columnLength,
  Dictionary,
  findColumn,
  isMissing,
  listColumn,
  numberColumn,
  renumber,
  tableOf,
  textAt,
  textColumn,
  timeColumn,
  type Value,
  valueAt,
} from './columns.js';
import { convertColumn } from './convert.js';
import type { Column, ListColumn, Table, TextColumn } from './table.js';

export function listLengths({ offsets }: ListColumn): Int32Array {
  return offsets.subarray(1).map((end, row) => end - offsets[row]);
}

/** A text column keeps its whole dictionary, so codes mean the same before and after. */
export function takeColumn(column: Column, rows: ArrayLike<number>): Column {
  if (column.type === 'text') return { ...column, codes: gather(column.codes, rows) };
  if (column.type === 'bytes') return { ...column, values: Array.from(rows, (row) => column.values[row]) };
  if (column.type !== 'list') return { ...column, values: gather(column.values, rows) };
  const lengths = Int32Array.from(rows, (row) => column.offsets[row + 1] - column.offsets[row]);
  const taken = listColumn(column.name, column.items, lengths, column.shape);
  const items = new Int32Array(taken.offsets[rows.length]);
  for (let i = 0; i < rows.length; i++) {
    for (let k = 0; k < lengths[i]; k++) items[taken.offsets[i] + k] = column.offsets[rows[i]] + k;
  }
  return { ...taken, items: takeColumn(column.items, items) };
}

export function takeRows(table: Table, rows: ArrayLike<number>): Table {
  return { rowCount: rows.length, columns: table.columns.map((column) => takeColumn(column, rows)) };
}

/** A view of the rows from `start` up to `end`: the values are not copied. */
export function sliceColumn(column: Column, start: number, end: number): Column {
  if (column.type === 'text') return { ...column, codes: column.codes.subarray(start, end) };
  if (column.type === 'bytes') return { ...column, values: column.values.slice(start, end) };
  if (column.type !== 'list') return { ...column, values: column.values.subarray(start, end) };
  const first = column.offsets[start];
  const offsets = column.offsets.subarray(start, end + 1).map((offset) => offset - first);
  return { ...column, offsets, items: sliceColumn(column.items, first, column.offsets[end]) };
}

export function sliceRows(table: Table, start: number, end = table.rowCount): Table {
  const stop = Math.min(end, table.rowCount);
  const first = Math.min(start, stop);
  return { rowCount: stop - first, columns: table.columns.map((column) => sliceColumn(column, first, stop)) };
}

export function hasValues(column: Column): boolean {
  for (let row = 0, count = columnLength(column); row < count; row++) if (!isMissing(column, row)) return true;
  return false;
}

function concatText(parts: TextColumn[], rowCount: number): TextColumn {
  const dictionary = new Dictionary();
  const codes = new Int32Array(rowCount);
  const translations = new Map<string[], Int32Array>();
  let row = 0;
  for (const part of parts) {
    const known = translations.get(part.dictionary) ?? new Int32Array(part.dictionary.length + 1).fill(-1);
    translations.set(part.dictionary, known);
    renumber(part.codes, known, (at) => dictionary.codeOf(textAt(part, at)), codes.subarray(row));
    row += part.codes.length;
  }
  return { ...parts[0], codes, dictionary: dictionary.values };
}

/** Joins one or more columns end to end. Where their types differ the result is text; an empty part fits any type. */
export function concatColumns(columns: Column[]): Column {
  if (columns.length === 1) return columns[0];
  const filled = columns.filter(hasValues);
  const model = filled[0] ?? columns[0];
  const type = filled.every((column) => column.type === model.type) ? model.type : 'text';
  const { name } = columns[0];
  const rowCount = columns.reduce((sum, column) => sum + columnLength(column), 0);
  if (type === 'text') {
    const parts = columns.map((column) => convertColumn(column, type));
    return concatText(parts, rowCount);
  }
  if (type === 'bytes') return { type, name, values: columns.flatMap((column) => convertColumn(column, type).values) };
  if (type === 'list') {
    const lists = columns.map((column) => convertColumn(column, type));
    const items = concatColumns(
      lists.map((list) => sliceColumn(list.items, list.offsets[0], list.offsets.at(-1) ?? 0)),
    );
    const sameShape = lists.every((list) => String(list.shape) === String(lists[0].shape));
    const lengths = lists.flatMap((list) => Array.from(listLengths(list)));
    return listColumn(name, items, lengths, sameShape ? lists[0].shape : undefined);
  }
  const values = new Float64Array(rowCount);
  let row = 0;
  for (const column of columns) {
    values.set(convertColumn(column, type).values, row);
    row += columnLength(column);
  }
  return { ...convertColumn(model, type), name, values };
}

/** Joins tables that have the same columns, in any order. */
export function concatTables(tables: Table[]): Table {
  if (tables.length <= 1) return tables[0] ?? tableOf([]);
  const namesOf = (table: Table): string => listChoices(table.columns.map((column) => column.name));
  const other = tables.find((table) => table.columns.length !== tables[0].columns.length);
  if (other) {
    throw invalidInput('table', `one part has the columns ${namesOf(tables[0])}, and another ${namesOf(other)}`);
  }
  const rowCount = tables.reduce((sum, table) => sum + table.rowCount, 0);
  checkLimit('max-rows', rowCount, 'rows of the table');
  const partsOf = (name: string, index: number): Column[] =>
    tables.map((table) =>
      table.columns[index].name === name ? table.columns[index] : findColumn(table, name, 'table'),
    );
  return tableOf(tables[0].columns.map(({ name }, index) => concatColumns(partsOf(name, index))));
}

/** Takes its type from the values: numbers, booleans, Dates, bytes or arrays. Strings and any mixture are text. */
export function columnFromValues(name: string, values: readonly unknown[], depth = 0): Column {
  checkLimit('max-nesting', depth, `depth of the lists in column ${quote(name)}`);
  // JSON has no NaN, so GluonTS and protobuf write it as a string.
  const absent = (value: unknown): boolean =>
    value === null || value === undefined || Number.isNaN(value) || value === 'NaN';
  const all = (test: (value: unknown) => boolean): boolean => values.every((value) => absent(value) || test(value));
  if (all((value) => typeof value === 'number' || (typeof value === 'bigint' && Number.isSafeInteger(Number(value))))) {
    return numberColumn(name, values as number[]);
  }
  if (all((value) => typeof value === 'boolean')) return booleanColumn(name, values as boolean[]);
  if (all((value) => value instanceof Date)) return timeColumn(name, values as number[], 'UTC');
  if (all((value) => value instanceof Uint8Array)) {
    return { type: 'bytes', name, values: values.map((value) => (value as Uint8Array | null) || new Uint8Array(0)) };
  }
  if (all((value) => Array.isArray(value) || ArrayBuffer.isView(value))) {
    const lists = values.map((value) => (absent(value) ? [] : (value as unknown[])));
    const items: unknown[] = [];
    for (const list of lists) for (const item of list) items.push(item);
    const lengths = lists.map((list) => list.length);
    return listColumn(name, columnFromValues(name, items, depth + 1), lengths);
  }
  const asText = (value: unknown): string => (typeof value === 'object' ? JSON.stringify(value) : String(value));
  const texts = values.map((value) => (absent(value) ? null : asText(value)));
  return textColumn(name, texts);
}

/** A row that lacks a field has a missing value there. */
export function tableFromRows(rows: readonly object[]): Table {
  const fields = new Map<string, unknown[]>();
  rows.forEach((row, index) => {
    for (const [name, value] of Object.entries(row)) {
      let values = fields.get(name);
      if (!values) {
        checkLimit('max-columns', fields.size + 1, 'columns of the table');
        values = new Array(rows.length).fill(null);
        fields.set(name, values);
      }
      values[index] = value;
    }
  });
  return { rowCount: rows.length, columns: [...fields].map(([name, values]) => columnFromValues(name, values)) };
}

export function rowsOf(table: Table): Record<string, Value>[] {
  return Array.from({ length: table.rowCount }, (_, row) =>
    Object.fromEntries(table.columns.map((column) => [column.name, valueAt(column, row)])),
  );
}
