import { stat } from 'node:fs/promises';
import type { Data, Dataset, FitserveClient, Model } from '../../clients/typescript/index.js';
import {
  type ColumnSchema,
  FitserveError,
  findNamed,
  quote,
  READER_VERSION,
  type ReadOptions,
  readTable,
  sliceRows,
  type Table,
} from '../../models/index.js';
import type { Conventions__Output } from '../../proto/generated/fitserve/v1/Conventions.js';
import type { ReadOptions__Output } from '../../proto/generated/fitserve/v1/ReadOptions.js';
import { conventionsFromWire, readOptionsFromWire, withCategories } from '../api/messages/dataset.js';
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

/** Gives whether the path is a folder of parts. */
async function checkPath(path: string): Promise<boolean> {
  const found = await stat(path).catch(() => undefined);
  if (!found) throw new FitserveError('not-found', `there is no file ${quote(path)}`);
  if (found.isFile() && found.size === 0) throw new FitserveError('invalid-input', `${quote(path)} is empty`);
  return found.isDirectory();
}

/** How a file is read for a model. Without `labels`, whatever stands in a label column cannot fail the file. */
export function readingFor({ signature }: Model, { labels = true } = {}): ReadOptions {
  const given = signature?.readOptions;
  const { columns = [], ...options } = readOptionsFromWire((given ?? null) as ReadOptions__Output | null);
  const schemas = (list: NonNullable<Model['signature']>['inputs'] = []): ColumnSchema[] =>
    list.map((column) => columnSchemaFromWire(column, 'signature'));
  const all = [...schemas(signature?.inputs), ...schemas(signature?.labels)];
  // A server of release 0.1 gives no options.
  const wanted = given ? [...columns, ...all.filter(({ type }) => type === 'bytes')] : all;
  // The strings of an imported model may be images.
  if (signature?.inputTensors.some(({ type }) => type === 'BYTES')) wanted.push({ name: '', type: 'bytes' });
  const unread = labels ? [] : (signature?.labels ?? []);
  return { ...options, columns: wanted.filter(({ name }) => !unread.some((label) => label.name === name)) };
}

function optionsOf(flags: FileFlags, expected: ReadOptions): ReadOptions {
  // Images may come as paths or as bytes, so their type is left to the file.
  const columns = expected.columns?.filter(({ type }) => type !== 'bytes');
  return { ...expected, ...readOptionsOf(flags), like: expected.like, columns };
}

async function parse(
  path: string,
  flags: FileFlags,
  expected: ReadOptions,
): Promise<LocalFile & { warnings: string[] }> {
  const { table, warnings } = await readTable(path, optionsOf(flags, expected));
  const { columns = [] } = expected;
  const images = columns.filter(({ type }) => type === 'bytes');
  const named = table.columns.filter(({ name }) => findNamed(images, name)).map(({ name }) => name);
  // An encoder, or a matcher ranking candidates, takes images under any name.
  const undecided = columns.length === 0 || (images.length > 0 && named.length === 0);
  return { path, table, warnings, imageColumns: undecided ? imagePathColumns(table, path) : named };
}

export async function readLocalFile(path: string, flags: FileFlags, expected: ReadOptions = {}): Promise<LocalFile> {
  await checkPath(path);
  const file = await parse(path, flags, expected);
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
export async function* rowPieces({ path, table, imageColumns }: LocalFile, mostRows = Infinity): AsyncGenerator<Table> {
  const rowsFitting = (sample: Table): number => Math.max(1, Math.floor(PIECE_BYTES / bytesPerRow(sample)));
  let size = imageColumns.length > 0 ? IMAGE_ROWS_READ_AT_ONCE : rowsFitting(table);
  for (let start = 0; start < table.rowCount; ) {
    const rows = sliceRows(table, start, start + Math.min(size, mostRows));
    const loading = rows.columns.map((column) => {
      return imageColumns.includes(column.name) ? loadImages(column, path, start) : column;
    });
    const piece = { ...rows, columns: await Promise.all(loading) };
    yield piece;
    start += piece.rowCount;
    if (imageColumns.length > 0) size = Math.min(2 * size, rowsFitting(piece));
  }
}

/** Sends the file as it is, unless it names images or is a folder, which only this machine can read. */
export async function uploadFile(
  client: FitserveClient,
  path: string,
  flags: FileFlags,
  { name, ...expected }: ReadOptions & { name?: string } = {},
): Promise<Dataset> {
  const isFolder = await checkPath(path);
  const local = isFolder || (await mayHoldImagePaths(path)) ? await parse(path, flags, expected) : undefined;
  if (local && (isFolder || local.imageColumns.length > 0)) {
    local.warnings.forEach(printWarning);
    const tables = async function* (): AsyncGenerator<NonNullable<Data['table']>> {
      for await (const piece of rowPieces(local)) yield tableToCodedWire(piece);
    };
    const { columns, conventions = { version: READER_VERSION } } = local.table;
    const texts = columns.flatMap(({ name, type }) =>
      type === 'text' && !local.imageColumns.includes(name) ? [{ name, type }] : [],
    );
    const read = { types: flags.type, keep: flags.keep, like: conventions, columns: texts };
    return client.uploadDataset({ tables }, { name, read });
  }
  const dataset = await client.uploadDataset({ path }, { name, read: optionsOf(flags, expected) });
  dataset.warnings.forEach(printWarning);
  return dataset;
}

export interface DataFiles {
  data: Data;
  validationData?: Data;
  testData?: Data;
}

/** With `alike`, the validation and test files are read as the training file was. */
export async function uploadDataFiles(
  client: FitserveClient,
  path: string,
  flags: FileFlags & { validation?: string; test?: string; id?: string; categorical?: string[] },
  { alike }: { alike: boolean },
): Promise<DataFiles> {
  // As numbers, the series 1.1 and 1.10 would be one.
  const ids = new Set(flags.id ? [flags.id, ...flags.id.split(',')] : []);
  const train = await uploadFile(client, path, flags, { columns: [...ids].map((name) => ({ name, type: 'text' })) });
  const columns = train.columns.map((column) => columnSchemaFromWire(column, 'data'));
  const conventions = train.conventions
    ? conventionsFromWire(train.conventions as Conventions__Output)
    : { version: READER_VERSION };
  const categories = (flags.categorical ?? []).flatMap((name) => findNamed(columns, name)?.name ?? []);
  const like = withCategories(conventions, categories);
  const upload = async (other?: string): Promise<Data | undefined> => {
    return other ? { dataset: (await uploadFile(client, other, flags, alike ? { columns, like } : {})).id } : undefined;
  };
  return {
    data: { dataset: train.id },
    validationData: await upload(flags.validation),
    testData: await upload(flags.test),
  };
}
