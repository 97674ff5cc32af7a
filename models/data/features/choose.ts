import { spreadRows } from '../../math/indices.js';
import { listLengths } from '../rows.js';
import type { Column, ListColumn, TextColumn, TimeColumn } from '../table.js';
import { clockSeconds } from '../text/parse-duration.js';
import { isMissingValue } from '../text/words.js';
import { categoryColumn, categoryEncoding, countsOf, isSetMark } from './categories.js';
import { DATE_FIELDS, type DateField, type Encoding, encoderOf } from './encoders.js';
import { hasIdName, isNumericId } from './ids.js';
import { asText, commonNgrams, wordsOf } from './ngrams.js';

/** A column's encodings, or why it has none. */
export type Choice = Encoding[] | { dropped: string };

const LONGEST_VECTOR = 4_096;
const FEWEST_ID_ROWS = 20;
/** Up to this many times of day, such as the starts of shifts, are categories as well as numbers. */
const MOST_CLOCK_CATEGORIES = 48;
/** A word tells rows apart when at least this share of them has it, and at least this share lacks it. */
const TELLING_SHARE = 0.02;
const IMAGE_PATH = /\.(?:png|jpe?g|webp|gif|tiff?)$/i;
const CONSTANT = { dropped: 'is constant' };
export const ID = { dropped: 'is an id' };

function isConstant(values: ArrayLike<number>): boolean {
  for (let row = 1; row < values.length; row++)
    if (values[row] !== values[0] && !Object.is(values[row], values[0])) return false;
  return true;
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

/** Tags, URLs and paths: words between marks, some of which many values share. */
function holdsTags(name: string, sample: string[], unique: boolean): boolean {
  if (hasIdName(name)) return false;
  // Values that repeat do well as categories, unless they plainly are lists.
  const marks = unique ? /[|,;/:@+._-]/ : /[|,;/]/;
  const parted = sample.filter((text) => marks.test(text) && !IMAGE_PATH.test(text)).length;
  if (parted <= sample.length / 2) return false;
  const counts = new Map<string, number>();
  for (const word of sample.flatMap((text) => [...new Set(wordsOf(text))]))
    if (/^\p{L}{2,}$/u.test(word) && !/^[a-f]+$/.test(word)) counts.set(word, (counts.get(word) ?? 0) + 1);
  const fewest = Math.max(3, TELLING_SHARE * sample.length);
  return [...counts.values()].some((count) => count >= fewest && sample.length - count >= fewest);
}

function chooseForClock(column: TextColumn, values: string[], present: number): Choice | undefined {
  const given = values.filter((text) => !isMissingValue(text));
  if (given.length === 0 || !given.every((text) => clockSeconds(text) !== undefined)) return undefined;
  // As in a race: 59:30 beside 1:02:10.
  const minutesFirst = given.some((text) => /^(?:2[5-9]|[3-5]\d):\d\d$/.test(text));
  const clock: Encoding = { kind: 'clock', minutesFirst };
  return values.length <= Math.min(MOST_CLOCK_CATEGORIES, present / 5) ? [clock, categoryEncoding(column)] : [clock];
}

function chooseForText(column: TextColumn, mostNgrams: number): Choice {
  const counts = countsOf(column);
  const values = column.dictionary.filter((_, code) => counts[code] > 0);
  const present = counts.reduce((sum, count) => sum + count, 0);
  const byWords = (): Choice => {
    const text: Encoding = { kind: 'text', ngrams: commonNgrams(column, mostNgrams) };
    return values.length < present / 2 ? [text, categoryEncoding(column)] : [text];
  };
  if (column.role === 'text') return byWords();
  if (values.length === 1 && isSetMark(values[0])) return [{ kind: 'flag' }];
  const clock = chooseForClock(column, values, present);
  if (clock) return clock;
  const sample = Array.from(spreadRows(values.length, 1000), (i) => values[i].trim());
  const phrases = sample.filter((text) => wordsOf(text).length > 1 && /\s|[^ -\u2e7f]/u.test(text)).length;
  const unique = present >= FEWEST_ID_ROWS && values.length > 0.98 * present && present > 0.5 * column.codes.length;
  const varied = values.length > Math.min(200, present / 5);
  if (varied && phrases > sample.length / 2) return byWords();
  if (varied && values.length >= FEWEST_ID_ROWS && holdsTags(column.name, sample, unique)) return byWords();
  if (!unique) return [categoryEncoding(column)];
  return column.keep ? byWords() : ID;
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

function chooseForList(column: ListColumn, mostNgrams: number): Choice {
  if (column.items.type === 'text') return [{ kind: 'text', ngrams: commonNgrams(asText(column), mostNgrams) }];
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
  if (column.type === 'list') return chooseForList(column, options.mostNgrams);
  if (isConstant(column.type === 'text' ? column.codes : column.values)) return CONSTANT;
  if (options.categorical || (column.type === 'text' && column.role === 'category'))
    return [categoryEncoding(categoryColumn(column))];
  if (column.type === 'text') return chooseForText(column, options.mostNgrams);
  if (column.type === 'time') return chooseForTime(column);
  if (column.values.every((value) => value === 1 || Number.isNaN(value))) return [{ kind: 'flag' }];
  if (column.type === 'number' && !options.keepIds && !column.keep && isNumericId(column)) return ID;
  return [{ kind: 'number', offset: offsetOf(column.values) }];
}
