import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { BareClient, DENSE_REQUESTS } from '../../bench/support/limits/dense-requests.js';
import { CLASSIFIER, count, FORECASTER, requestsPastLimits } from '../../bench/support/limits/past-limits.js';
import { checkContents } from '../../models/data/tensors/check.js';
import { encodeField } from '../../models/interop/onnx-fields.js';
import { configureLimits, LIMITS } from '../../models/support/limits.js';
import { counting, PLUGINS } from '../server/jobs/helpers.js';
import { importBytes, PLUGIN, scripted, writeFile } from '../server/serving/models.js';
import { startTestServer, type TestServer } from '../support/server.js';
import { caseOf, monthly } from './cases.mjs';

/** The others keep their defaults. */
const LOWERED = {
  'max-message-bytes': 2 ** 22,
  'max-message-parts': 30_000,
  'max-upload-bytes': 50_000,
  'max-decompressed-bytes': 100_000,
};
const TRIED = Object.keys(requestsPastLimits(undefined));

let server: TestServer;
let bare: BareClient;

beforeAll(async () => {
  const options = Object.entries(LOWERED).map(([name, value]) => [
    name.replace(/-(.)/g, (_, letter) => letter.toUpperCase()),
    value,
  ]);
  server = await startTestServer({ ...Object.fromEntries(options), jobSlots: 1 });
  bare = new BareClient(server.address);
  for (const request of [FORECASTER, CLASSIFIER]) await server.client.train(request).result();
});

afterAll(() => {
  bare.close();
  return server.close();
});

const forecast = (change) => server.client.predict({ model: FORECASTER.name, ...change });
const refusal = (text: string) => ({ status: 'RESOURCE_EXHAUSTED', message: expect.stringContaining(text) });

const ELSEWHERE = ['max-queued-jobs', 'max-open-streams', 'max-job-memory-bytes', 'max-inference-memory-bytes'];

test('each limit is tried here, and has its row in the manual', () => {
  expect([...TRIED, ...ELSEWHERE].sort()).toEqual(Object.keys(LIMITS).sort());
  const manual = readFileSync(join(import.meta.dirname, '../../docs/limits.md'), 'utf8');
  const units = { MiB: 2 ** 20, GiB: 2 ** 30, days: 86_400 };
  const documented = [...manual.matchAll(/^\| `--([\w-]+)` \| ([\d,]+) ?(\w*) \|/gm)].map(([, name, digits, unit]) => [
    name,
    { default: Number(digits.replaceAll(',', '')) * (units[unit] ?? 1) },
  ]);
  expect(Object.fromEntries(documented)).toMatchObject(
    Object.fromEntries(Object.entries(LIMITS).map(([name, limit]) => [name, { default: limit.default }])),
  );
});

test.each(TRIED)('a request past --%s is refused by that name', async (name) => {
  const request = requestsPastLimits(server.client)[name](LOWERED[name] ?? LIMITS[name].default);
  await expect(request).rejects.toMatchObject(refusal(`--${name}`));
});

test.each(Object.entries(DENSE_REQUESTS))('%s counts against --max-message-parts', (_, make) =>
  expect(bare.send(make(2 ** 20))).rejects.toThrow('--max-message-parts'),
);

test('--max-message-bytes holds for what compressed messages unpack to, each and all together', async () => {
  const nameOf = (size) => ({
    path: '/fitserve.v1.ModelService/GetModel',
    bytes: Buffer.concat(encodeField(1, [Buffer.alloc(size, 'x')])),
  });
  await expect(bare.send(nameOf(2 ** 22))).rejects.toThrow('over the limit of 4194304 (set by --max-message-bytes)');
  const nearlyFull = nameOf(2 ** 22 - 100);
  const done = new AbortController();
  const held = count(5, () => bare.send(nearlyFull, done.signal));
  await expect(Promise.all(held)).rejects.toThrow('4 times --max-message-bytes');
  done.abort();
  await vi.waitFor(() => expect(bare.send(nearlyFull)).rejects.toThrow('INVALID_ARGUMENT'), 100_000);
});

test('a long reply holds what short ones do', async () => {
  const series = count(6, (i) => ({ id: `s${i}`, values: [i, i + 2, i + 1] }));
  const { forecasts } = await forecast({ series, samples: 10_000 });
  expect(forecasts).toHaveLength(6);
  expect(JSON.stringify(forecasts[5])).toBe(
    JSON.stringify((await forecast({ series: series.slice(5), samples: 10_000 })).forecasts[0]),
  );
});

test('a tensor with no elements cannot have axes without bound', () => {
  const tensor = { name: 'x', type: 'FP32', shape: [2 ** 31 - 1, 0], data: new Uint8Array() };
  expect(() => checkContents(tensor)).toThrow('--max-output-values');
});

test('covariates that a request leaves out count as rows', async () => {
  const covariates = count(4, (k) => ({ name: `c${k}`, numbers: count(28, (t) => (t * (k + 2)) % 7) }));
  const series = monthly().map((one) => ({ ...one, covariates, statics: {} }));
  await server.client.train({ ...caseOf('forecasting.gbdt').train, name: 'wide', data: { series } }).result();
  configureLimits({ 'max-rows': 100 });
  const request = { model: 'wide', series: [{ values: count(50, (t) => t) }] };
  await expect(server.client.predict(request)).rejects.toMatchObject(refusal('--max-rows'));
});

async function strict(options) {
  const own = await startTestServer(options);
  onTestFinished(own.close);
  return own.client;
}

test('a job past --max-queued-jobs, and a stream past --max-open-streams, are refused by name', async () => {
  const client = await strict({ role: 'api', maxQueuedJobs: 1, maxOpenStreams: 2 });
  const open = async (stream) => (await stream[Symbol.asyncIterator]().next()).value;
  const { jobId } = await open(client.train(CLASSIFIER));
  await expect(client.train(CLASSIFIER).result()).rejects.toMatchObject(refusal('--max-queued-jobs'));
  const watchers = count(2, () => open(client.watchJob(jobId)));
  await expect(Promise.all(watchers)).rejects.toMatchObject(refusal('--max-open-streams'));
});

test('a job past --max-job-memory-bytes is killed, and names it', async () => {
  const client = await strict({ plugin: PLUGINS, maxJobMemoryBytes: 2 ** 20 });
  const endless = counting('endless', { steps: 1e6, sleep_ms: 20 });
  await expect(client.train(endless).result()).rejects.toMatchObject(refusal('--max-job-memory-bytes'));
});

test.runIf(process.platform === 'linux')(
  'a worker past --max-inference-memory-bytes is killed, and names it',
  async () => {
    const client = await strict({ plugin: [PLUGIN], inferenceWorkers: 1, maxInferenceMemoryBytes: 2 ** 20 });
    const neverLoads = scripted({ loadHold: writeFile(server.dataDir, 'hold') });
    await expect(importBytes(client, 'm', neverLoads)).rejects.toMatchObject(refusal('--max-inference-memory-bytes'));
  },
);
