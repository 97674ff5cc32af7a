import { stat } from 'node:fs/promises';
import type { Data, Dataset, FitserveClient, Model, ReadOptions } from '../../clients/typescript/index.js';
import {
  type ColumnSchema,
  FitserveError,
  findNamed,
  quote,
  readTable,
  sliceRows,
  type Table,
} from '../../models/index.js';
import { columnSchemaFromWire, tableToCodedWire } from '../api/messages/table.js';
import { type FileFlags, readOptionsOf } from './flags.js';
import { imagePathColumns, loadImages, mayHoldImagePaths } from './image-paths.js';
import { printWarning } from './output/output.js';

/** Keeps a message far below the size limit. */
export const PIECE_BYTES = 2 << 20;
const BYTES_PER_VALUE = 8;
const IMAGE_ROWS_READ_AT_ONCE = 16;

/** A file parsed on this machine, with the columns that are still paths to images. */
export interface LocalFile {
  path: string;
  table: Table;
  imageColumns: string[];
}

async function checkIsFile(path: string): Promise<void> {
  const found = await stat(path).catch(() => undefined);
  if (!found) throw new FitserveError('not-found', `there is no file ${quote(path)}`);
  if (found.isDirectory()) throw new FitserveError('invalid-input', `${quote(path)} is a folder, not a file`);
  if (found.isFile() && found.size === 0) throw new FitserveError('invalid-input', `${quote(path)} is empty`);
}

/** The types that a model's columns had in training, with which any later file is read. */
export function trainedColumns({ signature }: Model): ColumnSchema[] {
  const columns = [...(signature?.inputs ?? []), ...(signature?.labels ?? [])];
  // A forecaster that was trained on dates as numbers, such as 20240131, reads them in any other spelling too.
  const fixed = columns.filter(({ name, type }) => type !== 'number' || name !== signature?.problem?.timeColumn);
  return fixed.map((column) => columnSchemaFromWire(column, 'signature'));
}

function fixedTypes(columns: ColumnSchema[]): ColumnSchema[] {
  // Images may come as paths or as bytes, so their type is left to the file.
  return columns.filter(({ type }) => type !== 'bytes');
}

async function parse(
  path: string,
  flags: FileFlags,
  columns: ColumnSchema[],
): Promise<LocalFile & { warnings: string[] }> {
  // Most commands send the file as it is, and need no reader.
  const { table, warnings } = await readTable(path, { ...readOptionsOf(flags), columns: fixedTypes(columns) });
  const expected = columns.filter(({ type }) => type === 'bytes');
  const named = table.columns.filter(({ name }) => findNamed(expected, name)).map(({ name }) => name);
  // An encoder, or a matcher ranking candidates, takes images under any name.
  const undecided = columns.length === 0 || (expected.length > 0 && named.length === 0);
  return { path, table, warnings, imageColumns: undecided ? imagePathColumns(table, path) : named };
}

export async function readLocalFile(path: string, flags: FileFlags, columns: ColumnSchema[] = []): Promise<LocalFile> {
  await checkIsFile(path);
  const file = await parse(path, flags, columns);
  file.warnings.forEach(printWarning);
  return file;
}

export function bytesPerRow(table: Table): number {
  const bytes = table.columns.map((column) => {
    if (column.type === 'list')
      return bytesPerRow({ rowCount: 0, columns: [column.items] }) * (column.offsets.at(-1) ?? 0);
    if (column.type === 'bytes') return column.values.reduce((sum, file) => sum + file.length, 0);
    const text = column.type === 'text' && table.rowCount > 0 ? column.dictionary : [];
    return BYTES_PER_VALUE * Math.max(1, table.rowCount) + text.reduce((sum, value) => sum + value.length, 0);
  });
  return bytes.reduce((sum, size) => sum + size, 0) / Math.max(1, table.rowCount);
}

/** The file's rows in order, in pieces that fit a message, with their images read. */
export async function* rowPieces({ path, table, imageColumns }: LocalFile): AsyncGenerator<Table> {
  const rowsFitting = (sample: Table): number => Math.max(1, Math.floor(PIECE_BYTES / bytesPerRow(sample)));
  let size = imageColumns.length > 0 ? IMAGE_ROWS_READ_AT_ONCE : rowsFitting(table);
  for (let start = 0; start < table.rowCount; ) {
    const rows = sliceRows(table, start, start + size);
    const loading = rows.columns.map((column) => {
      return imageColumns.includes(column.name) ? loadImages(column, path, start) : column;
    });
    const piece = { ...rows, columns: await Promise.all(loading) };
    yield piece;
    start += piece.rowCount;
    if (imageColumns.length > 0) size = Math.min(2 * size, rowsFitting(piece));
  }
}

/** Sends the file as it is, unless it names images, which only this machine can read. */
export async function uploadFile(
  client: FitserveClient,
  path: string,
  flags: FileFlags,
  { name, columns = [] }: { name?: string; columns?: ColumnSchema[] } = {},
): Promise<Dataset> {
  await checkIsFile(path);
  const local = (await mayHoldImagePaths(path)) ? await parse(path, flags, columns) : undefined;
  if (local && local.imageColumns.length > 0) {
    local.warnings.forEach(printWarning);
    const tables = async function* (): AsyncGenerator<NonNullable<Data['table']>> {
      for await (const piece of rowPieces(local)) yield tableToCodedWire(piece);
    };
    return client.uploadDataset({ tables }, { name });
  }
  const read: ReadOptions = { ...readOptionsOf(flags), columns: fixedTypes(columns) };
  const dataset = await client.uploadDataset({ path }, { name, read });
  dataset.warnings.forEach(printWarning);
  return dataset;
}

export interface DataFiles {
  data: Data;
  validationData?: Data;
  testData?: Data;
}

/** With `alike`, the validation and test files are read with the training file's column types. */
export async function uploadDataFiles(
  client: FitserveClient,
  path: string,
  flags: FileFlags & { validation?: string; test?: string; id?: string },
  { alike }: { alike: boolean },
): Promise<DataFiles> {
  // As numbers, the series 1.1 and 1.10 would be one.
  const ids = new Set(flags.id ? [flags.id, ...flags.id.split(',')] : []);
  const train = await uploadFile(client, path, flags, { columns: [...ids].map((name) => ({ name, type: 'text' })) });
  const columns = alike ? train.columns.map((column) => columnSchemaFromWire(column, 'data')) : [];
  const upload = async (other?: string): Promise<Data | undefined> => {
    return other ? { dataset: (await uploadFile(client, other, flags, { columns })).id } : undefined;
  };
  return {
    data: { dataset: train.id },
    validationData: await upload(flags.validation),
    testData: await upload(flags.test),
  };
}
