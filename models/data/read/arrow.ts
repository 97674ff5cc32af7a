import {
  CompressionType,
  type DataType,
  type Field,
  setCompressionCodec,
  TimeUnit,
  Type,
  tableFromIPC,
} from '@uwdata/flechette';
import { Decompress } from 'fzstd';
import lz4 from 'lz4js';
import { FitserveError, invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { Table } from '../table.js';
import { formatClock } from '../time/civil.js';
import { zoneOffsets } from '../time/zones.js';
import { checkTableSize, damaged, type Reading } from './options.js';
import { periodStarts } from './periods.js';
import { bytesSink, integerSink, listSink, type Sink, scalarSink, structSink, textSink } from './sinks.js';
import { durationSink, typedTable } from './typed-table.js';

const TICKS_PER_SECOND = {
  [TimeUnit.SECOND]: 1,
  [TimeUnit.MILLISECOND]: 1e3,
  [TimeUnit.MICROSECOND]: 1e6,
  [TimeUnit.NANOSECOND]: 1e9,
};
const same = <Value>(value: Value): Value => value;

function sinkFor(name: string, type: DataType, capacity: number, reading: Reading, depth = 0): Sink {
  checkLimit('max-nesting', depth, `depth of the column ${quote(name)}`);
  const inner = (child: DataType, path = name): Sink => sinkFor(path, child, 0, reading, depth + 1);
  switch (type.typeId) {
    case Type.Int:
      return type.bitWidth === 64 ? integerSink(capacity) : scalarSink({ type: 'number' }, capacity);
    case Type.Null:
    case Type.Float:
    case Type.Decimal:
      return scalarSink({ type: 'number' }, capacity);
    case Type.Duration:
      return durationSink(name, capacity, TICKS_PER_SECOND[type.unit], reading);
    case Type.Bool:
      return scalarSink({ type: 'boolean' }, capacity);
    case Type.Date:
      return scalarSink({ type: 'time' }, capacity);
    case Type.Timestamp:
      if (type.timezone) zoneOffsets(type.timezone);
      return scalarSink(type.timezone ? { type: 'time', zone: type.timezone } : { type: 'time' }, capacity);
    case Type.Time:
      return textSink(capacity, (ticks: number | bigint) =>
        formatClock(Math.round((Number(ticks) * 1e3) / TICKS_PER_SECOND[type.unit])),
      );
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return textSink(capacity);
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return bytesSink<Uint8Array>(same);
    case Type.List:
    case Type.LargeList:
    case Type.ListView:
    case Type.LargeListView:
    case Type.FixedSizeList:
      return listSink<unknown[]>(inner(type.children[0].type), same);
    case Type.Struct:
      return structSink<Record<string, unknown>>(
        type.children.map((child) => [child.name, inner(child.type, `${name}.${child.name}`)]),
        same,
      );
    case Type.Dictionary:
      return inner(type.dictionary);
    case Type.RunEndEncoded:
      return inner(type.children[1].type);
    default:
      throw invalidInput(
        `column ${quote(name)}`,
        'holds maps, unions or intervals, which cannot be read; leave it out of the file',
      );
  }
}

/** Registers the decompressors anew for each file, to count its bytes. */
function countDecompression(): void {
  let total = 0;
  const codec = (fill: (bytes: Uint8Array, output: Uint8Array) => void): Parameters<typeof setCompressionCodec>[1] => ({
    decode(bytes, size): Uint8Array {
      total += size;
      checkLimit('max-decompressed-bytes', total, 'bytes of the file after decompression');
      const output = new Uint8Array(size);
      fill(bytes, output);
      return output;
    },
    encode(): never {
      throw new FitserveError('unsupported', 'Arrow files are only read');
    },
  });
  setCompressionCodec(CompressionType.LZ4_FRAME, codec(lz4.decompressFrame));
  const unzstd = (bytes: Uint8Array, output: Uint8Array): void => {
    let size = 0;
    new Decompress((chunk) => {
      output.set(chunk, size);
      size += chunk.length;
    }).push(bytes, true);
  };
  setCompressionCodec(CompressionType.ZSTD, codec(unzstd));
}

/** Takes the counts of a column of pandas periods, and is undefined for any other. */
function periodSink({ name, metadata }: Field, capacity: number): Sink | undefined {
  if (metadata?.get('ARROW:extension:name') !== 'pandas.period') return undefined;
  const startOf = periodStarts(name, String(JSON.parse(metadata.get('ARROW:extension:metadata') ?? '{}').freq));
  return scalarSink({ type: 'time' }, capacity, (count: bigint) => startOf(Number(count)));
}

/** What only Arrow's schema says of a column of a Parquet file. */
export interface FieldNote {
  zone?: string;
  periods?: Sink;
  /** Set for a duration. */
  ticksPerSecond?: number;
}

/** By the names that the columns will have: a list's items under its own, and a struct's fields as `outer.inner`. */
export function notesInSchema(message: Uint8Array): Map<string, FieldNote> {
  const notes = new Map<string, FieldNote>();
  const visit = (field: Field, path: string, depth: number): void => {
    checkLimit('max-nesting', depth, `depth of the column ${quote(path)}`);
    const { type } = field;
    if (type.typeId === Type.Timestamp) notes.set(path, { zone: type.timezone || undefined });
    else if (type.typeId === Type.Duration) notes.set(path, { ticksPerSecond: TICKS_PER_SECOND[type.unit] });
    else if (!('children' in type)) notes.set(path, { periods: periodSink(field, 0) });
    else
      for (const child of type.children)
        visit(child, type.typeId === Type.Struct ? `${path}.${child.name}` : path, depth + 1);
  };
  for (const field of tableFromIPC(message).schema.fields) visit(field, field.name, 0);
  return notes;
}

/** An Arrow IPC file or stream, which Feather files also are. */
export function readArrow(bytes: Uint8Array, reading: Reading): Table {
  try {
    countDecompression();
    // The decoder views the bytes as typed arrays, which must be aligned.
    const table = tableFromIPC(bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes), { useBigInt: true });
    if (table.numCols === 0) throw invalidInput('file', 'has no columns');
    checkTableSize(table.numRows, table.numCols);
    const fields = table.schema.fields.map((field, index): [string, Sink] => {
      const sink = periodSink(field, table.numRows) ?? sinkFor(field.name, field.type, table.numRows, reading);
      const column = table.getChildAt(index);
      if (column.length !== table.numRows) throw new Error('its columns differ in length');
      for (const batch of column.data) for (let row = 0; row < batch.length; row++) sink.push(batch.at(row) ?? null);
      return [field.name, sink];
    });
    return typedTable(fields, table.numRows, reading);
  } catch (error) {
    throw damaged('Arrow', error);
  }
}
