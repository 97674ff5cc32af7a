import { type FileHandle, open } from 'node:fs/promises';
import { checkLimit, type Dataset, encodePlainData, invalidInput, type ReadOptions } from '../../../models/index.js';
import { storageFault } from '../../store/faults.js';
import type { SpooledUpload } from '../../store/store-upload.js';

/** The next bytes of a file, rows of a table, or series. */
export type UploadPiece = Dataset | { kind: 'file'; bytes: Uint8Array };

const FIELD_OF: Record<UploadPiece['kind'], string> = { file: 'file_chunk', table: 'table', series: 'series' };

function fail(error: unknown): never {
  throw storageFault(error, 'the data folder');
}

/** Writes pieces to `path` as they arrive. The next is not read until the last is written, which bounds memory. */
export async function spool(
  path: string,
  pieces: AsyncIterable<UploadPiece>,
  options: ReadOptions,
): Promise<SpooledUpload> {
  const file: FileHandle = await open(path, 'wx').catch(fail);
  const pieceSizes: number[] = [];
  let kind: UploadPiece['kind'] | undefined;
  let size = 0;
  try {
    for await (const piece of pieces) {
      kind ??= piece.kind;
      if (piece.kind !== kind)
        throw invalidInput(FIELD_OF[piece.kind], `earlier pieces set ${FIELD_OF[kind]}, so all must`);
      const bytes = piece.kind === 'file' ? piece.bytes : encodePlainData(piece);
      size += bytes.length;
      checkLimit('max-upload-bytes', size, 'bytes of the upload');
      if (kind !== 'file') pieceSizes.push(bytes.length);
      await file.writeFile(bytes).catch(fail);
    }
  } finally {
    await file.close().catch(fail);
  }
  if (size === 0) throw invalidInput('file_chunk', 'the upload is empty: send file_chunk, table or series');
  return kind === 'file' ? { path, options } : { path, options, pieceSizes };
}
