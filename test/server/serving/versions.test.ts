import { existsSync, readdirSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { StorageFault } from '../../../server/store/faults.js';
import { ModelStore } from '../../../server/store/models.js';
import { openStore } from '../../../server/store/store.js';
import { startTestServer, type TestServer, temporaryFolder } from '../../support/server.js';
import {
  columnsOf,
  factorOf,
  failure,
  importBytes,
  inferenceClient,
  PATIENTLY,
  PLUGIN,
  rowsRequest,
  scaling,
  scripted,
  writeFile,
} from './models.js';

describe('versions and aliases', () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startTestServer({ plugin: [PLUGIN] });
  });
  afterAll(() => server.close());

  const loadedVersions = async (name: string) =>
    (await server.client.listModels(name)).filter(({ loaded }) => loaded).map(({ version }) => version);
  const versionOf = async (model: string) => (await server.client.predict(rowsRequest(model, 1))).version;

  /** Stores a version as another process would, with no check that it loads. */
  async function storeElsewhere(name: string, state: object) {
    const store = await openStore({ dataDir: server.dataDir });
    const saved = await store.models.load(name);
    await store.models.save(name, { ...saved, state });
    await store.close();
  }

  test('a name means the newest version, and the one before is unloaded', async () => {
    const { client } = server;
    await importBytes(client, 'a', scaling(2));
    expect(await loadedVersions('a')).toEqual([]);
    expect(await factorOf(client, 'a')).toBe(2);
    await importBytes(client, 'a', scaling(3));
    expect(await loadedVersions('a')).toEqual([2]);
    expect([await factorOf(client, 'a'), await factorOf(client, 'a@1')]).toEqual([3, 2]);
    await expect(factorOf(client, 'a@7')).rejects.toMatchObject(failure('NOT_FOUND', /no version 7; it has: 2, 1/));
    expect(await client.deleteModel('a@2')).toEqual([2]);
    expect(await factorOf(client, 'a')).toBe(2);
    await client.deleteModel('a');
    await expect(factorOf(client, 'a')).rejects.toMatchObject({ status: 'NOT_FOUND' });
  });

  test('while the database is down, a loaded version is described and answers under all its references', async () => {
    const { client } = server;
    for (const factor of [2, 3]) await importBytes(client, 'outage', scaling(factor));
    await client.setAlias({ name: 'outage', alias: 'prod', version: 2 });
    const down = vi.spyOn(ModelStore.prototype, 'routes').mockRejectedValue(new StorageFault('unavailable', 'down'));
    onTestFinished(() => down.mockRestore());
    for (const reference of ['outage', 'outage@2', 'outage@prod']) {
      expect(await client.getModel(reference)).toMatchObject({ version: 2, loaded: true });
      expect(await factorOf(client, reference)).toBe(3);
    }
    for (const reference of ['outage@1', 'outage@9', 'outage@new', 'other']) {
      await expect(factorOf(client, reference)).rejects.toMatchObject({ status: 'UNAVAILABLE' });
    }
    down.mockRestore();
    expect(await factorOf(client, 'outage@1')).toBe(2);
  });

  test('swaps under load fail no call, and take effect when they return', async () => {
    const { client } = server;
    for (const factor of [1, 2]) await importBytes(client, 'b', scaling(factor));
    await client.setAlias({ name: 'b', alias: 'prod', version: 1 });
    let swapping = true;
    const callers = [1, 2, 3].map(async () => {
      while (swapping) {
        const { version, tensors } = await client.predict({ model: 'b@prod', tensors: [{ numbers: [1, 1] }] });
        expect(tensors[0].numbers[0]).toBe(version);
      }
    });
    for (const version of [2, 1, 2, 1, 2, 1]) {
      await client.setAlias({ name: 'b', alias: 'prod', version });
      expect(await factorOf(client, 'b@prod')).toBe(version);
    }
    swapping = false;
    await Promise.all(callers);
    expect(await loadedVersions('b')).toEqual([1]);
    await client.deleteAlias('b', 'prod');
    await expect(factorOf(client, 'b@prod')).rejects.toMatchObject({ status: 'NOT_FOUND' });
  });

  test('an alias splits traffic by weight', async () => {
    for (const offset of [1, 2, 3]) await importBytes(server.client, 'c', scripted({ offset }));
    const targets = [3, 1, 0].map((weight, index) => ({ version: index + 1, weight }));
    await server.client.setAlias({ name: 'c', alias: 'canary', targets });
    const counts = [0, 0, 0];
    for await (const { version } of server.client.predictStream(new Array(1000).fill(rowsRequest('c@canary', 0))))
      counts[version - 1]++;
    // Seven standard deviations of a binomial with n = 1000 and p = 1/4.
    expect(Math.abs(counts[1] - 250)).toBeLessThan(96);
    expect([counts[0] + counts[1], counts[2]]).toEqual([1000, 0]);
  });

  test('the old version answers while the new one loads, and the new one is warm', async () => {
    await importBytes(server.client, 'd', scripted({}));
    await versionOf('d');
    const loadHold = writeFile(server.dataDir, 'load-hold');
    await storeElsewhere('d', { offset: 0, loadHold });
    await vi.waitFor(() => expect(existsSync(`${loadHold}.reached`)).toBe(true), PATIENTLY);
    expect(await versionOf('d')).toBe(1);
    rmSync(loadHold);
    await vi.waitFor(async () => expect(await versionOf('d')).toBe(2), PATIENTLY);
  });

  test('a version that fails to load takes no traffic and no alias', async () => {
    const { client } = server;
    await importBytes(client, 'e', scripted({}));
    await client.setAlias({ name: 'e', alias: 'prod', version: 1 });
    await versionOf('e');
    await storeElsewhere('e', { loadFault: writeFile(server.dataDir, 'fault') });
    await vi.waitFor(
      async () =>
        expect((await server.metrics()).sum('fitserve_model_load_failures_total', { model: 'e' })).toBeGreaterThan(0),
      PATIENTLY,
    );
    await expect(client.setAlias({ name: 'e', alias: 'prod', version: 2 })).rejects.toThrow();
    expect([await versionOf('e'), await versionOf('e@prod')]).toEqual([1, 1]);
    await expect(versionOf('e@2')).rejects.toThrow();
  });

  test('a truncated artifact is named as damaged', async () => {
    const folder = join(server.dataDir, 'artifacts/models');
    await importBytes(server.client, 'f', scaling(2));
    truncateSync(join(folder, readdirSync(folder).sort().at(-1)), 100);
    await expect(factorOf(server.client, 'f')).rejects.toMatchObject(failure('DATA_LOSS', /cut short/));
  });
});

test('the models unused the longest are unloaded to keep to the memory budget', async () => {
  const { client, close } = await startTestServer({ modelMemoryBytes: 2.5 * 2 ** 20, plugin: [PLUGIN] });
  onTestFinished(close);
  for (const name of ['a', 'b', 'c']) await importBytes(client, name, scaling(2));
  for (const name of ['a', 'b', 'a', 'c']) await factorOf(client, name);
  expect((await client.listModels()).map(({ loaded }) => loaded)).toEqual([true, false, true]);
  expect(await factorOf(client, 'b')).toBe(2);
  await importBytes(client, 'huge', scripted({ ballast: new Uint8Array(2 ** 20) }));
  await expect(client.predict(rowsRequest('huge', 1))).rejects.toMatchObject(
    failure('RESOURCE_EXHAUSTED', /--model-memory-bytes/),
  );
});

test('a cheap model moves into the server after it is measured, warm and with the same answers', async () => {
  const server = await startTestServer({ inferenceWorkers: 1, inlineMicroseconds: 1e6, plugin: [PLUGIN] });
  onTestFinished(server.close);
  await importBytes(server.client, 'm', scripted({ offset: 1 }));
  const ask = async () => columnsOf(await server.client.predict(rowsRequest('m', 1)));
  const first = await ask();
  expect(first.pid).not.toEqual([process.pid]);
  expect(first.runs[0]).toBeGreaterThan(1);
  await vi.waitFor(async () => expect(await ask()).toMatchObject({ y: [2], pid: [process.pid] }), {
    ...PATIENTLY,
    interval: 1,
  });
});

test('a models folder is served in all its layouts, and followed as it changes', async () => {
  const folder = temporaryFolder();
  const models = join(folder.path, 'models');
  writeFile(models, 'plain.onnx', scaling(2));
  writeFile(models, 'archived.fitserve', scripted({ offset: 5 }));
  writeFile(models, 'triton/1/model.onnx', scaling(10));
  writeFile(models, 'triton/3/model.onnx', scaling(30));
  writeFile(models, 'triton/config.pbtxt', 'max_batch_size: 0');
  writeFile(models, 'broken.onnx', 'not a model');
  symlinkSync(writeFile(folder.path, 'outside.onnx', scaling(9)), join(models, 'linked.onnx'));
  const server = await startTestServer({ models, modelsPollSeconds: 0.02, plugin: [PLUGIN] });
  const inference = inferenceClient(server.address);
  onTestFinished(async () => {
    inference.close();
    await server.close();
    folder.remove();
  });
  const { client } = server;
  const becomes = (model: string, factor: number) =>
    vi.waitFor(async () => expect(await factorOf(client, model)).toBe(factor), PATIENTLY);

  await importBytes(client, 'stored', scaling(4));
  expect((await client.listModels()).map(({ name, version }) => `${name}@${version}`)).toEqual([
    'archived@1',
    'plain@1',
    'stored@1',
    'triton@3',
  ]);
  const page = await client.connection.call('ModelService.ListModels', { pageSize: 3 });
  const rest = await client.connection.call('ModelService.ListModels', { pageToken: page.nextPageToken });
  expect([page, rest].map(({ models }) => models.length)).toEqual([3, 1]);
  expect(await Promise.all(['plain', 'triton', 'triton@1'].map((model) => factorOf(client, model)))).toEqual([
    2, 30, 10,
  ]);
  expect(columnsOf(await client.predict(rowsRequest('archived', 1))).y).toEqual([6]);
  expect((await inference.call('ModelConfig', { name: 'triton' })).config.maxBatchSize).toBe(0);
  await expect(factorOf(client, 'broken')).rejects.toMatchObject(failure('FAILED_PRECONDITION', /not an ONNX model/));
  await expect(factorOf(client, 'linked')).rejects.toMatchObject(failure('FAILED_PRECONDITION', /links out of/));
  await expect(client.deleteModel('plain')).rejects.toMatchObject(failure('FAILED_PRECONDITION', /read-only/));

  writeFile(models, 'plain.onnx', 'half written');
  writeFile(models, 'triton/4/model.onnx', 'half written');
  await inference.call('RepositoryModelLoad', { modelName: 'plain' });
  expect([await factorOf(client, 'plain'), await factorOf(client, 'triton')]).toEqual([2, 30]);
  const { models: index } = await inference.call('RepositoryIndex');
  expect(index).toContainEqual(expect.objectContaining({ name: 'triton', version: '4', state: 'UNAVAILABLE' }));

  writeFile(models, 'plain.onnx', scaling(7));
  writeFile(models, 'triton/4/model.onnx', scaling(40));
  await Promise.all([becomes('plain', 7), becomes('triton', 40)]);
  rmSync(join(models, 'plain.onnx'));
  await vi.waitFor(() => expect(factorOf(client, 'plain')).rejects.toMatchObject({ status: 'NOT_FOUND' }), PATIENTLY);
});
