import { invalidInput, listChoices, quote, unknownName } from '../support/errors.js';
import type {
  BooleanColumn,
  Cell,
  Column,
  ColumnSchema,
  ListColumn,
  NumberColumn,
  Table,
  TextColumn,
  TimeColumn,
} from './table.js';
import { formatTime } from './time/zones.js';

type Maybe<Value> = Value | null | undefined;

function toFloats(values: ArrayLike<Maybe<number | boolean>>): Float64Array {
  if (values instanceof Float64Array) return values;
  const floats = new Float64Array(values.length);
  for (let i = 0; i < floats.length; i++) floats[i] = Number(values[i] ?? Number.NaN);
  return floats;
}

/** A Float64Array is used as it is, without a copy. */
export function numberColumn(name: string, values: ArrayLike<Maybe<number>>): NumberColumn {
  return { type: 'number', name, values: toFloats(values) };
}

export function booleanColumn(name: string, values: ArrayLike<Maybe<boolean | number>>): BooleanColumn {
  return { type: 'boolean', name, values: toFloats(values) };
}

export function timeColumn(name: string, milliseconds: ArrayLike<Maybe<number>>, zone?: string): TimeColumn {
  return { type: 'time', name, values: toFloats(milliseconds), ...(zone ? { zone } : {}) };
}

/** Numbers distinct strings in order of first appearance. The empty string is missing. */
export class Dictionary {
  readonly values: string[] = [];
  private readonly codes = new Map<string, number>();

  codeOf(value: Maybe<string>): number {
    if (!value) return -1;
    let code = this.codes.get(value);
    if (code === undefined) {
      code = this.values.push(value) - 1;
      this.codes.set(value, code);
    }
    return code;
  }
}

/**
 * Renumbers codes, calling `codeAt` for the first row that holds each. `known[code + 1]` keeps the answers, and starts
 * as -1. A function of its own, so that the loop is compiled once for every caller.
 */
export function renumber(
  given: Int32Array,
  known: Int32Array,
  codeAt: (row: number) => number,
  into: Int32Array,
): void {
  for (let row = 0; row < given.length; row++) {
    const slot = given[row] + 1;
    if (known[slot] < 0) known[slot] = codeAt(row);
    into[row] = known[slot];
  }
}

export function textColumn(name: string, values: ArrayLike<Maybe<string>>): TextColumn {
  const dictionary = new Dictionary();
  const codes = new Int32Array(values.length);
  for (let i = 0; i < codes.length; i++) codes[i] = dictionary.codeOf(values[i]);
  return { type: 'text', name, codes, dictionary: dictionary.values };
}

/** `items` holds the lists end to end, and `lengths` the number of items in each row. */
export function listColumn(name: string, items: Column, lengths: ArrayLike<number>, shape?: number[]): ListColumn {
  const offsets = new Int32Array(lengths.length + 1);
  for (let row = 0; row < lengths.length; row++) offsets[row + 1] = offsets[row] + lengths[row];
  return { type: 'list', name, offsets, items, ...(shape ? { shape } : {}) };
}

export function columnLength(column: Column): number {
  if (column.type === 'text') return column.codes.length;
  return column.type === 'list' ? column.offsets.length - 1 : column.values.length;
}

/** Checks that the columns have distinct names and equal lengths. */
export function tableOf(columns: Column[]): Table {
  const rowCount = columns.length > 0 ? columnLength(columns[0]) : 0;
  const names = new Set<string>();
  for (const column of columns) {
    const field = `column ${quote(column.name)}`;
    if (names.has(column.name)) throw invalidInput(field, 'the table has two columns of this name');
    names.add(column.name);
    if (columnLength(column) !== rowCount) {
      throw invalidInput(field, `has ${columnLength(column)} rows, but ${quote(columns[0].name)} has ${rowCount}`);
    }
  }
  return { rowCount, columns };
}

export function isMissing(column: Column, row: number): boolean {
  if (column.type === 'text') return column.codes[row] < 0;
  if (column.type === 'list') return column.offsets[row] === column.offsets[row + 1];
  return column.type === 'bytes' ? column.values[row].length === 0 : Number.isNaN(column.values[row]);
}

/** A cell, or the lists and files that a cell cannot hold. */
export type Value = Cell | Uint8Array | Value[];

/** Times come as ISO 8601 text, and a missing value as null. */
export function valueAt(column: Column, row: number): Value {
  if (column.type === 'list') {
    const first = column.offsets[row];
    return Array.from({ length: column.offsets[row + 1] - first }, (_, i) => valueAt(column.items, first + i));
  }
  if (isMissing(column, row)) return null;
  if (column.type === 'text') return column.dictionary[column.codes[row]];
  if (column.type === 'time') return formatTime(column.values[row], column.zone);
  return column.type === 'boolean' ? column.values[row] !== 0 : column.values[row];
}

/** As `valueAt`, with a list as JSON and a file as base64. */
export function cellAt(column: Column, row: number): Cell {
  const value = valueAt(column, row);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  return Array.isArray(value) ? JSON.stringify(value) : value;
}

/** A cell as text, with booleans spelled as in their source. A missing value is empty. */
export function textAt(column: Column, row: number): string {
  const cell = cellAt(column, row);
  if (column.type === 'boolean' && column.spelling && cell !== null) return column.spelling[cell ? 1 : 0];
  return String(cell ?? '');
}

/** What two spellings of one column name have in common. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .replace(/[\s_]+|(?<=[\p{L}\d])-(?=[\p{L}\d])/gu, ' ')
    .trim()
    .toLowerCase();
}

/** As `looseName`, and less all punctuation, which exporters replace: `Size (kg)` becomes the input `Size__kg_`. */
export function nameWords(name: string): string {
  return looseName(name.normalize('NFC').replace(/[^\p{L}\p{M}\p{N}]+/gu, ' '));
}

const LONGEST_SCANNED_LIST = 32;
const nameIndexes = new WeakMap<readonly unknown[], { length: number; byName: Map<string, number[]> }>();

/** Long lists are indexed once, so that finding every column of a wide table stays linear. */
function looseMatches<Item extends { name: string }>(items: readonly Item[], name: string): Item[] {
  let index = nameIndexes.get(items);
  if (index?.length !== items.length) {
    index = { length: items.length, byName: new Map() };
    for (const [position, item] of items.entries()) {
      const key = looseName(item.name);
      if (!index.byName.get(key)?.push(position)) index.byName.set(key, [position]);
    }
    if (items.length > LONGEST_SCANNED_LIST) nameIndexes.set(items, index);
  }
  return (index.byName.get(looseName(name)) ?? []).map((position) => items[position]);
}

/** Finds a column, or anything else with a name: exactly, or else ignoring case, stray spaces, underscores and hyphens. */
export function findNamed<Item extends { name: string }>(items: readonly Item[], name: string): Item | undefined {
  const isExact = (item: Item): boolean => item.name === name;
  const near = items.length <= LONGEST_SCANNED_LIST ? items.find(isExact) : undefined;
  if (near || items.length === 0) return near;
  const close = looseMatches(items, name);
  if (close.length <= 1) return close[0];
  const exact = close.find(isExact);
  if (exact) return exact;
  const choices = listChoices(close.map((item) => item.name));
  throw invalidInput(`column ${quote(name)}`, `could be any of ${choices}; spell it exactly`);
}

/** As `findNamed`, but a missing column is an error. `field` is the setting that named it. */
export function findColumn(table: Pick<Table, 'columns'>, name: string, field = 'data'): Column {
  const column = findNamed(table.columns, name);
  if (column) return column;
  const names = table.columns.map((candidate) => candidate.name);
  throw unknownName(field, 'column', name, names);
}

export function columnSchema(column: Column): ColumnSchema {
  const { name, type } = column;
  return column.type === 'list' && column.shape ? { name, type, shape: column.shape } : { name, type };
}

export function schemaOf(table: Pick<Table, 'columns'>): ColumnSchema[] {
  return table.columns.map(columnSchema);
}
