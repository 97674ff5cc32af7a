// Gives each column of text its type.
import { FitserveError, quote } from '../../support/errors.js';
import { cellError, convertColumn, firstRowOf } from '../convert.js';
import { withoutValues } from '../rewrite.js';
import { hasValues } from '../rows.js';
import type { Column, NumberColumn } from '../table.js';
import { type DecimalMark, parseNumber } from '../text/parse-number.js';
import { DATE_ORDERS, parseTime } from '../text/parse-time.js';
import { booleanSpelling } from '../text/words.js';
import { keepAsWritten } from './as-written.js';
import { type Candidate, type Clues, candidateOf } from './candidate.js';
import { asAsked, locateItem, parseLists } from './fix-type.js';
import { noteColumn, type Reading, ruleFor } from './options.js';
import { isCurrency } from './quantities.js';
import { decimalFor, settle } from './settle.js';

/** Text with this share of numbers or times in it probably has a few bad cells. */
const NEARLY_ALL = 0.9;
const SAMPLE_VALUES = 200;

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
  if (sample.filter((text) => /\d/.test(text)).length < sample.length / 2) return;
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
