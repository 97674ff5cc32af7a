import { FitserveError, invalidInput, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { findNamed, nameWords } from '../columns.js';
import {
  type ColumnConventions,
  type ColumnSchema,
  type Conventions,
  READER_VERSION,
  type TextColumn,
} from '../table.js';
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
  /** The line, from 1, that names the columns. Those above it are skipped. */
  headerRow?: number;
  /** Further marks for a missing value. A number stands for itself in any spelling. */
  missing?: string[];
  /** By column: `number`, `text`, `category` or `time`. */
  types?: Record<string, string>;
  /** Columns to learn from although they look like ids. */
  keep?: string[];
  /** Columns whose type is fixed, as in a file for a trained model. The file need not have them all. `*` is any. */
  columns?: ColumnSchema[];
  /** How an earlier file was read, which settles what this one leaves open. */
  like?: Conventions;
  /** A row with no values is a row, since each needs its answer. */
  everyRow?: boolean;
  /** Text stays exactly as it is written. */
  verbatim?: boolean;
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
  headerRow?: number;
  missing: string[];
  types: { name: string; type: AskedType }[];
  keep: string[];
  columns: ColumnSchema[];
  like?: Conventions;
  everyRow: boolean;
  verbatim: boolean;
  warn(message: string): void;
  /** What the readers note as they go, for the table. */
  found: { conventions: Partial<Conventions>; columns: Map<string, ColumnConventions>; asWritten: TextColumn[] };
}

const ASKED_TYPES = ['number', 'text', 'category', 'time'] as const;
type AskedType = (typeof ASKED_TYPES)[number];

/** All that the options and the earlier file say of one column. */
export interface ColumnRule extends Omit<ColumnConventions, 'name'> {
  /** The type that it must have. */
  fixed?: ColumnSchema;
  /** Set when the user named that type. */
  asked?: AskedType;
  missing: string[];
  /** It is an input of a model that release 0.1 stored. */
  legacy: boolean;
}

function fixedColumn({ columns, verbatim }: Reading, name: string): ColumnSchema | undefined {
  const named = findNamed(columns, name);
  if (named || columns[0]?.name === '*') return named ?? columns[0];
  return verbatim ? columns.find((column) => nameWords(column.name) === nameWords(name)) : undefined;
}

export function ruleFor(reading: Reading, name: string): ColumnRule {
  const { types, like } = reading;
  const asked = findNamed(types, name)?.type;
  const earlier = like?.columns && findNamed(like.columns, name);
  const fixed: ColumnSchema | undefined = asked
    ? { name, type: asked === 'category' ? 'text' : asked }
    : fixedColumn(reading, name);
  const literal = earlier?.literal || asked === 'text' || asked === 'category';
  const legacy = !asked && fixed !== undefined && like?.version === 1;
  return {
    ...earlier,
    unit: earlier?.unit || undefined,
    fixed,
    asked,
    literal,
    missing: earlier?.missing ?? [],
    legacy,
  };
}

export function noteColumn({ found }: Reading, name: string, conventions: Omit<ColumnConventions, 'name'>): void {
  found.columns.set(name, { ...found.columns.get(name), name, ...conventions });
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
  const types = Object.entries(options.types ?? {}).map(([name, given]) => {
    const type = ASKED_TYPES.find((known) => known === given.toLowerCase());
    if (!type) throw unknownName(`types (--type), column ${quote(name)}`, 'type', given, ASKED_TYPES);
    return { name, type };
  });
  const { headerRow, like } = options;
  if (headerRow !== undefined && !(Number.isInteger(headerRow) && headerRow >= 1))
    throw invalidInput('header_row (--header-row)', `lines count from 1, got ${quote(headerRow)}`);
  if (like && like.version > READER_VERSION) {
    const problem = `the model's file was read by version ${like.version} of the reader, and this is ${READER_VERSION}`;
    throw new FitserveError('failed-precondition', `like: ${problem}; upgrade fitserve`);
  }
  if (like) checkOptions({ separator: like.separator, decimal: like.decimal, dateOrder: like.dateOrder }, warn);
  const marks = [...(options.missing ?? []), ...(like?.missing ?? [])].map((mark) => mark.trim());
  return {
    format: choose('format (--format)', options.format, FORMATS),
    encoding: options.encoding || undefined,
    separator,
    decimal: choose('decimal (--decimal)', options.decimal, DECIMALS),
    dateOrder: choose('date_order (--date-order)', options.dateOrder, ORDERS),
    header: options.header ?? undefined,
    sheet: options.sheet || undefined,
    headerRow,
    missing: [...new Set(marks.filter(Boolean))],
    types,
    keep: options.keep ?? [],
    columns: options.columns ?? [],
    like,
    everyRow: options.everyRow ?? false,
    verbatim: options.verbatim ?? false,
    warn,
    found: { conventions: {}, columns: new Map(), asWritten: [] },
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
