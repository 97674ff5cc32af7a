import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { FitserveClient } from '../../clients/typescript/index.js';
import { configureLimits, LIMITS } from '../../models/limits.js';
import { checkContents } from '../../models/tensors/check.js';
import { startTestServer, type TestServer } from '../support/server.js';
import { caseOf, monthly, rows } from './cases.mjs';

const FORECASTER = caseOf('forecasting.naive');
const CLASSIFIER = caseOf('tabular.linear');
const ONNX = join(import.meta.dirname, '../fixtures/serving/forest.onnx');
const LOWERED = {
  maxMessageBytes: 2 ** 22,
  maxMessageParts: 30_000,
  maxUploadBytes: 50_000,
  maxDecompressedBytes: 100_000,
  maxPixels: 63,
};

let server: TestServer;

beforeAll(async () => {
  server = await startTestServer({ ...LOWERED, jobSlots: 1 });
  await server.client.train(FORECASTER.train).result();
});

afterAll(() => server.close());

const count = (length: number, item = (i) => i) => Array.from({ length }, (_, i) => item(i));
const train = ({ train }, change) => server.client.train({ ...train, ...change }).result();
const forecast = (change) => server.client.predict({ ...FORECASTER.predict, ...change });
const nested = (depth: number) => (depth === 0 ? [] : [{ type: 'sample', children: nested(depth - 1) }]);
const refusal = (text: string) => ({ status: 'RESOURCE_EXHAUSTED', message: expect.stringContaining(text) });

const FAR_APART = {
  columns: [
    { name: 'time', times: [0, 1000, 2000, 1e12] },
    { name: 'y', numbers: [1, 2, 3, 4] },
  ],
};

/** At their defaults, apart from those in LOWERED. */
const REQUESTS = {
  'max-message-parts': () => forecast({ series: new Array(30_001).fill({}) }),
  'max-upload-bytes': () => server.client.uploadDataset({ bytes: Buffer.alloc(50_001, '1\n') }),
  'max-decompressed-bytes': () => server.client.uploadDataset({ bytes: gzipSync(Buffer.alloc(200_000, '1\n')) }),
  'max-rows': () => train(FORECASTER, { data: { table: FAR_APART }, problem: { horizon: 1, frequency: 's' } }),
  'max-columns': () => forecast({ series: [], table: { columns: count(20_001, (i) => ({ name: `c${i}` })) } }),
  'max-horizon': () => train(FORECASTER, { problem: { horizon: 2 ** 31 - 1 } }),
  'max-samples': () => forecast({ samples: 2 ** 31 - 1 }),
  'max-quantiles': () => forecast({ quantiles: count(1000, (i) => (i + 1) / 1001) }),
  'max-output-values': () => forecast({ series: count(2000, () => ({ values: [1] })), samples: 10_000 }),
  'max-windows': () => {
    const request = { models: [FORECASTER.train.name], data: { series: monthly() }, options: { windows: 1e9 } };
    return server.client.evaluate(request).result();
  },
  'max-classes': () => {
    const label = { name: 'label', strings: count(2002, (i) => `class ${i >> 1}`) };
    return train(CLASSIFIER, { data: { table: { columns: [rows(2002).columns[0], label] } } });
  },
  'max-pixels': () => train(caseOf('tabular.cnn'), {}),
  'max-nesting': () => server.client.analyze({ data: CLASSIFIER.train.data, analyses: nested(17) }).result(),
  'max-network-weights': () => {
    const layers = count(2, () => ({ type: 'dense', units: 16_384 }));
    return train(caseOf('tabular.network'), { hyperparameters: { layers } });
  },
  'max-trials': () => {
    const search = { space: { x: { type: 'float', low: 0, high: 1 } }, trials: 2 ** 31 - 1 };
    return server.client.studies.create({ name: 'study', search });
  },
  'max-job-seconds': () => train(CLASSIFIER, { timeLimitSeconds: 1e9 }),
};

const ELSEWHERE = [
  'max-message-bytes',
  'max-queued-jobs',
  'max-open-streams',
  'max-job-memory-bytes',
  'max-inference-memory-bytes',
];

test('each limit is tried here, and has its row in the manual', () => {
  expect([...Object.keys(REQUESTS), ...ELSEWHERE].sort()).toEqual(Object.keys(LIMITS).sort());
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

test.each(Object.entries(REQUESTS))('a request past --%s is refused by that name', async (name, request) => {
  await expect(request()).rejects.toMatchObject(refusal(`--${name}`));
});

test('--max-message-bytes holds for what a compressed message unpacks to', async () => {
  const client = new FitserveClient(server.address, { gzip: true, retrySeconds: 0 });
  onTestFinished(() => client.close());
  await expect(client.getModel('x'.repeat(2 ** 23))).rejects.toMatchObject(refusal(String(2 ** 22)));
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
  await train(caseOf('forecasting.gbdt'), { name: 'wide', data: { series } });
  configureLimits({ 'max-rows': 100 });
  const request = { model: 'wide', series: [{ values: count(50) }] };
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
  const { jobId } = await open(client.train(CLASSIFIER.train));
  await expect(client.train(CLASSIFIER.train).result()).rejects.toMatchObject(refusal('--max-queued-jobs'));
  const watchers = count(2, () => open(client.watchJob(jobId)));
  await expect(Promise.all(watchers)).rejects.toMatchObject(refusal('--max-open-streams'));
});

test('a job past --max-job-memory-bytes is killed, and names it', async () => {
  const client = await strict({ maxJobMemoryBytes: 2 ** 20 });
  const endless = { ...caseOf('tabular.mlp').train, hyperparameters: { epochs: 1_000_000 } };
  await expect(client.train(endless).result()).rejects.toMatchObject(refusal('--max-job-memory-bytes'));
});

test.runIf(process.platform === 'linux')(
  'a worker past --max-inference-memory-bytes is killed, and names it',
  async () => {
    const client = await strict({ inferenceWorkers: 1, maxInferenceMemoryBytes: 2 ** 20 });
    await expect(client.importModel('onnx', ONNX)).rejects.toMatchObject(refusal('--max-inference-memory-bytes'));
  },
);
