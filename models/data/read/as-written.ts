// Only a task knows whether a column holds classes. So where reading merges what may be classes, both forms are kept.
import { presentValues } from '../convert.js';
import { withoutValues } from '../rewrite.js';
import type { Column, TextColumn } from '../table.js';
import { type ColumnRule, noteColumn, type Reading } from './options.js';
import { tidyText } from './tidy.js';

/** A column with more distinct values than this is not looked at. */
export const MOST_SPELLINGS = 300;
/** As the codes of countries and regions are written. */
const CODE = /^[A-Z]{2,5}$/;

/** `NA` beside `EU` and `APAC` is North America, or Namibia. */
function naAmongCodes(raw: TextColumn, read: TextColumn): boolean {
  const hasNa = (column: TextColumn): boolean => column.dictionary.some((text) => text.trim() === 'NA');
  return hasNa(raw) && !hasNa(read) && read.dictionary.every((text) => CODE.test(text));
}

/** `1.1` beside `1.10` is a section or a version. */
function differByLastZeros(values: string[]): boolean {
  const fractions = values.filter((text) => /^\d+[.,]\d*[1-9]0*$/.test(text));
  return new Set(fractions.map((text) => text.replace(/0+$/, ''))).size < fractions.length;
}

export function keepAsWritten(raw: TextColumn, read: Column, rule: ColumnRule, reading: Reading): void {
  if (raw.dictionary.length > MOST_SPELLINGS || (read.type !== 'text' && read.type !== 'number')) return;
  const merged = read.type === 'text' ? naAmongCodes(raw, read) : differByLastZeros(presentValues(raw));
  if (!merged && !rule.spelled) return;
  const written = tidyText(raw, read.type === 'text');
  const marks = written.dictionary.filter(
    (text) => text !== 'NA' && read.type === 'text' && !read.dictionary.includes(text),
  );
  reading.found.asWritten.push(withoutValues(written, [...marks, ...reading.missing]));
  noteColumn(reading, raw.name, { spelled: true });
}
