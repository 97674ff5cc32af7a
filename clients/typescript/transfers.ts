// Cuts files, tables and series into the pieces of an upload, and joins the pieces of a download.
import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { status } from '@grpc/grpc-js';
import type { DownloadProgress, LocalFiles } from '../../hub/cache.js';
import type { Series, Table } from './messages.js';
import { openModelFiles } from './model-files.js';
import { type Row, tableFromRows } from './rows.js';

const CHUNK_BYTES = 2 ** 20;
const BYTES_PER_NUMBER = 8;

/** What to upload. `tables` gives successive rows of one table, and is called again if the upload is retried. */
export type UploadSource =
  | { path: string }
  | { bytes: Uint8Array }
  | { rows: readonly Row[] }
  | { series: readonly Series[] }
  | { tables(): Iterable<Table> | AsyncIterable<Table> };

function fileChunks(path: string): AsyncIterable<Buffer> {
  return createReadStream(path, { highWaterMark: CHUNK_BYTES });
}

function approximateBytes(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length + 1;
  if (typeof value !== 'object' || value === null) return BYTES_PER_NUMBER;
  return Object.values(value).reduce((sum: number, item) => sum + approximateBytes(item), 0);
}

function* batches<Item>(items: readonly Item[]): Generator<Item[]> {
  let start = 0;
  let bytes = 0;
  for (let end = 1; end <= items.length; end++) {
    bytes += approximateBytes(items[end - 1]);
    if (bytes < CHUNK_BYTES && end < items.length) continue;
    yield items.slice(start, end);
    start = end;
    bytes = 0;
  }
}

export async function* uploadPieces(source: UploadSource): AsyncGenerator<object> {
  if ('path' in source) for await (const fileChunk of fileChunks(source.path)) yield { fileChunk };
  else if ('rows' in source) {
    // Every piece needs every column, even one that none of its own rows has.
    const blank = Object.fromEntries(source.rows.flatMap((row) => Object.keys(row)).map((name) => [name, null]));
    for (const rows of batches(source.rows))
      yield { table: tableFromRows([{ ...blank, ...rows[0] }, ...rows.slice(1)]) };
  } else if ('series' in source) for (const series of batches(source.series)) yield { series };
  else if ('tables' in source) for await (const table of source.tables()) yield { table };
  else {
    for (let start = 0; start < source.bytes.length; start += CHUNK_BYTES) {
      yield { fileChunk: source.bytes.subarray(start, start + CHUNK_BYTES) };
    }
  }
}

/** Puts `header` into the first piece. */
export async function* withHeader(header: object, pieces: AsyncIterable<object>): AsyncGenerator<object> {
  let pending: object | undefined = header;
  for await (const piece of pieces) {
    yield { ...pending, ...piece };
    pending = undefined;
  }
  if (pending) yield pending;
}

async function* checkedFile(file: string, path: string): AsyncGenerator<object> {
  const hash = createHash('sha256');
  yield { file };
  for await (const chunk of fileChunks(path)) {
    hash.update(chunk);
    yield { chunk };
  }
  yield { sha256: hash.digest('hex') };
}

async function* importPieces(files: LocalFiles): AsyncGenerator<object> {
  for (const [file, place] of files) yield* checkedFile(file, place);
}

/** Calls `upload` with the model's files, and again with another form of them if the server cannot use the first. */
export async function importFiles<Reply>(
  path: string,
  onDownload: DownloadProgress | undefined,
  upload: (pieces: () => AsyncIterable<object>) => Promise<Reply>,
): Promise<Reply> {
  const { choices, fetch } = await openModelFiles(path);
  for (let i = 0; ; i++) {
    const files = await fetch(choices[i], onDownload);
    try {
      return await upload(() => importPieces(files));
    } catch (error) {
      if ((error as { code?: number }).code !== status.UNIMPLEMENTED || i === choices.length - 1) throw error;
    }
  }
}

/** `path` appears only once the whole download has arrived and its checksum agrees. */
export async function saveDownload(
  pieces: AsyncIterable<{ chunk: Uint8Array; sha256: string }>,
  path: string,
): Promise<void> {
  const partial = `${path}.${randomUUID()}.partial`;
  const file = await open(partial, 'wx');
  try {
    const hash = createHash('sha256');
    let expected = '';
    for await (const { chunk, sha256 } of pieces) {
      hash.update(chunk);
      await file.appendFile(chunk);
      expected = sha256;
    }
    if (hash.digest('hex') !== expected) throw new Error(`the download of ${path} does not match its checksum`);
    await file.close();
    await rename(partial, path);
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
}
