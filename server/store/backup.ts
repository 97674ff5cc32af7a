import { sql } from 'kysely';
import { encodePlainDataPieces, FitserveError, quote } from '../../models/index.js';
import { type Blobs, openBlobs } from './blobs/blobs.js';
import { type Database, inBatches, type Queries, raiseRevision, writeDurably } from './database/database.js';
import { type Migration, migrate } from './database/migrate.js';
import { MIGRATIONS } from './database/migrations.js';
import { isFault } from './faults.js';
import { jobFolder } from './job-records.js';
import { MODELS_TOPIC } from './model-changes.js';
import { PRETRAINED_FOLDER } from './pretrained.js';
import { openParts, type Store, type StoreSettings } from './store.js';

const FORMAT_VERSION = 1;
/** Written last, so a backup that has one is whole. */
const MANIFEST = 'backup/manifest';
const ROWS_PER_PAGE = 2000;
const MOST_TRIES = 3;
/** These describe live processes, or belong to the database itself. */
const LEFT_OUT = ['revisions', 'workers', 'subtasks', 'subtask_messages'];

type Row = Record<string, unknown>;

interface Manifest {
  format: number;
  migrations: string[];
  pages: { table: string; blob: string }[];
  blobs: string[];
}

export interface BackupSummary {
  rows: number;
  blobs: number;
}

function tablesOf(migrations: Migration[]): string[] {
  return migrations
    .flatMap(({ statements }) => statements)
    .flatMap((statement) => /^create table (\w+)/.exec(statement)?.[1] ?? [])
    .filter((table) => !LEFT_OUT.includes(table));
}

async function* pagesOf(snapshot: Queries, dialect: Database['dialect'], table: string): AsyncGenerator<Row[]> {
  const size = sql.lit(ROWS_PER_PAGE);
  if (dialect === 'postgres') {
    await sql`declare ${sql.id(table)} cursor for select * from ${sql.table(table)}`.execute(snapshot);
    for (;;) {
      const { rows } = await sql<Row>`fetch ${size} from ${sql.id(table)}`.execute(snapshot);
      if (rows.length === 0) return;
      yield rows;
    }
  }
  for (let after: unknown = 0; ; ) {
    const query = sql<Row>`select rowid as page_position, * from ${sql.table(table)} where rowid > ${after} order by rowid limit ${size}`;
    const { rows } = await query.execute(snapshot);
    if (rows.length === 0) return;
    after = rows[rows.length - 1].page_position;
    yield rows.map(({ page_position: _, ...row }) => row);
  }
}

async function allowLongPauses(transaction: Queries, dialect: Database['dialect']): Promise<void> {
  if (dialect === 'postgres') await sql`set local idle_in_transaction_session_timeout = 0`.execute(transaction);
}

/** Writes every table as of one moment. Returns the pages, and the blobs that the rows cannot do without. */
function dumpRows(
  { dialect, queries }: Database,
  target: Blobs,
): Promise<Pick<Manifest, 'pages' | 'blobs'> & { rows: number }> {
  const snapshot = queries.transaction().setAccessMode('read only').setIsolationLevel('repeatable read');
  return snapshot.execute(async (transaction) => {
    await allowLongPauses(transaction, dialect);
    const dump = { pages: [] as Manifest['pages'], blobs: [] as string[], rows: 0 };
    for (const table of tablesOf(MIGRATIONS)) {
      for await (const page of pagesOf(transaction, dialect, table)) {
        // An offer's blob may be replaced at any moment, and a reservation names a worker that will not be there.
        const rows = table === 'jobs' ? page.map((row) => ({ ...row, offer: null, reserved_for: null })) : page;
        if (table === 'model_versions' || table === 'datasets')
          dump.blobs.push(...page.map(({ blob }) => String(blob)));
        dump.pages.push({ table, blob: (await target.put('backup', rows)).key });
        dump.rows += rows.length;
      }
    }
    return dump;
  });
}

/** These come and go. A job that finds no checkpoint starts over, and a pretrained model is fetched again. */
async function copyLooseBlobs({ database, blobs }: Store, target: Blobs, copied: Set<string>): Promise<void> {
  const unfinished = database.queries.selectFrom('jobs').select('id').where('state', 'in', ['queued', 'running']);
  for (const folder of [...(await unfinished.execute()).map(({ id }) => jobFolder(id)), PRETRAINED_FOLDER]) {
    for (const { key } of await blobs.storage.list(folder)) {
      try {
        if (!copied.has(key)) await blobs.copyTo(target, key);
        copied.add(key);
      } catch (error) {
        if (!isFault(error, 'corrupt-data')) throw error;
      }
    }
  }
}

/** Copies a store, which may be in use, to a folder or an `s3://` address. Every blob's checksum is verified. */
export async function backUp(store: Store, location: string): Promise<BackupSummary> {
  const target = await openBlobs(location);
  if (await target.storage.read(MANIFEST)) {
    throw new FitserveError('already-exists', `${quote(location)} already holds a backup; name a new place`);
  }
  const copied = new Set<string>();
  for (let tries = 1; ; tries++) {
    // Before the rows too, or a job that ends meanwhile would be restored as unfinished, with its data gone.
    await copyLooseBlobs(store, target, copied);
    const { pages, blobs, rows } = await dumpRows(store.database, target);
    await copyLooseBlobs(store, target, copied);
    try {
      for (const key of blobs.filter((blob) => !copied.has(blob))) {
        await store.blobs.copyTo(target, key);
        copied.add(key);
      }
    } catch (error) {
      // A model or a data set may have been deleted since the rows were read.
      if (isFault(error, 'corrupt-data') && tries < MOST_TRIES) continue;
      throw error;
    }
    const migrations = MIGRATIONS.map(({ name }) => name);
    const manifest: Manifest = { format: FORMAT_VERSION, migrations, pages, blobs: [...copied] };
    await target.putEncoded(MANIFEST, encodePlainDataPieces(manifest), true);
    return { rows, blobs: copied.size };
  }
}

async function readManifest(source: Blobs): Promise<Manifest> {
  if (!(await source.storage.read(MANIFEST))) {
    throw new FitserveError('not-found', `${quote(source.location)} holds no finished backup`);
  }
  const manifest = await source.get<Manifest>(MANIFEST);
  const known = (migration: string): boolean => MIGRATIONS.some(({ name }) => name === migration);
  if (manifest.format > FORMAT_VERSION || !manifest.migrations.every(known)) {
    throw new FitserveError('failed-precondition', 'the backup was made by a newer release of fitserve');
  }
  const strange = [...manifest.blobs, ...manifest.pages.map(({ blob }) => blob)].find(
    (key) => !/^\w+(\/\w+)+$/.test(key),
  );
  if (strange) throw new FitserveError('corrupt-data', `the backup names an impossible artifact, ${quote(strange)}`);
  return manifest;
}

async function checkEmpty(queries: Queries, tables: string[]): Promise<void> {
  for (const table of tables) {
    const { rows } = await sql`select 1 from ${sql.table(table)} limit 1`.execute(queries);
    if (rows.length > 0)
      throw new FitserveError('failed-precondition', `restore needs an empty store, and this one has ${table}`);
  }
}

/** Fills an empty store of any kind from a backup. The rows appear all at once, after their blobs. */
export async function restore(settings: StoreSettings, location: string): Promise<BackupSummary> {
  const source = await openBlobs(location);
  const manifest = await readManifest(source);
  const { database, blobs } = await openParts(settings);
  try {
    // The rows have the shape of their own release. Later migrations then change them as they would any others.
    const migrations = MIGRATIONS.filter(({ name }) => manifest.migrations.includes(name));
    await migrate(database, migrations);
    await checkEmpty(database.queries, tablesOf(migrations));
    for (const key of manifest.blobs) await source.copyTo(blobs, key);
    let rows = 0;
    await writeDurably(database, async (transaction) => {
      await allowLongPauses(transaction, database.dialect);
      await raiseRevision(transaction, MODELS_TOPIC);
      for (const { table, blob } of manifest.pages) {
        for (const batch of inBatches(await source.get<Row[]>(blob))) {
          await transaction.withTables<Record<string, Row>>().insertInto(table).values(batch).execute();
          rows += batch.length;
        }
      }
    });
    await migrate(database, MIGRATIONS);
    return { rows, blobs: manifest.blobs.length };
  } finally {
    await database.close();
  }
}
