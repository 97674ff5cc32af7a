import { spreadRows } from '../../math/indices.js';
import { listLengths } from '../rows.js';
import type { Column, ListColumn, TextColumn, TimeColumn } from '../table.js';
import { categoryColumn, DATE_FIELDS, type DateField, type Encoding, encoderOf } from './encoders.js';
import { commonNgrams, wordsOf } from './ngrams.js';

/** A column's encodings, or why it has none. */
export type Choice = Encoding[] | { dropped: string };

const MOST_CATEGORIES = 10_000;
const LONGEST_VECTOR = 4_096;
const FEWEST_ID_ROWS = 20;
const FEWEST_COUNTER_ROWS = 100;
const ID_NAME = /(?:^|[^a-zA-Z])(?:id|Id|key|uuid)$|ID$|[a-z]Id$|^(?:index|row|order|no\.?|unnamed: 0)$/;
const CONSTANT = { dropped: 'is constant' };
const ID = { dropped: 'is an id' };

function isConstant(values: ArrayLike<number>): boolean {
  for (let row = 1; row < values.length; row++)
    if (values[row] !== values[0] && !Object.is(values[row], values[0])) return false;
  return true;
}

/** Distinct whole numbers that are named as an id, or that count the rows. */
function isNumericId(name: string, values: Float64Array): boolean {
  if (values.length < FEWEST_ID_ROWS || !values.every(Number.isInteger)) return false;
  if (ID_NAME.test(name) || ID_NAME.test(name.toLowerCase())) return new Set(values).size === values.length;
  const dense = values[values.length - 1] - values[0] < 2 * values.length;
  return (
    values.length >= FEWEST_COUNTER_ROWS && dense && values.every((value, row) => row === 0 || value > values[row - 1])
  );
}

/** The least value, when the values lie so far from zero that single precision would blur them. */
function offsetOf(values: Float64Array): number {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (value < low && value > -Infinity) low = value;
    if (value > high && value < Infinity) high = value;
  }
  return low <= high && Math.abs(low) > 100 * (high - low) ? low : 0;
}

function countsOf({ codes, dictionary }: TextColumn): Int32Array {
  const counts = new Int32Array(dictionary.length);
  for (const code of codes) if (code >= 0) counts[code]++;
  return counts;
}

/** Values seen once share a code with those never seen, so that a model learns what to make of a rare one. */
function categoryEncoding(column: TextColumn): Encoding & { kind: 'category' } {
  const counts = countsOf(column);
  const common = column.dictionary
    .map((value, code) => ({ value, count: counts[code] }))
    .filter(({ count }) => count > 1);
  common.sort((a, b) => b.count - a.count || (a.value < b.value ? -1 : 1));
  return { kind: 'category', vocabulary: common.slice(0, MOST_CATEGORIES).map(({ value }) => value) };
}

function chooseForText(column: TextColumn, mostNgrams: number): Choice {
  const counts = countsOf(column);
  const values = column.dictionary.filter((_, code) => counts[code] > 0);
  const present = counts.reduce((sum, count) => sum + count, 0);
  const sample = Array.from(spreadRows(values.length, 1000), (i) => values[i].trim());
  const phrases = sample.filter((text) => wordsOf(text).length > 1 && /\s|[^ -\u2e7f]/u.test(text)).length;
  const isProse = phrases > sample.length / 2 && values.length > Math.min(200, present / 5);
  if (!isProse) {
    const unique = present >= FEWEST_ID_ROWS && values.length > 0.98 * present && present > 0.5 * column.codes.length;
    return unique ? ID : [categoryEncoding(column)];
  }
  const text: Encoding = { kind: 'text', ngrams: commonNgrams(column, mostNgrams) };
  return values.length < present / 2 ? [text, categoryEncoding(column)] : [text];
}

function chooseForTime(column: TimeColumn): Choice {
  const all = Object.keys(DATE_FIELDS) as DateField[];
  const offset = column.values.find((time) => !Number.isNaN(time)) ?? 0;
  const encoding = { kind: 'date', offset, fields: all, zone: column.zone } as const;
  const [, ...features] = encoderOf(encoding)(column);
  return [
    { ...encoding, fields: all.filter((_, i) => !isConstant(features[i].filter((value) => !Number.isNaN(value)))) },
  ];
}

function chooseForList(column: ListColumn): Choice {
  const lengths = listLengths(column).filter((length) => length > 0);
  const numeric = column.items.type === 'number' || column.items.type === 'boolean';
  if (numeric && lengths[0] <= LONGEST_VECTOR && isConstant(lengths)) return [{ kind: 'vector', length: lengths[0] }];
  return { dropped: `holds lists that are not vectors of one length, up to ${LONGEST_VECTOR} numbers` };
}

export function chooseEncodings(
  column: Column,
  options: { categorical: boolean; mostNgrams: number; keepIds: boolean },
): Choice {
  if (column.type === 'bytes') return { dropped: 'holds files, which only a network reads' };
  if (column.type === 'list') return chooseForList(column);
  if (isConstant(column.type === 'text' ? column.codes : column.values)) return CONSTANT;
  if (options.categorical) return [categoryEncoding(categoryColumn(column))];
  if (column.type === 'text') return chooseForText(column, options.mostNgrams);
  if (column.type === 'time') return chooseForTime(column);
  if (!options.keepIds && isNumericId(column.name, column.values)) return ID;
  return [{ kind: 'number', offset: offsetOf(column.values) }];
}
