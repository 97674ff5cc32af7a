import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { FitserveError, invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { damaged } from './options.js';

/** Bytes that can be read from the start any number of times. */
export type Source = () => AsyncIterable<Buffer>;

const CHUNK_BYTES = 1 << 20;
const MOST_CACHED_BYTES = 32 << 20;
const SUSPECT_RATIO = 100;

export function bufferSource(chunks: Buffer[]): Source {
  return async function* () {
    yield* chunks;
  };
}

/** Keeps the bytes of a small source after its first full reading, so that it is decompressed only once. */
export function cached(source: Source): Source {
  let whole: Buffer[] | undefined;
  return async function* () {
    if (whole) return yield* whole;
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    for await (const chunk of source()) {
      size += chunk.length;
      if (size > MOST_CACHED_BYTES) chunks = undefined;
      chunks?.push(chunk);
      yield chunk;
    }
    whole = chunks;
  };
}

/** The output of a decompressor, stopped at the limit. */
export async function* decompressed(stream: AsyncIterable<Buffer>, format: string): AsyncIterable<Buffer> {
  let size = 0;
  try {
    for await (const chunk of stream) {
      size += chunk.length;
      checkLimit('max-decompressed-bytes', size, 'bytes of the file after decompression');
      yield chunk;
    }
  } catch (error) {
    throw damaged(format, error);
  }
}

async function sizeOf(source: Source): Promise<number> {
  let size = 0;
  for await (const chunk of source()) size += chunk.length;
  return size;
}

/** A file that unpacks at a rate that no table has is refused before it reaches the limit. */
export function gunzipped(source: Source, knownBytes?: number): Source {
  let compressedBytes = knownBytes;
  return cached(async function* () {
    const gunzip = createGunzip({ chunkSize: CHUNK_BYTES >> 2 });
    let size = 0;
    for await (const chunk of decompressed(
      pipeline(Readable.from(source(), { objectMode: false }), gunzip, () => {}),
      'gzip',
    )) {
      size += chunk.length;
      const ratio = size / gunzip.bytesWritten;
      if (size > MOST_CACHED_BYTES && ratio > SUSPECT_RATIO) {
        compressedBytes ??= await sizeOf(source);
        checkLimit(
          'max-decompressed-bytes',
          Math.round(ratio * compressedBytes),
          'bytes of the file after decompression, at its rate so far',
        );
      }
      yield chunk;
    }
  });
}

export async function readAll(source: Source, check: (size: number) => void = () => {}): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of source()) {
    size += chunk.length;
    check(size);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The first `size` bytes, or all when there are fewer. */
export async function readHead(source: Source, size: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let total = 0;
  for await (const chunk of source()) {
    chunks.push(chunk);
    total += chunk.length;
    if (total >= size) break;
  }
  return Buffer.concat(chunks, Math.min(size, total));
}

export interface Input {
  source: Source;
  /** Set when the source is this file as it stands. */
  path?: string;
  size?: number;
}

/** A pipe can be read only once, so it is held in memory. */
export async function openFile(path: string): Promise<Input> {
  const status = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
    throw new FitserveError('not-found', `file: ${quote(path)} does not exist`);
  });
  if (status.isDirectory()) throw invalidInput('file', `${quote(path)} is a folder`);
  const source: Source = () => createReadStream(path, { highWaterMark: CHUNK_BYTES });
  if (status.isFile() && status.size <= CHUNK_BYTES) return { source: bufferSource([await readFile(path)]), path };
  if (status.isFile()) return { source: cached(source), path, size: status.size };
  return {
    source: bufferSource([await readAll(source, (size) => checkLimit('max-upload-bytes', size, 'bytes of the input'))]),
  };
}
