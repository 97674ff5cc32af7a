import { type CatalogueEntry, findCatalogueEntry, listCatalogue } from '../../../models/index.js';
import type { Blobs } from '../../store/blobs/blobs.js';
import { collectWeights } from '../../store/blobs/weights.js';
import { hasPretrained, pullPretrained, removePretrained, storedPretrained } from '../../store/pretrained.js';
import type { StoreSettings } from '../../store/store.js';
import { downloadProgress, megabytes } from '../output/download-progress.js';
import { printLine, printTable } from '../output/output.js';
import { storeCommand } from './backup.js';

interface PullFlags extends StoreSettings {
  list?: boolean;
  remove?: boolean;
}

async function list(blobs: Blobs, entries: readonly CatalogueEntry[]): Promise<void> {
  const rows = entries.map(async (entry) => {
    const size = megabytes(entry.files.reduce((sum, file) => sum + file.size, 0));
    const stored = (await hasPretrained(blobs, entry)) ? 'yes' : 'no';
    return [entry.name, stored, size, entry.licence, entry.repository, entry.description];
  });
  await printTable(['name', 'stored', 'MB', 'licence', 'repository', 'use'], await Promise.all(rows));
}

async function pull(blobs: Blobs, entry: CatalogueEntry): Promise<void> {
  if (!(await storedPretrained(blobs, entry))) await pullPretrained(blobs, entry, downloadProgress(entry.name));
  await printLine(`${entry.name} is in the store (${entry.repository}, ${entry.licence})`);
}

async function remove(blobs: Blobs, entry: CatalogueEntry): Promise<void> {
  await removePretrained(blobs, entry);
  await collectWeights(blobs.storage);
  await printLine(`removed ${entry.name}`);
}

export const pullCommand = storeCommand('pull', 'fill a store with pretrained models; servers may be running')
  .argument('[names...]', 'entries of the catalogue; all by default')
  .option('--list', 'only show the catalogue')
  .option('--remove', 'take them out of the store; the models that were built on them keep their weights')
  .action(async (names: string[], flags: PullFlags) => {
    const entries = names.length > 0 ? names.map(findCatalogueEntry) : listCatalogue();
    const blobs = await (await import('../../store/store.js')).openArtifacts(flags);
    if (flags.list) await list(blobs, entries);
    else for (const entry of entries) await (flags.remove ? remove : pull)(blobs, entry);
  });
