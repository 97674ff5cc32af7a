import { FitserveError, quote } from '../../support/errors.js';
import { Dictionary, findNamed, looseName } from '../columns.js';
import { type ConvertOptions, cellError, convertColumn, firstRowOf, presentValues } from '../convert.js';
import { columnFromValues, hasValues, takeColumn } from '../rows.js';
import type { Column, ColumnSchema, TextColumn } from '../table.js';
import { dateReadings, decimalReadings, type Readings } from '../text/conventions.js';
import { type DecimalMark, isIdentifier, parseNumber } from '../text/parse-number.js';
import { DATE_ORDERS, type DateOrder, parseTime } from '../text/parse-time.js';
import { booleanSpelling, isMissingText, isMissingValue } from '../text/words.js';
import type { Reading } from './options.js';

/** Text with this share of numbers or times in it probably has a few bad cells. */
const NEARLY_ALL = 0.9;
const SAMPLE_VALUES = 200;

const locateItem = (item: number): string => `item ${item + 1}`;

/** What is known of a file beyond one column. */
export interface Clues {
  locate?(row: number): string;
  separator?: string;
  /** The decimal marks that other columns leave no doubt about. */
  decimals?: Set<DecimalMark>;
}

/**
 * Trims the names, and makes them distinct. A column with none is `column_1`, `column_2`, … by its position, apart from
 * the row labels that pandas and R save, which are `index`.
 */
export function nameColumns(given: string[], reading: Reading): string[] {
  const trimmed = given.map((name) => name.normalize('NFC').replace(/\s+/g, ' ').trim());
  const labels = trimmed[0] === '' && trimmed[1] ? 0 : trimmed.indexOf('__index_level_0__');
  if (labels >= 0 && !trimmed.some((name) => looseName(name) === 'index')) trimmed[labels] = 'index';
  const names = trimmed.map((name, index) => name || `column_${index + 1}`);
  const taken = new Set(names);
  const copies = new Map<string, number>();
  return names.map((name) => {
    let copy = (copies.get(name) ?? 0) + 1;
    while (copy > 1 && taken.has(`${name}_${copy}`)) copy++;
    copies.set(name, copy);
    if (copy === 1) return name;
    taken.add(`${name}_${copy}`);
    reading.warn(`the column name ${quote(name)} is repeated, so a later one is called ${quote(`${name}_${copy}`)}`);
    return `${name}_${copy}`;
  });
}

export function withNames(columns: Column[], reading: Reading): Column[] {
  const given = columns.map(({ name }) => name);
  return nameColumns(given, reading).map((name, index) => ({ ...columns[index], name }));
}

/** Removes stray spaces and the wrappers that keep spreadsheets from changing a cell, and marks missing values. */
function tidyText(column: TextColumn): TextColumn {
  const dictionary = new Dictionary();
  const spellings = new Set<string>(column.codes.includes(-1) ? [''] : []);
  const translation = column.dictionary.map((raw) => {
    let text = raw.trim();
    if (/[^ -~]/.test(text))
      text = text
        .normalize('NFC')
        .replace(/\r\n?/g, '\n')
        .replaceAll('\u00a0', ' ')
        .replace(/^\u200b+|\u200b$/g, '');
    if (text[0] === '=' || text[0] === "'") text = text.replace(/^="([^"]*)"$|^'([=+\-@].*|\d+)$/s, '$1$2');
    if (!isMissingText(text)) return dictionary.codeOf(text);
    spellings.add(text);
    return -1;
  });
  const unchanged = dictionary.values.length === translation.length;
  const codes = unchanged ? column.codes : column.codes.map((code) => (code < 0 ? -1 : translation[code]));
  const [missingSpelling] = spellings.size === 1 ? spellings : [];
  return {
    type: 'text',
    name: column.name,
    codes,
    dictionary: dictionary.values,
    ...(missingSpelling ? { missingSpelling } : {}),
  };
}

/** Cells such as `[1, 2, 3]`, or undefined when any cell is something else. */
function parseLists(column: TextColumn): Column | undefined {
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

/** The column with the type that the options fix for it, if they do. */
export function asAsked(column: Column, reading: Reading, options: ConvertOptions): Column {
  const fixed = findNamed(reading.columns, column.name);
  return fixed ? fixType(column, fixed, options) : column;
}

/** A text column, and the ways in which it can be read. */
interface Candidate {
  column: TextColumn;
  values: string[];
  fixed?: ColumnSchema;
  numbers: Readings<DecimalMark>;
  dates: Readings<DateOrder>;
}

/** Drops a unit that follows every number of a column, as in `87.2 kg`. */
function withoutUnit(column: TextColumn, reading: Reading): TextColumn {
  const unit = /\d( [\p{L}°/²³]{1,8})$/u.exec(column.dictionary.find((text) => !isMissingValue(text)) ?? '')?.[1];
  if (
    !unit ||
    /^ [ap]m$/i.test(unit) ||
    !column.dictionary.every((text) => text.endsWith(unit) || isMissingValue(text))
  )
    return column;
  const bare = {
    ...column,
    dictionary: column.dictionary.map((text) => (text.endsWith(unit) ? text.slice(0, -unit.length) : text)),
  };
  if (decimalReadings(presentValues(bare)).fitting.length === 0) return column;
  reading.warn(`column ${quote(column.name)}: read as numbers, without the unit ${quote(unit.trim())}`);
  return bare;
}

function candidateOf(raw: TextColumn, reading: Reading): Candidate {
  const fixed = findNamed(reading.columns, raw.name);
  const column = fixed && fixed.type !== 'number' ? tidyText(raw) : withoutUnit(tidyText(raw), reading);
  const values = presentValues(column);
  const identifiers = !fixed && values.some(isIdentifier) && values.every((text) => /^-?\d+$/.test(text));
  const may = (type: string): boolean => !identifiers && values.length > 0 && (fixed?.type ?? type) === type;
  const numbers = may('number') ? decimalReadings(values) : { fitting: [] };
  const dates = may('time') && numbers.fitting.length === 0 ? dateReadings(values) : { fitting: [] };
  return { column, values, fixed, numbers, dates };
}

function only<Value>(values: Iterable<Value>): Value | undefined {
  const distinct = new Set(values);
  return distinct.size === 1 ? [...distinct][0] : undefined;
}

function decimalFor(
  { column, numbers }: Candidate,
  shared: DecimalMark | undefined,
  reading: Reading,
  clues: Clues,
): DecimalMark {
  const { fitting, disputed } = numbers;
  if (reading.decimal || disputed === undefined) return reading.decimal ?? fitting[0];
  if (shared) return shared;
  if (!disputed.includes(',') && clues.separator !== ';') return '.';
  const row = firstRowOf(column, disputed);
  if (clues.separator === ',') {
    const place = `column ${quote(column.name)}, ${clues.locate?.(row)}`;
    reading.warn(
      `${place}: read ${quote(disputed)} as ${parseNumber(disputed)}; for a decimal comma, give decimal (--decimal) ","`,
    );
    return '.';
  }
  const meanings = `${parseNumber(disputed, '.')} or ${parseNumber(disputed, ',')}`;
  throw cellError(column, row, `could be ${meanings}; set decimal (--decimal) to "." or ","`, clues);
}

/** Says why a column that is nearly all numbers or times was read as text. */
function explainText({ column, values }: Candidate, reading: Reading, clues: Clues): void {
  const step = Math.ceil(column.codes.length / SAMPLE_VALUES);
  const sample = Array.from(
    column.codes.filter((code, row) => code >= 0 && row % step === 0),
    (code) => column.dictionary[code],
  );
  const tests = [
    ...(['.', ','] as const).map((mark) => ['a number', (text: string): unknown => parseNumber(text, mark)] as const),
    ...DATE_ORDERS.map((order) => ['a date', (text: string): unknown => parseTime(text, order)] as const),
  ];
  for (const [noun, read] of tests) {
    if (sample.filter((text) => read(text) !== undefined).length < Math.max(3, Math.floor(NEARLY_ALL * sample.length)))
      continue;
    const odd = values.find((text) => read(text) === undefined);
    if (odd === undefined) return;
    reading.warn(
      cellError(column, firstRowOf(column, odd), `is not ${noun} like the others, so the column is read as text`, clues)
        .message,
    );
    return;
  }
}

/** Gives each column of text its type. Where one column leaves a convention open, the others may settle it. */
export function interpretColumns(columns: Column[], reading: Reading, clues: Clues): Column[] {
  const candidates = new Map(
    columns.flatMap((column) => (column.type === 'text' ? [[column as Column, candidateOf(column, reading)]] : [])),
  );
  const certain = <Convention>(pick: (candidate: Candidate) => Readings<Convention>): Convention[] =>
    [...candidates.values()].flatMap((candidate) =>
      pick(candidate).fitting.length === 1 ? pick(candidate).fitting : [],
    );
  const sharedDecimal = only([...(clues.decimals ?? []), ...certain(({ numbers }) => numbers)]);
  const sharedOrder = only(certain(({ dates }) => dates));

  const interpret = (candidate: Candidate): Column => {
    const { column, values, fixed, numbers, dates } = candidate;
    const decimal = numbers.fitting.length > 0 ? decimalFor(candidate, sharedDecimal, reading, clues) : reading.decimal;
    const dateOrder = reading.dateOrder ?? (dates.disputed === undefined ? dates.fitting[0] : sharedOrder);
    const options = { decimal, dateOrder, locate: clues.locate };
    if (fixed) return fixType(column, fixed, options);
    if (numbers.fitting.length > 0 || !hasValues(column)) return convertColumn(column, 'number', options);
    if (booleanSpelling(values)) return convertColumn(column, 'boolean', options);
    if (dates.fitting.length > 0) {
      try {
        return convertColumn(column, 'time', options);
      } catch (error) {
        // A model does not read the columns that it did not ask for, so their doubts do not matter.
        if (reading.columns.length === 0 || !(error instanceof FitserveError)) throw error;
        return column;
      }
    }
    const lists = parseLists(column);
    if (lists?.type === 'list' && lists.items.type !== 'text') return lists;
    explainText(candidate, reading, clues);
    return column;
  };
  return columns.map((column) => {
    const candidate = candidates.get(column);
    if (candidate) return interpret(candidate);
    if (column.type !== 'list') return asAsked(column, reading, clues);
    const fixed = findNamed(reading.columns, column.name);
    const columns = fixed && fixed.type !== 'list' ? [{ ...fixed, name: column.items.name }] : [];
    const [items] = interpretColumns([column.items], { ...reading, columns }, { locate: locateItem });
    return asAsked({ ...column, items }, reading, clues);
  });
}
