import {
  type ColumnSchema,
  type Conventions,
  FitserveError,
  invalidInput,
  listChoices,
  quote,
} from '../../models/index.js';
import type { Blobs } from './blobs/blobs.js';
import { type Database, type Queries, raiseRevision, writeDurably } from './database/database.js';
import { pack, type Tables, unpack } from './database/schema.js';
import { checkName, isName } from './names.js';
import { type Page, type PageRequest, pagePositionOf, pageSizeOf, toPage } from './pages.js';

const ID_LENGTH = 32;
const ID = new RegExp(`^[0-9a-f]{${ID_LENGTH}}$`);
const MOST_NAMES_SUGGESTED = 20;

export interface DatasetDescription {
  /** Rows of the table, or the number of series. */
  rowCount: number;
  columns: ColumnSchema[];
  conventions?: Conventions;
}

/** A `Dataset` that has been written to a blob. */
export interface DatasetArtifact {
  blob: string;
  sha256: string;
  sizeBytes: number;
  description: DatasetDescription;
}

export interface StoredDataset extends Omit<DatasetArtifact, 'sha256'> {
  id: string;
  name?: string;
  createTime: number;
}

function toStoredDataset(row: Tables['datasets']): StoredDataset {
  return {
    id: row.id,
    name: row.name ?? undefined,
    blob: row.blob,
    sizeBytes: row.size_bytes,
    description: unpack(row.description),
    createTime: row.create_time,
  };
}

export function checkDatasetName(name: string): void {
  if (ID.test(checkName(name))) throw invalidInput('name', `must not look like a data set's id; got ${quote(name)}`);
}

/** Keeps a data set from being deleted under a job. The row's lock orders this against `delete`. */
export async function markDatasetUsed(transaction: Queries, dataset: StoredDataset, jobId: string): Promise<void> {
  const { numUpdatedRows } = await transaction
    .updateTable('datasets')
    .set({ use_time: Date.now() })
    .where('id', '=', dataset.id)
    .where('blob', '=', dataset.blob)
    .executeTakeFirst();
  if (!numUpdatedRows) throw new FitserveError('not-found', `data set ${quote(dataset.id)} has just been deleted`);
  await transaction
    .insertInto('job_datasets')
    .values({ job_id: jobId, dataset_id: dataset.id })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** Uploaded data, found by the hash of its content or by a movable name. */
export class DatasetStore {
  constructor(
    private readonly database: Database,
    private readonly blobs: Blobs,
  ) {}

  async add(artifact: DatasetArtifact, name?: string): Promise<StoredDataset> {
    if (name) checkDatasetName(name);
    const now = Date.now();
    const content = { blob: artifact.blob, size_bytes: artifact.sizeBytes, description: pack(artifact.description) };
    const row = await writeDurably(this.database, async (transaction) => {
      await raiseRevision(transaction, 'datasets');
      if (name) await transaction.updateTable('datasets').set({ name: null }).where('name', '=', name).execute();
      return transaction
        .insertInto('datasets')
        .values({
          id: artifact.sha256.slice(0, ID_LENGTH),
          name: name || null,
          ...content,
          create_time: now,
          use_time: now,
        })
        .onConflict((conflict) => conflict.column('id').doUpdateSet({ use_time: now, ...(name && { name }) }))
        .returningAll()
        .executeTakeFirstOrThrow();
    });
    // Jobs hold the first blob's key. The same bytes take its place, so uploading again repairs a damaged copy.
    if (row.blob !== artifact.blob) await this.blobs.storage.move(artifact.blob, row.blob);
    return toStoredDataset(row);
  }

  async get(idOrName: string, field = 'dataset'): Promise<StoredDataset> {
    const datasets = this.database.queries.selectFrom('datasets');
    const query = datasets.selectAll().where(ID.test(idOrName) ? 'id' : 'name', '=', idOrName);
    const row = isName(idOrName) && (await query.executeTakeFirst());
    if (row) return toStoredDataset(row);
    const others = await datasets
      .select(['id', 'name'])
      .orderBy('use_time', 'desc')
      .limit(MOST_NAMES_SUGGESTED)
      .execute();
    const choices = listChoices(others.map(({ id, name }) => name ?? id));
    throw new FitserveError('not-found', `${field}: no data set ${quote(idOrName)}; stored data sets: ${choices}`);
  }

  async list(request: PageRequest = {}): Promise<Page<StoredDataset>> {
    const size = pageSizeOf(request);
    const position = pagePositionOf(request, (text) => /^\d{1,15} [0-9a-f]+$/.test(text));
    let query = this.database.queries.selectFrom('datasets').selectAll();
    if (position) {
      const [time, id] = position.split(' ');
      query = query.where(({ eb, refTuple, tuple }) => eb(refTuple('create_time', 'id'), '<', tuple(Number(time), id)));
    }
    const rows = await query
      .orderBy('create_time', 'desc')
      .orderBy('id', 'desc')
      .limit(size + 1)
      .execute();
    return toPage(rows.map(toStoredDataset), size, ({ createTime, id }) => `${createTime} ${id}`);
  }

  /** With `unusedSince`, a data set that was uploaded or used after that time is kept. */
  async delete(idOrName: string, unusedSince = Number.MAX_SAFE_INTEGER): Promise<boolean> {
    const { id } = await this.get(idOrName);
    const deleted = await writeDurably(this.database, async (transaction) => {
      const deletion = transaction.deleteFrom('datasets').where('id', '=', id).where('use_time', '<=', unusedSince);
      const row = await deletion.returning('blob').executeTakeFirst();
      const users = transaction.selectFrom('job_datasets').select('job_id').where('dataset_id', '=', id);
      const user = await users.executeTakeFirst();
      if (!user) return row;
      const message = `data set ${quote(idOrName)} is used by the unfinished job ${user.job_id}`;
      throw new FitserveError('failed-precondition', message);
    });
    if (deleted) await this.blobs.discard(deleted.blob);
    return deleted !== undefined;
  }
}
