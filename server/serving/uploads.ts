import { createHash, type Hash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { checkInsidePath, checkLimit, FitserveError, invalidInput, quote } from '../../models/index.js';
import type { FileMap } from './workers/model-host.js';

const MOST_FILES = 10_000;
const UNNAMED_FILE = 'model';

export interface UploadPiece {
  /** Starts the next file. */
  file: string;
  chunk: Uint8Array;
  /** Of the current file so far, in hex. */
  sha256: string;
}

export type UploadPieces = Iterable<UploadPiece> | AsyncIterable<UploadPiece>;

/** Writes the files into `folder` under numbers: the names that the caller gave never reach the file system. */
export async function receiveFiles(pieces: UploadPieces, folder: string): Promise<FileMap> {
  const files: FileMap = new Map();
  let current: { path: string; handle: FileHandle; hash: Hash } | undefined;
  let bytes = 0;
  try {
    for await (const { file, chunk, sha256 } of pieces) {
      const path = file ? checkInsidePath(file, 'file') : (current?.path ?? UNNAMED_FILE);
      if (!file && !current && chunk.length === 0) continue;
      if (path !== current?.path) {
        if (files.has(path)) throw invalidInput('file', `${quote(path)} is sent twice`);
        if (files.size === MOST_FILES)
          throw new FitserveError('limit-exceeded', `a model has at most ${MOST_FILES} files`);
        await current?.handle.close();
        const place = join(folder, String(files.size));
        files.set(path, place);
        current = { path, handle: await open(place, 'wx'), hash: createHash('sha256') };
      }
      bytes += chunk.length;
      checkLimit('max-upload-bytes', bytes, 'bytes of the model');
      current.hash.update(chunk);
      await current.handle.appendFile(chunk);
      if (sha256 && sha256.toLowerCase() !== current.hash.copy().digest('hex')) {
        throw new FitserveError('corrupt-data', `sha256: ${quote(path)} did not arrive as it was sent`);
      }
    }
  } finally {
    await current?.handle.close();
  }
  if (bytes === 0) throw invalidInput('chunk', 'the model is empty');
  return files;
}
