import { type FitserveError, invalidInput, quote } from '../support/errors.js';
import {
  cellAt,
  columnLength,
  Dictionary,
  isMissing,
  listColumn,
  looseName,
  numberColumn,
  textAt,
  timeColumn,
} from './columns.js';
import type { Column, ColumnType, TextColumn, TimeColumn } from './table.js';
import { dateReadings, decimalReadings } from './text/conventions.js';
import { type DecimalMark, parseNumber } from './text/parse-number.js';
import { type DateOrder, type ParsedTime, parseTime, timeOfNumber } from './text/parse-time.js';
import { booleanSpelling, isMissingValue, parseBoolean } from './text/words.js';
import { instantOf, zoneFitting } from './time/zones.js';

export type ColumnOfType<Type extends ColumnType> = Extract<Column, { type: Type }>;

export interface ConvertOptions {
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  /** Names a row in errors: `row 1` for the first, by default. */
  locate?(row: number): string;
}

const NOUNS: Record<ColumnType, string> = {
  number: 'a number',
  text: 'text',
  boolean: 'true or false',
  time: 'a date or a time, such as "2024-01-31" or "2024-01-31T09:30"',
  bytes: 'the bytes of a file',
  list: 'a list',
};

export function cellError(column: Column, row: number, problem: string, options: ConvertOptions = {}): FitserveError {
  const place = options.locate?.(row) ?? `row ${row + 1}`;
  return invalidInput(`column ${quote(column.name)}, ${place}`, `${quote(cellAt(column, row))} ${problem}`);
}

/** The distinct values of a text column that could be a number, a time or a boolean. */
export function presentValues(column: TextColumn): string[] {
  return column.dictionary.map((text) => text.trim()).filter((text) => !isMissingValue(text));
}

function readBoolean(text: string): number | undefined {
  return /^[01](?:\.0)?$/.test(text) ? Number(text) : parseBoolean(text.normalize('NFKC'));
}

export const isBooleanText = (text: string): boolean => readBoolean(text) !== undefined;

/** Judges text by its first values. */
export function holdsTimes(column: Column): boolean {
  if (column.type !== 'text') return column.type === 'time';
  const sample = column.dictionary.slice(0, 20).map((text) => text.trim());
  return sample.length > 0 && sample.every((text) => /\D/.test(text)) && dateReadings(sample).fitting.length > 0;
}

/** Days such as 20240131 under any name, or any number that can stand for a time under a name such as `order_date`. */
export function holdsNumberedDates(column: Column): boolean {
  if (column.type !== 'number' || column.values.every(Number.isNaN)) return false;
  const named = /(?:^| )(?:date|timestamp)(?: |$)/.test(looseName(column.name));
  const isDate = (value: number): unknown => (named || (value > 1900e4 && value < 2200e4)) && timeOfNumber(value);
  return column.values.every((value) => Number.isNaN(value) || isDate(value));
}

export function firstRowOf(column: TextColumn, text: string): number {
  return column.codes.findIndex((code) => code >= 0 && column.dictionary[code].trim() === text);
}

/** Reads each distinct value once. One that `read` refuses is an error at the first row that holds it. */
export function mapText(
  column: TextColumn,
  read: (text: string, code: number) => number | undefined,
  refuse: (row: number) => FitserveError,
): Float64Array {
  const { codes, dictionary } = column;
  const byCode = new Float64Array(dictionary.length);
  const done = new Uint8Array(dictionary.length);
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (code >= 0 && !done[code]) {
      const text = dictionary[code].trim();
      const value = isMissingValue(text) ? Number.NaN : read(text, code);
      if (value === undefined) throw refuse(row);
      byCode[code] = value;
      done[code] = 1;
    }
    values[row] = code < 0 ? Number.NaN : byCode[code];
  }
  return values;
}

function dateOrderOf(column: TextColumn, options: ConvertOptions): DateOrder {
  const values = presentValues(column);
  const { fitting, disputed } = dateReadings(values);
  if (disputed !== undefined) {
    const problem = 'could have the day or the month first; set date_order (--date-order) to dmy or mdy, or write';
    throw cellError(column, Math.max(0, firstRowOf(column, disputed)), `${problem} dates as "2024-01-31"`, options);
  }
  // With no order that reads them all, the one that gets furthest finds the value at fault.
  const reach = (order: DateOrder): number => values.findIndex((text) => !parseTime(text, order));
  return fitting[0] ?? (reach('mdy') > reach('dmy') ? 'mdy' : 'dmy');
}

function textToTime(column: TextColumn, options: ConvertOptions, refuse: (row: number) => FitserveError): TimeColumn {
  const order = options.dateOrder ?? dateOrderOf(column, options);
  const instants = new Float64Array(column.dictionary.length);
  const offsets = new Float64Array(column.dictionary.length).fill(Number.NaN);
  const read = (text: string, code: number): number | undefined => {
    const time: ParsedTime | undefined = parseTime(text, order) ?? timeOfNumber(Number(text));
    if (!time) return undefined;
    offsets[code] = time.offset ?? Number.NaN;
    instants[code] = time.wall - (time.offset ?? 0);
    return instants[code];
  };
  const values = mapText(column, read, refuse);
  if (offsets.every(Number.isNaN)) return timeColumn(column.name, values);
  // Times with no offset, among others that have one, are on the same clocks.
  const zone = zoneFitting(instants, offsets);
  column.codes.forEach((code, row) => {
    if (Number.isNaN(offsets[code]) && !Number.isNaN(values[row])) values[row] = instantOf(values[row], zone);
  });
  return timeColumn(column.name, values, zone);
}

function scalarsToText(column: Column & { values: Float64Array }): TextColumn {
  const dictionary = new Dictionary();
  const known = new Map<number, number>();
  const codes = new Int32Array(column.values.length);
  for (let row = 0; row < codes.length; row++) {
    const value = column.values[row];
    let code = row > 0 && value === column.values[row - 1] ? codes[row - 1] : known.get(value);
    if (code === undefined) {
      code = dictionary.codeOf(textAt(column, row));
      known.set(value, code);
    }
    codes[row] = code;
  }
  return { type: 'text', name: column.name, codes, dictionary: dictionary.values };
}

function emptyColumn(name: string, type: ColumnType, rowCount: number): Column {
  if (type === 'text') return { type, name, codes: new Int32Array(rowCount).fill(-1), dictionary: [] };
  if (type === 'bytes') return { type, name, values: new Array(rowCount).fill(new Uint8Array(0)) };
  if (type === 'list') return listColumn(name, numberColumn(name, []), new Int32Array(rowCount));
  return { type, name, values: new Float64Array(rowCount).fill(Number.NaN) };
}

function convert(column: Column, type: ColumnType, options: ConvertOptions): Column {
  const { name } = column;
  const refuse = (row: number): FitserveError => cellError(column, row, `is not ${NOUNS[type]}`, options);
  if (column.type === 'text') {
    if (type === 'time') return textToTime(column, options, refuse);
    if (type === 'number') {
      const decimal = options.decimal ?? decimalReadings(presentValues(column)).fitting[0] ?? '.';
      const read = (text: string): number | undefined =>
        parseNumber(text, decimal) ?? (/^(?:true|false)$/i.test(text) ? parseBoolean(text) : undefined);
      return numberColumn(name, mapText(column, read, refuse));
    }
    if (type === 'boolean') {
      const spelling = booleanSpelling(presentValues(column));
      return { type, name, values: mapText(column, readBoolean, refuse), ...(spelling ? { spelling } : {}) };
    }
  } else if (column.type !== 'bytes' && column.type !== 'list') {
    if (type === 'text') return scalarsToText(column);
    if (type === 'number' && column.type === 'boolean') return numberColumn(name, column.values);
    if (type === 'time' && column.type === 'number') return textToTime(scalarsToText(column), options, refuse);
    if (type === 'boolean' && column.type === 'number') {
      const row = column.values.findIndex((value) => value !== 0 && value !== 1 && !Number.isNaN(value));
      if (row >= 0) throw refuse(row);
      return { type, name, values: column.values };
    }
  }
  const rowCount = columnLength(column);
  for (let row = 0; row < rowCount; row++) if (!isMissing(column, row)) throw refuse(row);
  return emptyColumn(name, type, rowCount);
}

/** Turns a column into the type that a model expects. The error names the column and the first row that resists. */
export function convertColumn<Type extends ColumnType>(
  column: Column,
  type: Type,
  options: ConvertOptions = {},
): ColumnOfType<Type> {
  return (column.type === type ? column : convert(column, type, options)) as ColumnOfType<Type>;
}
