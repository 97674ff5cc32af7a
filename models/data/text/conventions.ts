import { type DecimalMark, parseNumber } from './parse-number.js';
import { DATE_ORDERS, type DateOrder, parseTime } from './parse-time.js';

/** The ways in which all of a column's values can be read. */
export interface Readings<Convention> {
  /** Empty when no convention reads them all. */
  fitting: Convention[];
  /** A value that two of the fitting conventions read differently. */
  disputed?: string;
}

function readings<Convention>(
  values: readonly string[],
  conventions: readonly Convention[],
  read: (text: string, convention: Convention) => number | undefined,
): Readings<Convention> {
  const fitting = conventions.filter((convention) => values.every((text) => read(text, convention) !== undefined));
  if (fitting.length < 2) return { fitting };
  const disputed = values.find((text) => fitting.some((other) => read(text, other) !== read(text, fitting[0])));
  return { fitting, disputed };
}

export function decimalReadings(values: readonly string[]): Readings<DecimalMark> {
  return readings<DecimalMark>(values, ['.', ','], parseNumber);
}

export function dateReadings(values: readonly string[]): Readings<DateOrder> {
  const startsWithYear = (text: string): boolean => /^\d{4}/.test(text);
  const open = values.filter((text) => !startsWithYear(text));
  if (!values.every((text) => !startsWithYear(text) || parseTime(text))) return { fitting: [] };
  const read = (text: string, order: DateOrder): number | undefined => parseTime(text, order)?.wall;
  // A two-digit year comes first too rarely to dispute another reading, and dates with dots start with the day.
  const dotted = open.length > 0 && open.every((text) => /^\d\d?\./.test(text));
  for (const orders of [dotted ? DATE_ORDERS.slice(0, 1) : [], DATE_ORDERS.slice(0, 2), DATE_ORDERS.slice(2)]) {
    const found = readings(open, orders, read);
    if (found.fitting.length > 0) return found;
  }
  return { fitting: [] };
}
