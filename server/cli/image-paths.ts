// A column of image paths is read here and sent as bytes, since a request never names a path.
import { existsSync } from 'node:fs';
import { open, readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { constants, gunzipSync } from 'node:zlib';
import { type BytesColumn, type Column, cellError, convertColumn, messageOf, type Table } from '../../models/index.js';

const IMAGE_ENDING = /\.(?:png|jpe?g|webp|gif|tiff?)\b/i;
const HEAD_BYTES = 1 << 16;
const GZIP_MAGIC = '\x1f\x8b';
const CONTAINER_MAGIC = /^(?:PAR1|PK|ARROW1|\xff{4})/;
// A container hides its text, so it has to be parsed to tell. A list of images is never a very large file.
const LARGEST_CONTAINER_PARSED = 32 << 20;

/** A quick look that spares most files from being parsed here as well as on the server. */
export async function mayHoldImagePaths(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    const head = buffer.subarray(0, bytesRead);
    const text = (head.toString('latin1').startsWith(GZIP_MAGIC) ? unzipHead(head) : head).toString('latin1');
    if (CONTAINER_MAGIC.test(text)) return (await file.stat()).size <= LARGEST_CONTAINER_PARSED;
    return IMAGE_ENDING.test(text.replaceAll('\0', ''));
  } finally {
    await file.close();
  }
}

function unzipHead(head: Buffer): Buffer {
  try {
    return gunzipSync(head.subarray(0, HEAD_BYTES / 4), { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return head; // The reader reports the damage.
  }
}

function locate(text: string, tablePath: string): string {
  return resolve(dirname(tablePath), text.trim().replaceAll('\\', '/'));
}

/** The columns whose every value ends like an image, and of which at least one is a file. */
export function imagePathColumns(table: Table, tablePath: string): string[] {
  const holdsPaths = (column: Column): boolean =>
    column.type === 'text' &&
    column.dictionary.every((text) => IMAGE_ENDING.test(text.slice(-6))) &&
    column.dictionary.some((text) => existsSync(locate(text, tablePath)));
  return table.columns.filter(holdsPaths).map((column) => column.name);
}

/** `firstRow` is where these rows start in the file, for errors. */
export async function loadImages(column: Column, tablePath: string, firstRow: number): Promise<BytesColumn> {
  if (column.type === 'bytes') return column;
  const paths = convertColumn(column, 'text');
  const values: Uint8Array[] = [];
  for (const [row, code] of paths.codes.entries()) {
    try {
      values.push(code < 0 ? new Uint8Array() : await readFile(locate(paths.dictionary[code], tablePath)));
    } catch (error) {
      throw cellError(paths, row, `cannot be read: ${messageOf(error)}`, { locate: () => `row ${firstRow + row + 1}` });
    }
  }
  return { type: 'bytes', name: column.name, values };
}
