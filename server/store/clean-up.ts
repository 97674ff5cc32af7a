import { basename, dirname } from 'node:path';
import { FitserveError } from '../../models/index.js';
import type { BlobListing } from './blobs/blob-storage.js';
import { folderStorage } from './blobs/folder-storage.js';
import { collectWeights } from './blobs/weights.js';
import { inBatches, type Queries, writeDurably } from './database/database.js';
import { unpack } from './database/schema.js';
import { isFault } from './faults.js';
import { jobFolder } from './job-records.js';
import type { ModelArtifact } from './model-records.js';
import type { Store } from './store.js';

const DAY_MS = 86_400_000;
/** A blob is written before the row that names it, so a young one with no row may be about to get it. */
const SETTLING_MS = 3_600_000;

export interface CleanUpOptions {
  /** Deletes jobs, with their events, that ended more than this many days ago. Their models stay. */
  jobDays?: number;
  /** Deletes data sets with no name that nothing has used for this many days. */
  datasetDays?: number;
  /** Counts without deleting. */
  dryRun?: boolean;
}

export interface CleanUpSummary {
  jobs: number;
  datasets: number;
  /** Checkpoints of ended jobs, weights that nothing refers to, and whatever an interrupted write left. */
  leftovers: number;
  /** Of the data sets and leftovers. */
  bytes: number;
}

async function deleteOldJobs({ database }: Store, endedBefore: number, dryRun: boolean): Promise<number> {
  const old = await database.queries.selectFrom('jobs').select('id').where('end_time', '<=', endedBefore).execute();
  for (const ids of dryRun ? [] : inBatches(old.map(({ id }) => id))) {
    await writeDurably(database, async (transaction) => {
      await transaction.deleteFrom('job_events').where('job_id', 'in', ids).execute();
      await transaction.deleteFrom('jobs').where('id', 'in', ids).execute();
    });
  }
  return old.length;
}

/** Returns the size of each. */
async function deleteUnusedDatasets(
  { database, datasets }: Store,
  usedBefore: number,
  dryRun: boolean,
): Promise<number[]> {
  const unused = await database.queries
    .selectFrom('datasets')
    .select(['id', 'size_bytes'])
    .where('name', 'is', null)
    .where('use_time', '<=', usedBefore)
    .where('id', 'not in', (query) => query.selectFrom('job_datasets').select('dataset_id'))
    .execute();
  const sizes: number[] = [];
  for (const { id, size_bytes } of unused) {
    try {
      if (dryRun || (await datasets.delete(id, usedBefore))) sizes.push(size_bytes);
    } catch (error) {
      if (!isFault(error, 'not-found') && !isFault(error, 'failed-precondition')) throw error;
    }
  }
  return sizes;
}

/** Jobs are read first: an offer that becomes a model meanwhile is then seen as one or the other. */
async function neededBlobs(queries: Queries): Promise<Set<string>> {
  const jobs = await queries.selectFrom('jobs').select(['id', 'offer']).where('end_time', 'is', null).execute();
  const models = await queries.selectFrom('model_versions').select('blob').execute();
  const datasets = await queries.selectFrom('datasets').select('blob').execute();
  return new Set([
    ...jobs.map(({ id }) => jobFolder(id)),
    ...jobs.flatMap(({ offer }) => (offer ? [unpack<ModelArtifact>(offer).blob] : [])),
    ...[...models, ...datasets].map(({ blob }) => blob),
  ]);
}

function settled(listings: BlobListing[]): BlobListing[] {
  return listings.filter(({ modifyTime }) => modifyTime < Date.now() - SETTLING_MS);
}

async function deleteLeftovers({ database, blobs }: Store, dryRun: boolean): Promise<BlobListing[]> {
  const stored = await Promise.all(['models', 'datasets', 'jobs'].map((folder) => blobs.storage.list(folder)));
  const needed = await neededBlobs(database.queries);
  const leftovers = settled(stored.flat()).filter(({ key }) => !needed.has(key) && !needed.has(dirname(key)));
  if (leftovers.length > 0 && !(await database.queries.selectFrom('revisions').selectAll().executeTakeFirst())) {
    const message = 'the database has never been used, yet there are artifacts: check that they belong together';
    throw new FitserveError('failed-precondition', message);
  }
  for (const { key } of dryRun ? [] : leftovers) await blobs.storage.delete(key);
  const halfWritten = settled(await blobs.storage.list('weights')).filter(({ key }) => key.endsWith('.partial'));
  for (const { key } of dryRun ? [] : halfWritten) await blobs.storage.delete(key);
  return [...leftovers, ...halfWritten, ...(await collectWeights(blobs.storage, dryRun))];
}

/** Removes the uploads that a killed server left in its spool folder. */
export async function sweepSpool({ spoolFolder }: Store, dryRun = false): Promise<BlobListing[]> {
  const storage = folderStorage(dirname(spoolFolder));
  const abandoned = settled(await storage.list(basename(spoolFolder)));
  for (const { key } of dryRun ? [] : abandoned) await storage.delete(key);
  return abandoned;
}

/** Safe while servers use the store. It never deletes a model, a study or a data set that has a name. */
export async function cleanUp(
  store: Store,
  { jobDays, datasetDays, dryRun = false }: CleanUpOptions = {},
): Promise<CleanUpSummary> {
  const daysAgo = (days: number): number => Date.now() - days * DAY_MS;
  const leftovers = [...(await deleteLeftovers(store, dryRun)), ...(await sweepSpool(store, dryRun))];
  const jobs = jobDays === undefined ? 0 : await deleteOldJobs(store, daysAgo(jobDays), dryRun);
  const datasets = datasetDays === undefined ? [] : await deleteUnusedDatasets(store, daysAgo(datasetDays), dryRun);
  const bytes = [...datasets, ...leftovers.map(({ sizeBytes }) => sizeBytes)].reduce((sum, size) => sum + size, 0);
  return { jobs, datasets: datasets.length, leftovers: leftovers.length, bytes };
}
