import { cellError, convertColumn } from '../convert.js';
import type { Column, TimeColumn } from '../table.js';
import { DAY } from '../time/civil.js';
import { instantOf, wallTime } from '../time/zones.js';
import { ngramEncoder, TEXT_STATISTICS } from './ngrams.js';

/** How one input column becomes features. It is plain data. */
export type Encoding =
  /** `offset` is taken off first, since features are single precision. */
  | { kind: 'number'; offset: number }
  /** Commonest first. Any other value gets the code after the last. */
  | { kind: 'category'; vocabulary: string[] }
  | { kind: 'date'; offset: number; fields: DateField[]; zone?: string }
  | { kind: 'text'; ngrams: string[] }
  | { kind: 'vector'; length: number };

export type Encoder = (column: Column) => Float32Array[];

/** Each reads the clock and calendar of the column's own zone. */
export const DATE_FIELDS = {
  month: (date: Date): number => date.getUTCMonth(),
  day: (date: Date): number => date.getUTCDate(),
  weekday: (date: Date): number => (date.getUTCDay() + 6) % 7,
  hour: (date: Date): number => date.getUTCHours() + date.getUTCMinutes() / 60,
};
export type DateField = keyof typeof DATE_FIELDS;

const LARGEST_FEATURE = 1e30;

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

/** Booleans have one spelling here, however a file wrote them. */
export function categoryColumn(column: Column): Column & { type: 'text' } {
  return convertColumn(column.type === 'boolean' ? { ...column, spelling: undefined } : column, 'text');
}

function categoryEncoder(vocabulary: string[]): Encoder {
  const known = new Map(vocabulary.map((value, code) => [value, code]));
  return (column) => {
    const { codes, dictionary } = categoryColumn(column);
    const feature = new Float32Array(codes.length);
    const mapped = dictionary.length < codes.length ? dictionary.map((value) => known.get(value)) : undefined;
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      feature[row] =
        code < 0 ? Number.NaN : ((mapped ? mapped[code] : known.get(dictionary[code])) ?? vocabulary.length);
    }
    return [feature];
  };
}

/** Times with a zone where training had none, or the other way round, mean what their clocks show. */
function timesIn(zone: string | undefined, times: TimeColumn): Float64Array {
  if ((zone === undefined) === (times.zone === undefined)) return times.values;
  return times.values.map((time) => (Number.isNaN(time) ? time : instantOf(wallTime(time, times.zone), zone)));
}

function dateEncoder(offset: number, fields: DateField[], zone?: string): Encoder {
  return (column) => {
    const times = convertColumn(column, 'time');
    const values = timesIn(zone, times);
    const features = fields.map(() => new Float32Array(values.length));
    const date = new Date(0);
    for (let row = 0; row < values.length; row++) {
      date.setTime(Number.isNaN(values[row]) ? Number.NaN : wallTime(values[row], zone));
      for (let i = 0; i < fields.length; i++) features[i][row] = DATE_FIELDS[fields[i]](date);
    }
    return [shifted(values, offset, DAY), ...features];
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
      return categoryEncoder(encoding.vocabulary);
    case 'date':
      return dateEncoder(encoding.offset, encoding.fields, encoding.zone);
    case 'text':
      return ngramEncoder(encoding.ngrams);
    case 'vector':
      return vectorEncoder(encoding.length);
  }
}

/** For each feature of an encoding, its count of categories, or 0 for a number. */
export function categoryCountsOf(encoding: Encoding): number[] {
  if (encoding.kind === 'category') return [encoding.vocabulary.length + 1];
  if (encoding.kind === 'date') return new Array(1 + encoding.fields.length).fill(0);
  if (encoding.kind === 'text') return new Array(TEXT_STATISTICS + encoding.ngrams.length).fill(0);
  return new Array(encoding.kind === 'vector' ? encoding.length : 1).fill(0);
}
