// The catalogue's models, as a store keeps them. They have no rows: each is a blob that is named by its files.
import { readFile } from 'node:fs/promises';
import type { DownloadProgress } from '../../hub/cache.js';
import { HubError } from '../../hub/errors.js';
import {
  type CatalogueEntry,
  FitserveError,
  importModel,
  type SavedPredictor,
  SINGLE_CPU,
} from '../../models/index.js';
import type { Blobs } from './blobs/blobs.js';
import { isFault } from './faults.js';
import { digestOf } from './names.js';

export const PRETRAINED_FOLDER = 'pretrained';

function keyOf({ files }: CatalogueEntry): string {
  return `${PRETRAINED_FOLDER}/${digestOf(JSON.stringify(files.map(({ path, hash }) => [path, hash])))}`;
}

export function hasPretrained(blobs: Blobs, entry: CatalogueEntry): Promise<boolean> {
  return blobs.storage.has(keyOf(entry));
}

/** One that is damaged or half written counts as absent, and is fetched again. */
export function storedPretrained(blobs: Blobs, entry: CatalogueEntry): Promise<SavedPredictor | undefined> {
  return blobs.get<SavedPredictor>(keyOf(entry)).catch((error) => {
    if (isFault(error, 'corrupt-data')) return undefined;
    throw error;
  });
}

/** Takes the entry's files from the hub or its cache, and stores the model that they make. */
export async function pullPretrained(
  blobs: Blobs,
  entry: CatalogueEntry,
  onProgress?: DownloadProgress,
): Promise<SavedPredictor> {
  const { fetchSnapshot } = await import('../../hub/cache.js');
  const files = await fetchSnapshot(entry, onProgress).catch((error) => {
    throw error instanceof HubError ? new FitserveError(error.kind, error.message, { cause: error }) : error;
  });
  const read = (path: string): Promise<Uint8Array> => readFile(files.get(path) as string);
  const model = await importModel({ paths: [...files.keys()], read }, SINGLE_CPU);
  await blobs.putAt(keyOf(entry), model, { mendWeights: true });
  return model;
}

/** Its weights stay for as long as a model refers to them. */
export function removePretrained(blobs: Blobs, entry: CatalogueEntry): Promise<void> {
  return blobs.storage.delete(keyOf(entry));
}
