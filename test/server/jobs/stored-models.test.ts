import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { JobAttempts } from '../../../server/store/job-attempts.js';
import { WorkerStore } from '../../../server/store/workers.js';
import { startTestServer, type TestServer, temporaryFolder } from '../../support/server.js';
import { failure, importBytes, PLUGIN, scripted as scriptedModel, writeFile } from '../serving/models.js';
import { counting, eventually, PLUGINS, scripted, TABLE } from './helpers.js';

const folder = temporaryFolder();
let server: TestServer;

beforeAll(async () => {
  const models = join(folder.path, 'models');
  writeFile(models, 'fixed.fitserve', scriptedModel({}));
  server = await startTestServer({ plugin: [...PLUGINS, PLUGIN], jobSlots: 1, models, embedded: true });
});
afterAll(async () => {
  await server.close();
  folder.remove();
});

const publish = (name: string, offset: number) => importBytes(server.client, name, scriptedModel({ offset }));

test('a job keeps the versions that it started with, across attempts and subtasks, and they cannot be deleted', async () => {
  await Promise.all([publish('declared', 1), publish('computed', 1)]);
  const path = join(folder.path, 'go');
  const request = scripted('readModels', { path, other: 'computed' });
  const hyperparameters = { ...request.hyperparameters, base: 'declared' };
  const result = server.client.train({ ...request, hyperparameters }).result();
  await eventually(() => expect(existsSync(`${path}.reached`)).toBe(true));
  await Promise.all([publish('declared', 2), publish('computed', 2)]);
  const deletion = await server.client.deleteModel('computed@1').catch((error) => error);
  writeFile(folder.path, 'go');

  expect((await result).summary.details).toEqual({ declared: 1, computed: 1, inSubtask: 1 });
  expect(deletion).toMatchObject(failure('FAILED_PRECONDITION', /"computed@1" is in use by job/));
  await server.client.deleteModel('computed');
});

test('a name in the --models folder is neither trained over nor evaluated from the store', async () => {
  const refusal = failure('FAILED_PRECONDITION', /"fixed" is in the read-only --models folder/);
  await expect(server.client.train(counting('fixed')).result()).rejects.toMatchObject(refusal);
  await expect(server.client.tune(counting('fixed')).result()).rejects.toMatchObject(refusal);
  const evaluation = server.client.evaluate({ models: ['fixed@1'], data: { table: TABLE } });
  await expect(evaluation.result()).rejects.toMatchObject(refusal);
});

test('an embedded server stops reserving a job that has ended', async () => {
  onTestFinished(() => void vi.restoreAllMocks());
  await server.client.train(scripted('describe')).result();
  const beat = vi.spyOn(WorkerStore.prototype, 'beat');
  await eventually(() => expect(beat).toHaveBeenCalled());
  const reserve = vi.spyOn(JobAttempts.prototype, 'reserve');
  await eventually(() => expect(reserve).toHaveBeenCalled());
  expect(reserve.mock.lastCall[0]).toEqual([]);
});
