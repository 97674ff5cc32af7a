// Runs in a work process: reading a file takes too long for the server's event loop, and native readers can crash.

import { open } from 'node:fs/promises';
import {
  checkLimit,
  concatTables,
  type Dataset,
  decodePlainData,
  type ReadOptions,
  readGivenTable,
  readTable,
  schemaOf,
} from '../../models/index.js';
import type { Blobs } from './blobs/blobs.js';
import type { DatasetArtifact, DatasetDescription } from './datasets.js';

/** A file as the user sent it, or encoded `Dataset`s one after another. */
export type SpooledUpload = { path: string; options: ReadOptions; pieceSizes?: number[] };

export interface ReadUpload {
  artifact: DatasetArtifact;
  warnings: string[];
}

async function joinPieces(path: string, sizes: number[]): Promise<Dataset> {
  const pieces: Dataset[] = [];
  const file = await open(path, 'r');
  try {
    for (const size of sizes)
      pieces.push(decodePlainData((await file.read(Buffer.allocUnsafeSlow(size), 0, size)).buffer));
  } finally {
    await file.close();
  }
  const tables = pieces.flatMap((piece) => (piece.kind === 'table' ? [piece.table] : []));
  const series = pieces.flatMap((piece) => (piece.kind === 'series' ? piece.series : []));
  const rows = tables.reduce((sum, { rowCount }) => sum + rowCount, 0);
  checkLimit(
    'max-rows',
    series.reduce((sum, { values }) => sum + values.length, rows),
    'rows of the upload',
  );
  return tables.length > 0 ? { kind: 'table', table: concatTables(tables) } : { kind: 'series', series };
}

function describe(dataset: Dataset): DatasetDescription {
  if (dataset.kind === 'table') {
    const { rowCount, conventions } = dataset.table;
    return { rowCount, columns: schemaOf(dataset.table), ...(conventions && { conventions }) };
  }
  return { rowCount: dataset.series.length, columns: schemaOf({ columns: dataset.series[0].covariates ?? [] }) };
}

async function read({ path, options, pieceSizes }: SpooledUpload): Promise<{ dataset: Dataset; warnings: string[] }> {
  const given = pieceSizes && (await joinPieces(path, pieceSizes));
  if (given && given.kind !== 'table') return { dataset: given, warnings: [] };
  const { table, warnings } = given ? readGivenTable(given.table, options) : await readTable(path, options);
  return { dataset: { kind: 'table', table }, warnings };
}

export async function storeUpload(upload: SpooledUpload, blobs: Blobs): Promise<ReadUpload> {
  const { dataset, warnings } = await read(upload);
  const { key, sha256, sizeBytes } = await blobs.put('datasets', dataset);
  return { artifact: { blob: key, sha256, sizeBytes, description: describe(dataset) }, warnings };
}
