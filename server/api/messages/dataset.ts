import type { ReadOptions } from '../../../models/index.js';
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

function readOptionsFromWire(message: ReadOptions__Output | null): ReadOptions {
  const columns = message?.columns.map((column, index) => columnSchemaFromWire(column, `options.columns[${index}]`));
  return setFields({ ...message, columns });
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
