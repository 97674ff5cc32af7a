import {
  type Column,
  type ColumnSchema,
  type ColumnType,
  checkLimit,
  columnLength,
  Dictionary,
  invalidInput,
  type ListColumn,
  listColumn,
  listLengths,
  numberColumn,
  quote,
  type Table,
  type TextColumn,
  textColumn,
  unknownName,
} from '../../../models/index.js';
import type { Column__Output, Column as ColumnMessage } from '../../../proto/generated/fitserve/v1/Column.js';
import type { ColumnSchema__Output } from '../../../proto/generated/fitserve/v1/ColumnSchema.js';
import type { ListValues__Output } from '../../../proto/generated/fitserve/v1/ListValues.js';
import type { Table__Output, Table as TableMessage } from '../../../proto/generated/fitserve/v1/Table.js';
import { toArray } from './fields.js';

const COLUMN_TYPES: ColumnType[] = ['number', 'text', 'boolean', 'time', 'bytes', 'list'];
const VALUE_FIELDS = ['numbers', 'strings', 'booleans', 'times', 'files'] as const;

function textFromWire({ name, strings, codes: given }: Column__Output, field: string): TextColumn {
  const distinct = textColumn(name, strings);
  if (given.length === 0) return distinct;
  const codes = new Int32Array(given.length);
  for (let row = 0; row < codes.length; row++) {
    const code = given[row];
    if (code < -1 || code >= strings.length) {
      throw invalidInput(field, `row ${row + 1} has code ${code}, but there are ${strings.length} strings`);
    }
    codes[row] = code < 0 ? -1 : distinct.codes[code];
  }
  return { ...distinct, codes };
}

function listFromWire(name: string, lists: ListValues__Output, field: string, depth: number): ListColumn {
  checkLimit('max-nesting', depth, `${field}: depth of lists`);
  const items: Column = lists.items
    ? columnFromWire({ ...lists.items, name }, field, depth + 1)
    : numberColumn(name, []);
  const count = columnLength(items);
  if (lists.shape.length > 0) {
    const size = lists.shape.reduce((product, axis) => product * axis, 1);
    if (!(size > 0) || count % size !== 0) {
      throw invalidInput(field, `${count} items do not make whole tensors of shape ${quote(lists.shape)}`);
    }
    const offsets = new Int32Array(count / size + 1).map((_, row) => row * size);
    return { type: 'list', name, items, offsets, shape: lists.shape };
  }
  const total = lists.lengths.reduce((sum, length) => sum + length, 0);
  if (total !== count) throw invalidInput(field, `the lengths add up to ${total}, but there are ${count} items`);
  return listColumn(name, items, lists.lengths);
}

function valuesFromWire(message: Column__Output, field: string, depth: number): Column {
  const { name, numbers, strings, codes, booleans, times, files, lists } = message;
  const given: string[] = VALUE_FIELDS.filter((candidate) => message[candidate].length > 0);
  if (lists) given.push('lists');
  if (codes.length > 0 && strings.length === 0) given.push('codes');
  if (given.length > 1) throw invalidInput(field, `set one kind of value, not ${given.join(' and ')}`);
  if (lists) return listFromWire(name, lists, field, depth);
  if (strings.length > 0 || codes.length > 0) return textFromWire(message, field);
  if (booleans.length > 0) return { type: 'boolean', name, values: Float64Array.from(booleans, Number) };
  if (times.length > 0)
    return { type: 'time', name, values: new Float64Array(times), zone: message.timeZone || undefined };
  if (files.length > 0) return { type: 'bytes', name, values: files };
  return { type: 'number', name, values: new Float64Array(numbers) };
}

/** `field` names the column in errors. */
function columnFromWire(message: Column__Output, field: string, depth = 1): Column {
  const column = valuesFromWire(message, field, depth);
  for (const row of message.missingRows) {
    if (row >= columnLength(column)) {
      throw invalidInput(field, `missing_rows names row ${row}, counted from 0, of ${columnLength(column)} rows`);
    }
    if (column.type === 'list') throw invalidInput(field, 'a list column marks a missing row by an empty list');
    if (column.type === 'text') column.codes[row] = -1;
    else if (column.type === 'bytes') column.values[row] = new Uint8Array();
    else column.values[row] = Number.NaN;
  }
  return column;
}

export function columnsFromWire(messages: Column__Output[], field: string): Column[] {
  checkLimit('max-columns', messages.length, `${field}: columns`);
  const names = new Set<string>();
  return messages.map((message, index) => {
    if (message.name === '') throw invalidInput(field, `column ${index + 1} has no name`);
    if (names.has(message.name)) throw invalidInput(field, `two columns are named ${quote(message.name)}`);
    names.add(message.name);
    return columnFromWire(message, `${field}, column ${quote(message.name)}`);
  });
}

export function tableFromWire(message: Table__Output, field = 'table'): Table {
  const columns = columnsFromWire(message.columns, field);
  if (columns.length === 0) throw invalidInput(field, 'has no columns');
  const rowCount = columnLength(columns[0]);
  const uneven = columns.find((column) => columnLength(column) !== rowCount);
  if (uneven) {
    const first = `${quote(columns[0].name)} has ${rowCount}`;
    throw invalidInput(field, `column ${quote(uneven.name)} has ${columnLength(uneven)} rows, but ${first}`);
  }
  checkLimit('max-rows', rowCount, `${field}: rows`);
  return { rowCount, columns };
}

function columnToWire(column: Column): ColumnMessage {
  const { name } = column;
  switch (column.type) {
    case 'number':
      return { name, numbers: toArray(column.values) };
    case 'text':
      return { name, strings: toArray(column.codes).map((code) => (code < 0 ? '' : column.dictionary[code])) };
    case 'time':
      return { name, times: toArray(column.values), timeZone: column.zone };
    case 'bytes':
      return { name, files: column.values };
    case 'boolean': {
      const { spelling } = column;
      const values = toArray(column.values);
      if (spelling) return { name, strings: values.map((value) => spelling[value] ?? '') };
      const missingRows = values.flatMap((value, row) => (Number.isNaN(value) ? [row] : []));
      return { name, booleans: values.map((value) => value === 1), missingRows };
    }
    case 'list': {
      const { shape } = column;
      const lengths = shape ? [] : toArray(listLengths(column));
      return { name, lists: { items: columnToWire(column.items), lengths, shape } };
    }
  }
}

/** Text goes out spelled in full, so that no client needs to handle `codes`. */
export function tableToWire(table: Table): TableMessage {
  return { columns: table.columns.map(columnToWire) };
}

function codedTextToWire({ name, codes, dictionary }: TextColumn): ColumnMessage {
  const used = new Dictionary();
  return { name, codes: toArray(codes).map((code) => used.codeOf(dictionary[code])), strings: used.values };
}

/** For requests, where each distinct text is best sent once. */
export function tableToCodedWire(table: Table): TableMessage {
  return {
    columns: table.columns.map((column) => (column.type === 'text' ? codedTextToWire(column) : columnToWire(column))),
  };
}

export function columnSchemaFromWire({ name, type, shape }: ColumnSchema__Output, field: string): ColumnSchema {
  const known = COLUMN_TYPES.find((candidate) => candidate === type);
  if (!known) throw unknownName(`${field}, column ${quote(name)}`, 'type', type, COLUMN_TYPES);
  return shape.length > 0 ? { name, type: known, shape } : { name, type: known };
}
