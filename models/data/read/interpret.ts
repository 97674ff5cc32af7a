// Gives each column of text its type.
import { FitserveError, quote } from '../../support/errors.js';
import { cellError, convertColumn, firstRowOf, presentValues } from '../convert.js';
import { withoutValues } from '../rewrite.js';
import { hasValues } from '../rows.js';
import type { Column, NumberColumn, TextColumn } from '../table.js';
import { dateReadings, decimalReadings, type Readings } from '../text/conventions.js';
import { type DecimalMark, isIdentifier, parseNumber } from '../text/parse-number.js';
import { DATE_ORDERS, type DateOrder, parseTime } from '../text/parse-time.js';
import { booleanSpelling } from '../text/words.js';
import { keepAsWritten } from './as-written.js';
import { asAsked, locateItem, parseLists } from './fix-type.js';
import { type ColumnRule, noteColumn, type Reading, ruleFor } from './options.js';
import { isCurrency, type Quantities, readQuantities } from './quantities.js';
import { tidyText } from './tidy.js';

/** Text with this share of numbers or times in it probably has a few bad cells. */
const NEARLY_ALL = 0.9;
const SAMPLE_VALUES = 200;

/** What is known of a file beyond one column. */
export interface Clues {
  locate?(row: number): string;
  separator?: string;
  /** The decimal marks that other columns leave no doubt about. */
  decimals?: Set<DecimalMark>;
}

/** A text column, and the ways in which it can be read. */
interface Candidate {
  raw: TextColumn;
  column: TextColumn;
  values: string[];
  rule: ColumnRule;
  quantities?: Quantities;
  numbers: Readings<DecimalMark>;
  dates: Readings<DateOrder>;
}

function candidateOf(raw: TextColumn, reading: Reading, clues: Clues): Candidate {
  const rule = ruleFor(reading, raw.name);
  const { fixed } = rule;
  const column = withoutValues(tidyText(raw, rule.literal), [...reading.missing, ...rule.missing]);
  const values = presentValues(column);
  const identifiers = !fixed && values.some(isIdentifier) && values.every((text) => /^-?\d+$/.test(text));
  const may = (type: string): boolean => !identifiers && values.length > 0 && (fixed?.type ?? type) === type;
  const numbers = may('number') ? decimalReadings(values) : { fitting: [] };
  const dates = may('time') && numbers.fitting.length === 0 ? dateReadings(values) : { fitting: [] };
  const plain = { raw, column, values, rule, numbers, dates };
  if (!may('number') || rule.category || numbers.fitting.length + dates.fitting.length > 0) return plain;
  const quantities = readQuantities(column, rule, clues.locate);
  const bare = quantities && decimalReadings(presentValues(quantities.bare));
  return bare?.fitting.length ? { ...plain, quantities, numbers: bare } : plain;
}

function only<Value>(values: Iterable<Value>): Value | undefined {
  const distinct = new Set(values);
  return distinct.size === 1 ? [...distinct][0] : undefined;
}

/** The earlier file's decimal mark, unless this one has been saved anew with commas between its fields. */
export function earlierDecimal({ like }: Reading, separator: string | undefined): DecimalMark | undefined {
  if (separator === ',' && (like?.separator ?? ',') !== ',') return undefined;
  return like?.decimal === '.' || like?.decimal === ',' ? like.decimal : undefined;
}

function decimalFor(
  { column, quantities, numbers }: Candidate,
  shared: DecimalMark | undefined,
  reading: Reading,
  clues: Clues,
): DecimalMark {
  const { fitting, disputed } = numbers;
  if (reading.decimal || disputed === undefined) return reading.decimal ?? fitting[0];
  if (shared) return shared;
  if (!disputed.includes(',') && clues.separator !== ';') return '.';
  const row = firstRowOf(quantities?.bare ?? column, disputed);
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

/** A currency is a unit that cannot be converted. */
function noteCurrency({ column, values, rule: { unit } }: Candidate, reading: Reading, clues: Clues): void {
  const signOf = (text: string): string | undefined => /\p{Sc}/u.exec(text)?.[0];
  const sign = signOf(values[0] ?? '');
  if (sign) noteColumn(reading, column.name, { unit: sign });
  const other = unit && isCurrency(unit) && values.find((text) => (signOf(text) ?? unit) !== unit);
  if (!other) return;
  const problem = `is in ${quote(signOf(other))}, and the model was trained on ${quote(unit)}; write it in that currency`;
  throw cellError(column, firstRowOf(column, other), problem, clues);
}

function asNumbers(candidate: Candidate, decimal: DecimalMark, reading: Reading, clues: Clues): NumberColumn {
  const { column, quantities } = candidate;
  const numbers = convertColumn(quantities?.bare ?? column, 'number', { decimal, locate: clues.locate });
  noteCurrency(candidate, reading, clues);
  if (!quantities) return numbers;
  for (const warning of quantities.warnings) reading.warn(warning);
  if (Object.keys(quantities.conventions).length > 0) noteColumn(reading, column.name, quantities.conventions);
  const values = numbers.values.map((value, row) => quantities.conversions[column.codes[row]]?.(value) ?? value);
  return { ...numbers, values };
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
      cellError(
        column,
        firstRowOf(column, odd),
        `is not ${noun} like the others, so the column is read as text; for another reading, give types (--type) or missing (--missing)`,
        clues,
      ).message,
    );
    return;
  }
}

/** The conventions that the file as a whole shows, or else those of the earlier file where they fit. */
function settle(
  candidates: Candidate[],
  reading: Reading,
  clues: Clues,
): { decimal?: DecimalMark; order?: DateOrder; earlierOrder?: DateOrder } {
  const certain = <Convention>(pick: (candidate: Candidate) => Readings<Convention>): Convention[] =>
    candidates.flatMap((candidate) => (pick(candidate).fitting.length === 1 ? pick(candidate).fitting : []));
  const decimal =
    only([...(clues.decimals ?? []), ...certain(({ numbers }) => numbers)]) ?? earlierDecimal(reading, clues.separator);
  const order = only(certain(({ dates }) => dates));
  const earlier = DATE_ORDERS.find((known) => known === reading.like?.dateOrder);
  const dated = candidates.filter(({ dates }) => dates.fitting.length > 0);
  const fits = earlier && dated.every(({ values }) => values.every((text) => parseTime(text, earlier)));
  const { conventions } = reading.found;
  // A point between commas is the plainest way, and needs no note.
  if (decimal && (decimal === ',' || (clues.separator ?? ',') !== ',')) conventions.decimal = decimal;
  if (fits || order) conventions.dateOrder = fits ? earlier : order;
  return { decimal, order, earlierOrder: fits ? earlier : undefined };
}

/** Where one column leaves a convention open, the others may settle it. */
export function interpretColumns(columns: Column[], reading: Reading, clues: Clues): Column[] {
  const candidates = new Map(
    columns.flatMap((column) =>
      column.type === 'text' ? [[column as Column, candidateOf(column, reading, clues)]] : [],
    ),
  );
  const shared = settle([...candidates.values()], reading, clues);

  const interpret = (candidate: Candidate): Column => {
    const { column, values, rule, numbers, dates } = candidate;
    if (numbers.fitting.length > 0)
      return asNumbers(candidate, decimalFor(candidate, shared.decimal, reading, clues), reading, clues);
    const ownOrder = dates.disputed === undefined ? dates.fitting[0] : shared.order;
    const dateOrder = reading.dateOrder ?? shared.earlierOrder ?? ownOrder;
    const options = { decimal: reading.decimal, dateOrder, locate: clues.locate };
    if (rule.category && values.length > 0) return column;
    if (rule.fixed) return asAsked(column, rule, reading, options);
    if (reading.verbatim && values.length === 0 && candidate.raw.dictionary.length > 0) return column;
    if (!hasValues(column)) return convertColumn(column, 'number', options);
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
    if (candidate) {
      const read = interpret(candidate);
      if (reading.verbatim && read.type === 'text') return withoutValues(candidate.raw, reading.missing);
      keepAsWritten(candidate.raw, read, candidate.rule, reading);
      return read;
    }
    const rule = ruleFor(reading, column.name);
    if (column.type !== 'list') return asAsked(column, rule, reading, clues);
    const { fixed } = rule;
    const columns = fixed && fixed.type !== 'list' ? [{ ...fixed, name: column.items.name }] : [];
    const inner = { ...reading, columns, types: [], found: { ...reading.found, asWritten: [] } };
    const [items] = interpretColumns([column.items], inner, { locate: locateItem });
    return asAsked({ ...column, items }, rule, reading, clues);
  });
}
