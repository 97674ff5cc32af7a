import type { ColumnSchema, Conventions, ReadOptions, SavedPredictor } from '../../../models/index.js';
import type { Conventions__Output } from '../../../proto/generated/fitserve/v1/Conventions.js';
import type { Dataset as DatasetMessage } from '../../../proto/generated/fitserve/v1/Dataset.js';
import type { ReadOptions__Output } from '../../../proto/generated/fitserve/v1/ReadOptions.js';
import type { UploadDatasetRequest__Output } from '../../../proto/generated/fitserve/v1/UploadDatasetRequest.js';
import { toTimestamp } from '../../../proto/well-known.js';
import type { Upload } from '../../jobs/datasets/dataset-service.js';
import type { UploadPiece } from '../../jobs/datasets/spool.js';
import type { StoredDataset } from '../../store/datasets.js';
import { seriesFromWire } from './data.js';
import { setFields } from './fields.js';
import { columnSchemaFromWire, tableFromWire } from './table.js';

export function conventionsFromWire(message: Conventions__Output): Conventions {
  return setFields({ ...message, columns: message.columns.map((column) => setFields(column)) });
}

export function readOptionsFromWire(message: ReadOptions__Output | null): ReadOptions {
  const columns = message?.columns.map((column, index) => columnSchemaFromWire(column, `options.columns[${index}]`));
  return setFields({ ...message, columns, like: message?.like && conventionsFromWire(message.like) });
}

/** How a file is read for a model: as its training file was, with a row for each row, and strings as they stand. */
export function readOptionsForModel(model: Pick<SavedPredictor, 'task' | 'estimator' | 'signature'>): ReadOptions {
  const { problem, inputs, labels = [], tensors, conventions = { version: 1 } } = model.signature;
  if (tensors) {
    const required = tensors.inputs.filter(({ optional }) => !optional);
    const strings = tensors.inputs.filter(({ type }) => type === 'BYTES');
    // A model's only input takes all the columns, under any names.
    const takesAll = required.length === 1 && required[0].type === 'BYTES';
    const columns = strings.map(({ name }): ColumnSchema => ({ name: takesAll ? '*' : name, type: 'text' }));
    return { columns, everyRow: true, verbatim: strings.length > 0 };
  }
  // Images may come as paths or as bytes. A forecaster that had dates as numbers takes any other spelling too.
  const columns = [...inputs, ...labels].filter(
    ({ name, type }) => type !== 'bytes' && (type !== 'number' || name !== problem.timeColumn),
  );
  if (model.estimator === 'encoder') return { columns, everyRow: true, verbatim: columns.length > 0 };
  const categories = inputs.filter(({ name, type }) => type === 'number' && problem.categorical?.includes(name));
  const like = withCategories(
    conventions,
    categories.map(({ name }) => name),
  );
  return { columns, like, everyRow: model.task !== 'forecasting' };
}

export function withCategories(conventions: Conventions, names: string[]): Conventions {
  const columns = new Map(conventions.columns?.map((column) => [column.name, column]));
  for (const name of names) columns.set(name, { ...columns.get(name), name, category: true });
  return { ...conventions, columns: [...columns.values()] };
}

function* piecesOf({ fileChunk, table, series }: UploadDatasetRequest__Output): Generator<UploadPiece> {
  if (fileChunk.length > 0) yield { kind: 'file', bytes: fileChunk };
  if (table) yield { kind: 'table', table: tableFromWire(table) };
  if (series.length > 0) yield { kind: 'series', series: seriesFromWire(series) };
}

/** Reads the first message, and leaves the rest to whoever reads the pieces. */
export async function uploadFromWire(messages: AsyncIterable<UploadDatasetRequest__Output>): Promise<Upload> {
  const iterator = messages[Symbol.asyncIterator]();
  const first = await iterator.next();
  async function* pieces(): AsyncGenerator<UploadPiece> {
    for (let next = first; !next.done; next = await iterator.next()) yield* piecesOf(next.value);
  }
  if (first.done) return { pieces: pieces() };
  return { name: first.value.name, options: readOptionsFromWire(first.value.options), pieces: pieces() };
}

export function datasetToWire({ id, name, sizeBytes, description, createTime }: StoredDataset): DatasetMessage {
  return { id, name, sizeBytes, ...description, createTime: toTimestamp(createTime) };
}
