import { chmodSync, readdirSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { sql } from 'kysely';
import Libsql from 'libsql';
import { afterEach, expect, it, vi } from 'vitest';
import { FitserveError } from '../../../models/support/errors.js';
import { parseReference } from '../../../server/store/names.js';
import { openStore } from '../../../server/store/store.js';
import { properties } from '../../hardening/properties.js';
import { temporaryFolder } from './folders.js';
import { predictorOf } from './store-suite.js';

const NOBODY = 65534;

afterEach(() => vi.useRealTimers());

async function storeWithModel() {
  const dataDir = temporaryFolder();
  const store = await openStore({ dataDir });
  return { dataDir, store, model: await store.models.save('m', predictorOf(1)) };
}

/** Permissions do not bind root. */
async function withoutPrivileges(action) {
  const isRoot = process.geteuid?.() === 0;
  if (isRoot) process.seteuid(NOBODY);
  try {
    await action();
  } finally {
    if (isRoot) process.seteuid(0);
  }
}

it('says that a read-only data folder is read-only', async () => {
  const { dataDir, store } = await storeWithModel();
  await store.close();
  const empty = temporaryFolder();
  const paths = [empty, dataDir, ...readdirSync(dataDir).map((name) => join(dataDir, name))];
  for (const path of paths) chmodSync(path, statSync(path).isDirectory() ? 0o555 : 0o444);
  await withoutPrivileges(async () => {
    for (const folder of [empty, dataDir]) {
      const saving = openStore({ dataDir: folder }).then(({ models }) => models.save('m', predictorOf(2)));
      await expect(saving).rejects.toMatchObject({
        kind: 'failed-precondition',
        message: expect.stringContaining('read-only'),
      });
    }
  });
  for (const path of paths) chmodSync(path, 0o755);
});

it('says so when a file is where the folder should be, or the database is not one', async () => {
  const dataDir = temporaryFolder();
  writeFileSync(join(dataDir, 'fitserve.db'), 'not a database '.repeat(100));
  await expect(openStore({ dataDir })).rejects.toMatchObject({ kind: 'corrupt-data' });
  await expect(openStore({ dataDir: join(dataDir, 'fitserve.db') })).rejects.toThrow(/a file is in its place/);
});

it('reads on and waits while another program holds the lock, and names the lock if it stays', async () => {
  const { dataDir, store } = await storeWithModel();
  const other = new Libsql(join(dataDir, 'fitserve.db'));
  other.exec('begin immediate');
  const patient = store.models.setAlias('m', 'prod', [{ version: 1, weight: 1 }]);
  await sleep(20);
  expect((await store.models.get('m')).aliases).toEqual([]);
  other.exec('rollback');
  await patient;

  other.exec('begin immediate');
  vi.useFakeTimers({ toFake: ['Date'] });
  const clock = setInterval(() => vi.setSystemTime(Date.now() + 60_000), 10);
  const refused = await store.models.delete('m').catch((error) => error);
  clearInterval(clock);
  expect(refused).toMatchObject({
    kind: 'unavailable',
    message: expect.stringContaining('locked by another program'),
  });
  other.exec('rollback');
  expect(await store.models.load('m@prod')).toEqual(predictorOf(1));
  await store.close();
});

it('refuses a write when the database cannot grow, and loses nothing', async () => {
  const { store } = await storeWithModel();
  const large = { ...predictorOf(2), hyperparameters: { text: 'x'.repeat(100_000) } };
  await sql`pragma max_page_count = 1`.execute(store.database.queries);
  await expect(store.models.save('m', large)).rejects.toMatchObject({
    kind: 'limit-exceeded',
    message: expect.stringContaining('disk is full'),
  });
  expect(await store.models.load('m')).toEqual(predictorOf(1));
  await sql`pragma max_page_count = 100000`.execute(store.database.queries);
  expect((await store.models.save('m', large)).version).toBe(2);
  await store.close();
});

it('never loads a truncated artifact', async () => {
  const { dataDir, store, model } = await storeWithModel();
  for (let size = model.sizeBytes + 31; size >= 0; size -= 13) {
    truncateSync(join(dataDir, 'artifacts', model.blob), size);
    await expect(store.models.load('m')).rejects.toMatchObject({ kind: 'corrupt-data' });
  }
  await store.close();
});

it('reads any reference or refuses it, and never takes a path for a name', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab0_-./\\@é \0\n9'), maxLength: 14 });
  const property = fc.property(text, (reference) => {
    try {
      const { name, version, alias } = parseReference(reference);
      expect(name).not.toMatch(/^[.-]|[/\\\s@]|^$/);
      expect([name, version ?? alias].filter((part) => part !== undefined).join('@')).toBe(
        version === undefined ? reference : reference.replace(/@0+(?=\d)/, '@'),
      );
    } catch (error) {
      if (!(error instanceof FitserveError)) throw error;
    }
  });
  fc.assert(property, properties(1000));
});
