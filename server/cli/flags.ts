// Parsers and flags that several commands share.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Json, JsonObject, ReadOptions } from '../../clients/typescript/index.js';

const LARGEST_INT32 = 2 ** 31 - 1;

export function number(text: string): number {
  const value = Number(text);
  if (text.trim() === '' || !Number.isFinite(value)) throw new InvalidArgumentError('It must be a number.');
  return value;
}

/** The encoder would wrap a larger number round without a word. */
export function integer(text: string): number {
  const value = number(text);
  if (Number.isInteger(value) && Math.abs(value) <= LARGEST_INT32) return value;
  throw new InvalidArgumentError(`It must be a whole number no larger than ${LARGEST_INT32}.`);
}

export function count(text: string): number {
  const value = integer(text);
  if (value < 0) throw new InvalidArgumentError('It must not be negative.');
  return value;
}

/** Comma-separated, and the flag can be repeated. */
export function names(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((name) => name.trim())].filter(Boolean);
}

export function numbers(text: string): number[] {
  return text.split(',').map(number);
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function jsonOrText(text: string): Json {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** KEY=VALUE, where the value is JSON or else plain text. The flag can be repeated. */
export function assignments(text: string, earlier: JsonObject = {}): JsonObject {
  const split = text.indexOf('=');
  if (split < 1) throw new InvalidArgumentError('It must be KEY=VALUE.');
  return { ...earlier, [text.slice(0, split).trim()]: jsonOrText(text.slice(split + 1)) };
}

export function withoutUndefined<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}

/** COLUMN=TYPE. The flag can be repeated. */
function columnTypes(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const parts = /^(?:[^=]+=\w+,)+[^=]+=\w+$/.test(text) ? text.split(/(?<==\w+),/) : [text];
  const pairs = parts.map((part) => /^(.+)=(\w+)$/.exec(part.trim())?.slice(1));
  if (pairs.includes(undefined)) throw new InvalidArgumentError('It must be COLUMN=number, text, category or time.');
  return { ...earlier, ...Object.fromEntries(pairs as string[][]) };
}

export interface FileFlags extends Omit<ReadOptions, 'columns' | 'types' | 'like' | 'everyRow' | 'verbatim'> {
  type?: Record<string, string>;
}

export function addFileFlags(command: Command): Command {
  return command
    .optionsGroup('Reading the file (all detected by default):')
    .option('--format <format>', 'csv, parquet, json, arrow or xlsx')
    .option('--encoding <name>', 'such as utf-8 or windows-1252')
    .option('--separator <character>', 'between fields; \\t for a tab', (text) => (text === '\\t' ? '\t' : text))
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']))
    .addOption(new Option('--date-order <order>', 'of day, month and year').choices(['dmy', 'mdy', 'ymd']))
    .option('--header', 'the first row names the columns')
    .option('--no-header', 'the first row is data')
    .option('--header-row <line>', 'the line, from 1, that names the columns; those above it are skipped', count)
    .option('--missing <marks>', 'further marks for a missing value, such as -999', names)
    .option('--type <column=type>', 'number, text, category or time; can be repeated', columnTypes)
    .option('--keep <columns>', 'learn from these although they look like ids', names)
    .option('--sheet <name>', 'of a workbook');
}

export function readOptionsOf(flags: FileFlags): ReadOptions {
  const { format, encoding, separator, decimal, dateOrder, header, headerRow, missing, keep, sheet } = flags;
  const same = { format, encoding, separator, decimal, dateOrder, header, headerRow, missing, keep, sheet };
  return withoutUndefined({ ...same, types: flags.type });
}

/** CLASS=COST pairs, separated by commas. */
export function costs(text: string): Record<string, number> {
  const pairs = names(text).map((pair) => /^(.+)=([^=]+)$/.exec(pair)?.slice(1));
  if (pairs.includes(undefined)) throw new InvalidArgumentError('It must be CLASS=COST pairs, such as yes=5,no=1.');
  return Object.fromEntries((pairs as string[][]).map(([label, cost]) => [label, number(cost)]));
}
