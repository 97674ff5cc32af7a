import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type ClusterServices, startClusterServices } from '../../bench/support/cluster-services.js';
import { openStore } from '../../server/store/store.js';
import { temporaryFolder } from '../server/store/folders.js';
import { predictorOf, storeSuite } from '../server/store/store-suite.js';

let services: ClusterServices;
let stores = 0;

beforeAll(async () => {
  services = await startClusterServices(['postgres', 's3']);
  Object.assign(process.env, services.env);
});

afterAll(() => services?.close());

async function freshDatabase() {
  const name = `store_${++stores}`;
  const client = new pg.Client(services.env.FITSERVE_DATABASE_URL);
  await client.connect();
  await client.query(`create schema ${name}`);
  await client.end();
  return `${services.env.FITSERVE_DATABASE_URL}?options=-csearch_path%3D${name}`;
}

const freshBucket = () => services.env.FITSERVE_ARTIFACTS_URL.replace('/artifacts', `/store-${++stores}`);

storeSuite('PostgreSQL and S3', async () => ({
  dataDir: temporaryFolder(),
  databaseUrl: await freshDatabase(),
  artifactsUrl: freshBucket(),
}));

storeSuite('PostgreSQL and a shared folder', async () => ({
  dataDir: temporaryFolder(),
  databaseUrl: await freshDatabase(),
  artifactsUrl: temporaryFolder(),
}));

it('says what is wrong with a database or a bucket that does not exist, without the password', async () => {
  const databaseUrl = services.env.FITSERVE_DATABASE_URL.replace('@', ':secret@').replace(/postgres$/, 'absent');
  const refusal = await openStore({ dataDir: temporaryFolder(), databaseUrl }).catch((error) => error);
  expect(refusal.message).toBe('the database refused the server: database "absent" does not exist');

  const store = await openStore({
    dataDir: temporaryFolder(),
    artifactsUrl: freshBucket().replace('//fitserve', '//absent'),
  });
  await expect(store.models.save('m', predictorOf(1))).rejects.toThrow(/NoSuchBucket/);
  await store.close();
});

it('is unavailable while the database is down, and then whole again', async () => {
  const store = await openStore({
    dataDir: temporaryFolder(),
    databaseUrl: await freshDatabase(),
    artifactsUrl: freshBucket(),
  });
  await store.models.save('m', predictorOf(1));
  await services.stop('postgres');
  await expect(store.models.get('m')).rejects.toMatchObject({ kind: 'unavailable' });
  await services.start('postgres');
  expect(await store.models.load('m')).toEqual(predictorOf(1));
  await store.close();
});
