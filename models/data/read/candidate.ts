import { cellError, firstRowOf, presentValues } from '../convert.js';
import { withoutValues } from '../rewrite.js';
import type { TextColumn } from '../table.js';
import { dateReadings, decimalReadings, type Readings } from '../text/conventions.js';
import { type DecimalMark, isIdentifier } from '../text/parse-number.js';
import { DATE_ORDERS, type DateOrder, parseTime } from '../text/parse-time.js';
import { saysNoValue } from '../text/words.js';
import { type ColumnRule, type Reading, ruleFor } from './options.js';
import { type Quantities, readQuantities } from './quantities.js';
import { tidyText } from './tidy.js';

/** What is known of a file beyond one column. */
export interface Clues {
  locate?(row: number): string;
  separator?: string;
  /** The decimal marks that other columns leave no doubt about. */
  decimals?: Set<DecimalMark>;
}

/** A text column, and the ways in which it can be read. */
export interface Candidate {
  raw: TextColumn;
  column: TextColumn;
  values: string[];
  rule: ColumnRule;
  quantities?: Quantities;
  numbers: Readings<DecimalMark>;
  dates: Readings<DateOrder>;
}

/** Among dates, only a word that says so is a missing value: `ongoing` or `never` is not. */
function withoutUnknownDates(column: TextColumn, reading: Reading, clues: Clues): TextColumn {
  const first = column.dictionary.find((text) => !saysNoValue(text)) ?? '';
  if (!/\d\D+\d/.test(first) || !DATE_ORDERS.some((order) => parseTime(first, order))) return column;
  const words = presentValues(column).filter(saysNoValue);
  const dated = withoutValues(column, words);
  if (words.length === 0 || dateReadings(presentValues(dated)).fitting.length === 0) return column;
  reading.warn(cellError(column, firstRowOf(column, words[0]), 'is not a date, and counts as missing', clues).message);
  return dated;
}

export function candidateOf(raw: TextColumn, reading: Reading, clues: Clues): Candidate {
  const rule = ruleFor(reading, raw.name);
  const { fixed } = rule;
  const marked = withoutValues(tidyText(raw, rule.literal), [...reading.missing, ...rule.missing]);
  const column = (rule.fixed?.type ?? 'time') === 'time' ? withoutUnknownDates(marked, reading, clues) : marked;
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
