import { mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { quote } from '../../models/index.js';
import { type Blobs, openBlobs } from './blobs/blobs.js';
import type { Database } from './database/database.js';
import { migrate } from './database/migrate.js';
import { MIGRATIONS } from './database/migrations.js';
import { DatasetStore } from './datasets.js';
import { storageFault } from './faults.js';
import { ModelStore } from './models.js';

export const DATABASE_FILE = 'fitserve.db';

export interface StoreSettings {
  /** Holds whatever the two URLs do not send elsewhere, and uploads on their way in. */
  dataDir: string;
  /** `postgres://…` */
  databaseUrl?: string;
  /** A shared folder, or `s3://bucket/prefix`. */
  artifactsUrl?: string;
}

/** Everything that lasts: rows in a database, which is the truth, and the blobs that they name. */
export interface Store {
  database: Database;
  blobs: Blobs;
  models: ModelStore;
  datasets: DatasetStore;
  /** A local folder for files on their way in. Clean-up removes what is left there. */
  spoolFolder: string;
  close(): Promise<void>;
}

export function openArtifacts({ artifactsUrl, dataDir }: StoreSettings): Promise<Blobs> {
  return openBlobs(artifactsUrl || resolve(dataDir, 'artifacts'));
}

/** Opens them as they are, with no migration. */
export async function openParts(settings: StoreSettings): Promise<Pick<Store, 'database' | 'blobs' | 'spoolFolder'>> {
  const dataDir = resolve(settings.dataDir);
  const spoolFolder = join(dataDir, 'spool');
  await mkdir(spoolFolder, { recursive: true }).catch((error) => {
    throw storageFault(error, `the data folder ${quote(settings.dataDir)}`);
  });
  const blobs = await openArtifacts(settings);
  const database = settings.databaseUrl
    ? (await import('./database/postgres.js')).openPostgres(settings.databaseUrl)
    : (await import('./database/sqlite.js')).openSqlite(join(dataDir, DATABASE_FILE));
  return { database, blobs, spoolFolder };
}

export async function openStore(settings: StoreSettings): Promise<Store> {
  const { database, blobs, spoolFolder } = await openParts(settings);
  try {
    await migrate(database, MIGRATIONS);
  } catch (error) {
    await database.close();
    throw error;
  }
  const models = new ModelStore(database, blobs);
  return {
    database,
    blobs,
    models,
    datasets: new DatasetStore(database, blobs),
    spoolFolder,
    async close() {
      models.changes.close();
      await database.close();
    },
  };
}
