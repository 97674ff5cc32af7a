import { cellError, convertColumn, mapText } from '../convert.js';
import type { Column, TimeColumn } from '../table.js';
import { clockSeconds, parseDuration } from '../text/parse-duration.js';
import { DAY } from '../time/civil.js';
import { instantOf, wallTime } from '../time/zones.js';
import { type CategoryEncoding, categoryEncoder, flagEncoder } from './categories.js';
import { ngramEncoder, TEXT_STATISTICS } from './ngrams.js';

/** How one input column becomes features. It is plain data. */
export type Encoding =
  /** `offset` is taken off first, since features are single precision. */
  | { kind: 'number'; offset: number }
  | CategoryEncoding
  /** 1 where the column is set, and 0 where it is blank. */
  | { kind: 'flag' }
  /** Seconds, from text such as `09:30`. */
  | { kind: 'clock'; minutesFirst: boolean }
  | DateEncoding
  | { kind: 'text'; ngrams: string[] }
  | { kind: 'vector'; length: number };

export interface DateEncoding {
  kind: 'date';
  offset: number;
  fields: DateField[];
  zone?: string;
  /** False leaves out the day number, which otherwise comes before the fields. */
  elapsed?: boolean;
  /** The month, from 0 for January, that months are counted from. */
  firstMonth?: number;
}

export type Encoder = (column: Column, warn?: (message: string) => void) => Float32Array[];

/** Each reads the clock and calendar of the column's own zone. */
export const DATE_FIELDS = {
  month: (date: Date): number => date.getUTCMonth(),
  day: (date: Date): number => date.getUTCDate(),
  weekday: (date: Date): number => (date.getUTCDay() + 6) % 7,
  hour: (date: Date): number => date.getUTCHours() + date.getUTCMinutes() / 60,
};
export type DateField = keyof typeof DATE_FIELDS;

export const LARGEST_FEATURE = 1e30;

/** An infinite value counts as missing. */
function toFeature(value: number): number {
  if (Math.abs(value) <= LARGEST_FEATURE) return value;
  return Number.isFinite(value) ? Math.sign(value) * LARGEST_FEATURE : Number.NaN;
}

function shifted(values: Float64Array, offset: number, unit = 1): Float32Array {
  const feature = new Float32Array(values.length);
  for (let row = 0; row < values.length; row++) feature[row] = toFeature((values[row] - offset) / unit);
  return feature;
}

function clockEncoder(minutesFirst: boolean): Encoder {
  return (column) => {
    // A file that holds durations beside times of day is read as seconds.
    if (column.type === 'number') return [shifted(column.values, 0)];
    const text = convertColumn(column, 'text');
    const read = (value: string): number | undefined => clockSeconds(value, minutesFirst) ?? parseDuration(value);
    return [
      shifted(
        mapText(text, read, (row) => cellError(text, row, 'is not a time such as "09:30"')),
        0,
      ),
    ];
  };
}

/** Times with a zone where training had none, or the other way round, mean what their clocks show. */
export function timesIn(zone: string | undefined, times: TimeColumn): Float64Array {
  if ((zone === undefined) === (times.zone === undefined)) return times.values;
  return times.values.map((time) => (Number.isNaN(time) ? time : instantOf(wallTime(time, times.zone), zone)));
}

function dateEncoder({ offset, fields, zone, elapsed = true, firstMonth }: DateEncoding): Encoder {
  return (column) => {
    const times = convertColumn(column, 'time');
    const values = timesIn(zone, times);
    const features = fields.map(() => new Float32Array(values.length));
    const date = new Date(0);
    for (let row = 0; row < values.length; row++) {
      date.setTime(Number.isNaN(values[row]) ? Number.NaN : wallTime(values[row], zone));
      for (let i = 0; i < fields.length; i++) features[i][row] = DATE_FIELDS[fields[i]](date);
    }
    const month = fields.indexOf('month');
    if (firstMonth && month >= 0) features[month] = features[month].map((own) => (own + 12 - firstMonth) % 12);
    return elapsed ? [shifted(values, offset, DAY), ...features] : features;
  };
}

function vectorEncoder(length: number): Encoder {
  return (column) => {
    const { offsets, items } = convertColumn(column, 'list');
    const { values } = convertColumn(items, 'number');
    const features = Array.from({ length }, () => new Float32Array(offsets.length - 1).fill(Number.NaN));
    for (let row = 0; row + 1 < offsets.length; row++) {
      const size = offsets[row + 1] - offsets[row];
      if (size !== 0 && size !== length)
        throw cellError(column, row, `has ${size} items, and the model takes ${length}`);
      for (let i = 0; i < size; i++) features[i][row] = toFeature(values[offsets[row] + i]);
    }
    return features;
  };
}

export function encoderOf(encoding: Encoding): Encoder {
  switch (encoding.kind) {
    case 'number':
      return (column) => [shifted(convertColumn(column, 'number').values, encoding.offset)];
    case 'category':
      return categoryEncoder(encoding);
    case 'flag':
      return flagEncoder;
    case 'clock':
      return clockEncoder(encoding.minutesFirst);
    case 'date':
      return dateEncoder(encoding);
    case 'text':
      return ngramEncoder(encoding.ngrams);
    case 'vector':
      return vectorEncoder(encoding.length);
  }
}

/** For each feature of an encoding, its count of categories, or 0 for a number. */
export function categoryCountsOf(encoding: Encoding): number[] {
  if (encoding.kind === 'category') return [encoding.vocabulary.length + 1];
  if (encoding.kind === 'date') return new Array(Number(encoding.elapsed ?? true) + encoding.fields.length).fill(0);
  if (encoding.kind === 'text') return new Array(TEXT_STATISTICS + encoding.ngrams.length).fill(0);
  return new Array(encoding.kind === 'vector' ? encoding.length : 1).fill(0);
}
