// The first Feather format, which R's `feather` package writes: Arrow's buffers, described by a FlatBuffer at the end.
import type { Table } from '../table.js';
import { DAY, formatClock } from '../time/civil.js';
import { zoneOffsets } from '../time/zones.js';
import { FlatTable } from './flatbuffer.js';
import { checkTableSize, damaged, type Reading } from './options.js';
import { bytesSink, integerSink, type Sink, scalarSink, textSink } from './sinks.js';
import { typedTable } from './typed-table.js';

/** The types of values, by their number in feather.fbs. */
const [BOOL, INT64, UINT64, UTF8, BINARY, LARGE_UTF8, LARGE_BINARY] = [0, 4, 8, 11, 12, 17, 18];
const ARRAYS = [
  undefined,
  Int8Array,
  Int16Array,
  Int32Array,
  BigInt64Array,
  Uint8Array,
  Uint16Array,
  Uint32Array,
  BigUint64Array,
  Float32Array,
  Float64Array,
];
const [CATEGORY, TIMESTAMP, DATE, TIME] = [1, 2, 3, 4];
const TICKS_PER_SECOND = [1, 1e3, 1e6, 1e9];

/** Gives each value of a `PrimitiveArray`, with null for a missing one. */
function valuesOf(file: Buffer, array: FlatTable, padding: number): (row: number) => unknown {
  const [type, start, length, nulls] = [array.number(0, 1), array.number(2, 6), array.number(3, 6), array.number(4, 6)];
  const padded = (size: number): number => Math.ceil(size / padding) * padding;
  const bit = (from: number, row: number): number => (file.readUInt8(from + (row >> 3)) >> (row & 7)) & 1;
  const data = start + (nulls > 0 ? padded(Math.ceil(length / 8)) : 0);
  const size = type >= LARGE_UTF8 ? 8 : 4;
  const edge = (row: number): number =>
    data + padded(size * (length + 1)) + file.readUIntLE(data + size * row, Math.min(size, 6));
  const Values = ARRAYS[type];
  const numbers =
    Values &&
    new Values(new Uint8Array(file.subarray(data, data + length * Values.BYTES_PER_ELEMENT)).buffer, 0, length);
  return (row) => {
    if (!(row >= 0 && row < length)) throw new Error('a column is shorter than the table');
    if (nulls > 0 && !bit(start, row)) return null;
    if (numbers) return numbers[row];
    return type === BOOL ? bit(data, row) : file.subarray(edge(row), edge(row + 1));
  };
}

function sinkFor(file: Buffer, column: FlatTable, rows: number, padding: number): Sink {
  const [type, kind] = [column.table(1).number(0, 1), column.number(2, 1)];
  const milliseconds = (ticks: unknown): number =>
    (Number(ticks) * 1e3) / TICKS_PER_SECOND[column.table(3).number(0, 1)];
  const mapped = (sink: Sink, read: (value: unknown) => unknown): Sink => ({
    ...sink,
    push: (value) => sink.push(value === null ? null : read(value)),
  });
  if (kind === CATEGORY) {
    const levelAt = valuesOf(file, column.table(3).table(0), padding);
    return mapped(textSink(rows), (code) => levelAt(Number(code)));
  }
  if (kind === TIMESTAMP) {
    const zone = column.table(3).text(1);
    if (zone) zoneOffsets(zone);
    return mapped(scalarSink(zone ? { type: 'time', zone } : { type: 'time' }, rows), (ticks) =>
      Math.round(milliseconds(ticks)),
    );
  }
  if (kind === DATE) return mapped(scalarSink({ type: 'time' }, rows), (days) => Number(days) * DAY);
  if (kind === TIME) return textSink(rows, (ticks) => formatClock(Math.round(milliseconds(ticks))));
  if (type === UTF8 || type === LARGE_UTF8) return textSink(rows);
  if (type === BINARY || type === LARGE_BINARY) return bytesSink<Uint8Array>((bytes) => bytes);
  return type === INT64 || type === UINT64
    ? integerSink(rows)
    : scalarSink({ type: type === BOOL ? 'boolean' : 'number' }, rows);
}

export function readFeatherV1(file: Buffer, reading: Reading): Table {
  try {
    if (file.toString('latin1', file.length - 4) !== 'FEA1') throw new Error('its end is missing');
    const metadata = file.subarray(file.length - 8 - file.readUInt32LE(file.length - 8));
    const root = new FlatTable(metadata, metadata.readUInt32LE(0));
    const [rows, columns] = [root.number(1, 6), root.tables(2)];
    if (columns.length === 0) throw new Error('it has no columns');
    checkTableSize(rows, columns.length, file.length);
    const padding = root.number(3, 4) < 2 ? 1 : 8;
    const fields = columns.map((column): [string, Sink] => {
      const [sink, valueAt] = [sinkFor(file, column, rows, padding), valuesOf(file, column.table(1), padding)];
      for (let row = 0; row < rows; row++) sink.push(valueAt(row));
      return [column.text(0), sink];
    });
    return typedTable(fields, rows, reading);
  } catch (error) {
    throw damaged('Feather', error);
  }
}
