import { FitserveError, invalidInput, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { ColumnSchema } from '../table.js';
import type { DecimalMark } from '../text/parse-number.js';
import { DATE_ORDERS, type DateOrder } from '../text/parse-time.js';

/** How to read a file. Whatever is left out, or empty, is detected. */
export interface ReadOptions {
  /** `csv`, `parquet`, `json`, `arrow` or `xlsx`. */
  format?: string;
  encoding?: string;
  /** One character, `tab`, or `space` for any run of blanks. */
  separator?: string;
  /** `.` or `,`. */
  decimal?: string;
  /** `dmy`, `mdy` or `ymd`. */
  dateOrder?: string;
  header?: boolean;
  /** A name, or a position from 1. */
  sheet?: string;
  /** Columns whose type is fixed, as in a file for a trained model. The file need not have them all. */
  columns?: ColumnSchema[];
}

export type FileFormat = 'csv' | 'parquet' | 'json' | 'arrow' | 'xlsx';

/** Checked options, and where warnings go. */
export interface Reading {
  format?: FileFormat;
  encoding?: string;
  separator?: string;
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  header?: boolean;
  sheet?: string;
  columns: ColumnSchema[];
  warn(message: string): void;
}

const FORMATS = new Map<string, FileFormat>([
  ...(['csv', 'parquet', 'json', 'arrow', 'xlsx'] as const).map((name) => [name, name] as const),
  ['tsv', 'csv'],
  ['jsonl', 'json'],
  ['feather', 'arrow'],
]);
const DECIMALS = new Map<string, DecimalMark>(Object.entries({ '.': '.', ',': ',', point: '.', comma: ',' } as const));
const ORDERS = new Map(DATE_ORDERS.map((order) => [order as string, order]));
const SEPARATORS = new Map(
  Object.entries({ tab: '\t', '\\t': '\t', space: ' ', comma: ',', semicolon: ';', pipe: '|' }),
);
const TYPES = ['number', 'text', 'boolean', 'time', 'bytes', 'list'];
const BYTES_PER_CELL = 8;
/** A file may always make this many cells, and beyond that so many for each of its bytes. */
const FREE_CELLS = 1_000_000;
const MOST_CELLS_PER_BYTE = 20;

function choose<Value>(field: string, given: string | undefined, choices: Map<string, Value>): Value | undefined {
  if (!given) return undefined;
  const value = choices.get(given.toLowerCase());
  if (value === undefined) throw unknownName(field, 'value', given, choices.keys());
  return value;
}

export function checkOptions(options: ReadOptions, warn: Reading['warn']): Reading {
  const separator = options.separator ? (SEPARATORS.get(options.separator) ?? options.separator) : undefined;
  if (separator !== undefined && (separator.length > 1 || separator > '~' || /["\r\n\w]/.test(separator))) {
    const rule = 'give one ASCII mark other than a quote, or "tab" or "space"';
    throw invalidInput('separator (--separator)', `${quote(separator)} cannot separate fields; ${rule}`);
  }
  for (const { name, type } of options.columns ?? []) {
    if (!TYPES.includes(type)) throw unknownName(`columns, ${quote(name)}`, 'type', type, TYPES);
  }
  return {
    format: choose('format (--format)', options.format, FORMATS),
    encoding: options.encoding || undefined,
    separator,
    decimal: choose('decimal (--decimal)', options.decimal, DECIMALS),
    dateOrder: choose('date_order (--date-order)', options.dateOrder, ORDERS),
    header: options.header ?? undefined,
    sheet: options.sheet || undefined,
    columns: options.columns ?? [],
    warn,
  };
}

/** Call before allocating a table. `textBytes` is the size of a text file, whose short rows would be padded. */
export function checkTableSize(rows: number, columns: number, textBytes = Infinity): void {
  checkLimit('max-rows', rows, 'rows of the file');
  checkLimit('max-columns', columns, 'columns of the file');
  checkLimit('max-decompressed-bytes', rows * columns * BYTES_PER_CELL, `bytes of ${rows} rows by ${columns} columns`);
  if (rows * columns > FREE_CELLS + MOST_CELLS_PER_BYTE * textBytes) {
    const problem = `${textBytes} bytes would become ${rows} rows by ${columns} columns, nearly all of them empty`;
    throw new FitserveError('limit-exceeded', `file: ${problem}`);
  }
}

/** Blames the file for what a decoder threw. Our own errors and the system's pass through. */
export function damaged(what: string, error: unknown): unknown {
  if (error instanceof FitserveError || (error instanceof Error && 'syscall' in error)) return error;
  const cause = String(error instanceof Error ? error.message : error).split('\n')[0];
  return invalidInput(
    'file',
    `is not valid ${what}, or is cut short (${cause.replace(/ ?['"]\/[^'"]*['"]/g, '').slice(0, 200)})`,
  );
}
