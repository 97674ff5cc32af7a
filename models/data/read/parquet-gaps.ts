// What DuckDB does not give of a Parquet file: names that differ only in case, and integers in BYTE_STREAM_SPLIT.
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { type DuckDBConnection, type DuckDBType, DuckDBTypeId as Id } from '@duckdb/node-api';
import { FitserveError, quote } from '../../support/errors.js';
import { DAY } from '../time/civil.js';
import type { Sink } from './sinks.js';

/** The names as the file has them. DuckDB gives the later of `a` and `A` as `A_1`. */
export async function topLevelNames(connection: DuckDBConnection, path: string, given: string[]): Promise<string[]> {
  if (!given.some((name) => /_\d+$/.test(name))) return given;
  const sql = 'SELECT name, num_children FROM parquet_schema($1)';
  const names: string[] = [];
  // The schema is a tree in depth-first order, under one root.
  let descendants = 0;
  for (const [name, children] of (await connection.runAndReadAll(sql, [path])).getRows().slice(1)) {
    if (descendants === 0) names.push(String(name));
    else descendants--;
    descendants += Number(children ?? 0);
  }
  return names.length === given.length ? names : given;
}

/** A value of hyparquet in the form that DuckDB would have given. */
function asDuckDb(value: unknown, { typeId }: DuckDBType): unknown {
  if (!(value instanceof Date)) return value ?? null;
  const time = value.getTime();
  return typeId === Id.DATE ? { days: time / DAY } : { micros: BigInt(time) * 1000n, nanos: BigInt(time) * 1_000_000n };
}

/** Fills the sinks of the columns that DuckDB cannot decode, through hyparquet, and gives their positions. */
export async function splitIntegers(
  path: string,
  split: string[],
  fields: [string, Sink][],
  types: DuckDBType[],
): Promise<Set<number>> {
  const filled = new Set<number>();
  if (split.length === 0) return filled;
  const [{ asyncBufferFromFile, parquetReadObjects }, { decompress }] = await Promise.all([
    import('hyparquet'),
    import('fzstd'),
  ]);
  const compressors = {
    GZIP: (bytes: Uint8Array, size: number): Uint8Array => gunzipSync(bytes, { maxOutputLength: size }),
    BROTLI: (bytes: Uint8Array, size: number): Uint8Array => brotliDecompressSync(bytes, { maxOutputLength: size }),
    ZSTD: (bytes: Uint8Array, size: number): Uint8Array => decompress(bytes, new Uint8Array(size)),
  };
  const file = await asyncBufferFromFile(path);
  for (const name of split) {
    const index = fields.findIndex(([field]) => field === name);
    const unsupported = new FitserveError(
      'unsupported',
      `column ${quote(name)}: BYTE_STREAM_SPLIT is not supported in lists and structs, or with LZ4; save it in another encoding`,
    );
    if (index < 0) throw unsupported;
    const rows = await parquetReadObjects({ file, columns: [name], compressors }).catch((error: Error) => {
      throw /unsupported/.test(error.message) ? unsupported : error;
    });
    for (const row of rows) fields[index][1].push(asDuckDb(row[name], types[index]));
    filled.add(index);
  }
  return filled;
}
