import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import {
  type DuckDBBlobValue,
  type DuckDBConnection,
  type DuckDBDateValue,
  type DuckDBDecimalValue,
  DuckDBInstance,
  type DuckDBIntervalValue,
  type DuckDBListValue,
  type DuckDBStructValue,
  type DuckDBTimestampNanosecondsValue,
  type DuckDBTimestampValue,
  type DuckDBType,
  DuckDBTypeId as Id,
} from '@duckdb/node-api';
import { quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { Table } from '../table.js';
import { DAY } from '../time/civil.js';
import type { FieldNote } from './arrow.js';
import { FlatTable } from './flatbuffer.js';
import { checkTableSize, damaged, type Reading, ruleFor } from './options.js';
import { splitIntegers, topLevelNames } from './parquet-gaps.js';
import { bytesSink, integerSink, listSink, type Sink, scalarSink, structSink, textSink } from './sinks.js';
import type { Source } from './source.js';
import { durationSink, typedTable } from './typed-table.js';

const SETTINGS = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  threads: '1',
  temp_directory: '',
};
const NUMBERS = new Set([
  Id.DOUBLE,
  Id.FLOAT,
  Id.TINYINT,
  Id.SMALLINT,
  Id.INTEGER,
  Id.UTINYINT,
  Id.USMALLINT,
  Id.UINTEGER,
  Id.SQLNULL,
]);
/** As SQL counts them in an interval. */
const DAYS_IN_A_MONTH = 30;
/** Its place among the types of Arrow's Schema.fbs. */
const ARROW_DURATION = 18;
const LARGE_INTEGERS = new Set([Id.BIGINT, Id.UBIGINT, Id.HUGEINT, Id.UHUGEINT]);

interface Context {
  notes: Map<string, FieldNote>;
  reading: Reading;
}

function sinkFor(name: string, type: DuckDBType, capacity: number, context: Context, depth = 0): Sink {
  checkLimit('max-nesting', depth, `depth of the column ${quote(name)}`);
  const inner = (child: DuckDBType, path = name): Sink => sinkFor(path, child, 0, context, depth + 1);
  const { zone = 'UTC', periods, ticksPerSecond } = context.notes.get(name) ?? {};
  if (type.typeId === Id.BIGINT && periods) return periods;
  if (type.typeId === Id.BIGINT && ticksPerSecond) return durationSink(name, capacity, ticksPerSecond, context.reading);
  const fromMicroseconds = (value: DuckDBTimestampValue): number => Number(value.micros / 1000n);
  if (NUMBERS.has(type.typeId)) return scalarSink({ type: 'number' }, capacity);
  if (LARGE_INTEGERS.has(type.typeId)) return integerSink(capacity);
  switch (type.typeId) {
    case Id.DECIMAL:
      return scalarSink({ type: 'number' }, capacity, (value: DuckDBDecimalValue) => Number(value.toString()));
    case Id.BOOLEAN:
      return scalarSink({ type: 'boolean' }, capacity);
    case Id.DATE:
      return scalarSink({ type: 'time' }, capacity, (value: DuckDBDateValue) => value.days * DAY);
    case Id.TIMESTAMP:
      return scalarSink({ type: 'time' }, capacity, fromMicroseconds);
    case Id.TIMESTAMP_TZ:
      return scalarSink({ type: 'time', zone }, capacity, fromMicroseconds);
    case Id.TIMESTAMP_NS:
      return scalarSink({ type: 'time' }, capacity, (value: DuckDBTimestampNanosecondsValue) =>
        Number(value.nanos / 1_000_000n),
      );
    case Id.INTERVAL: {
      if (ruleFor(context.reading, name).fixed?.type === 'text') return textSink(capacity);
      const sink = durationSink(name, capacity, 1e6, context.reading);
      const micros = ({ months, days, micros }: DuckDBIntervalValue): bigint =>
        BigInt(DAYS_IN_A_MONTH * months + days) * BigInt(1e3 * DAY) + micros;
      return { ...sink, push: (value) => sink.push(value && micros(value as DuckDBIntervalValue)) };
    }
    case Id.BLOB:
      return bytesSink((value: DuckDBBlobValue) => value.bytes);
    case Id.LIST:
    case Id.ARRAY:
      return listSink(inner(type.valueType), (value: DuckDBListValue) => value.items);
    case Id.STRUCT: {
      const fields = type.entryNames.map((key, index): [string, Sink] => [
        key,
        inner(type.entryTypes[index], `${name}.${key}`),
      ]);
      return structSink(fields, (value: DuckDBStructValue) => value.entries);
    }
    default:
      return textSink(capacity);
  }
}

/** A quick look at the types of Arrow's schema, which spares most files the loading of its decoder. */
function mayHoldDurations(message: Buffer): boolean {
  const start = message.readInt32LE(0) === -1 ? 8 : 4;
  const fields = new FlatTable(message, start + message.readUInt32LE(start)).table(2).tables(1);
  return fields.some((field) => field.number(2, 1) === ARROW_DURATION || field.tables(5).length > 0);
}

/** Parquet has no time zones, periods or durations. Arrow's writers keep them in a schema of their own. */
async function notesOf(connection: DuckDBConnection, path: string, zoned: boolean): Promise<Map<string, FieldNote>> {
  const sql = "SELECT decode(value) FROM parquet_kv_metadata($1) WHERE key = 'ARROW:schema'::BLOB";
  const [row] = (await connection.runAndReadAll(sql, [path])).getRows();
  const schema = row && Buffer.from(String(row[0]), 'base64');
  if (!schema || !(zoned || schema.includes('pandas.period') || mayHoldDurations(schema))) return new Map();
  return (await import('./arrow.js')).notesInSchema(new Uint8Array(schema));
}

// The path is a bound parameter and no column is named, so nothing from the user is ever SQL.
async function query(connection: DuckDBConnection, path: string, reading: Reading): Promise<Table> {
  const numbersOf = async (sql: string): Promise<number[]> =>
    (await connection.runAndReadAll(sql, [path])).getRows()[0].map(Number);
  const [rowCount] = await numbersOf('SELECT sum(num_rows) FROM parquet_file_metadata($1)');
  const sizes = 'count(DISTINCT column_id), sum(greatest(total_uncompressed_size, 8 * num_values))';
  const undecodable = "contains(encodings, 'BYTE_STREAM_SPLIT') AND type NOT IN ('FLOAT', 'DOUBLE')";
  const sql = `SELECT ${sizes}, list(DISTINCT path_in_schema) FILTER (${undecodable}) FROM parquet_metadata($1)`;
  const [facts] = (await connection.runAndReadAll(sql, [path])).getRows();
  const [columnCount, bytes] = facts.slice(0, 2).map(Number);
  const split = (facts[2] as DuckDBListValue | null)?.items.map(String) ?? [];
  checkTableSize(rowCount, columnCount);
  checkLimit('max-decompressed-bytes', bytes, 'bytes of the file after decompression');
  const described = await connection.run('SELECT * FROM read_parquet($1, hive_partitioning = false) LIMIT 0', [path]);
  const types = described.columnTypes();
  const zoned = types.some((type) => String(type).includes('TIME ZONE'));
  const context = { reading, notes: await notesOf(connection, path, zoned) };
  const names = await topLevelNames(connection, path, described.columnNames());
  const fields = names.map((name, index): [string, Sink] => [name, sinkFor(name, types[index], rowCount, context)]);
  const filled = await splitIntegers(path, split, fields, types);

  const selected = names.map((_, index) => (filled.has(index) ? 'NULL' : `#${index + 1}`));
  const result = await connection.stream(
    `SELECT ${filled.size > 0 ? selected.join() : '*'} FROM read_parquet($1, hive_partitioning = false)`,
    [path],
  );
  let rowsRead = 0;
  for (let chunk = await result.fetchChunk(); chunk && chunk.rowCount > 0; chunk = await result.fetchChunk()) {
    const count = chunk.rowCount;
    for (const [index, [, sink]] of fields.entries()) {
      if (filled.has(index)) continue;
      const vector = chunk.getColumnVector(index);
      for (let row = 0; row < count; row++) sink.push(vector.getItem(row));
    }
    rowsRead += count;
    // Frees the native buffers now, which the garbage collector does not feel.
    chunk.reset();
  }
  if (rowsRead !== rowCount) throw new Error(`${rowsRead} of its ${rowCount} rows can be read`);
  return typedTable(fields, rowCount, reading);
}

async function readFile(path: string, reading: Reading): Promise<Table> {
  const instance = await DuckDBInstance.create(':memory:', SETTINGS);
  const connection = await instance.connect();
  try {
    return await query(connection, path, reading);
  } catch (error) {
    throw damaged('Parquet', error);
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** `path` is given when the source is that file as it stands. */
export async function readParquet(source: Source, path: string | undefined, reading: Reading): Promise<Table> {
  // DuckDB would take these marks in a name for a pattern, so such a file is copied.
  if (path !== undefined && !/[*?[\]{}]/.test(resolve(path))) return readFile(resolve(path), reading);
  const folder = await mkdtemp(join(tmpdir(), 'fitserve-'));
  try {
    const copy = join(folder, 'data.parquet');
    await pipeline(source(), createWriteStream(copy));
    return await readFile(copy, reading);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
