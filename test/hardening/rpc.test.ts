// FITSERVE_PROPERTY_RUNS sets the number of cases in all, and FITSERVE_PROPERTY_SEED picks other ones.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadContract } from '../../clients/typescript/contract.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';
import { messageOf, spoiled } from './arbitraries.js';
import { CASES, caseOf, ENCODER, monthly, rows } from './cases.mjs';

const RUNS = Number(process.env.FITSERVE_PROPERTY_RUNS ?? 600);
const SEED = Number(process.env.FITSERVE_PROPERTY_SEED ?? 1);
/** From this many cases on, every estimator takes part, and not only three quick ones. */
const LONG_RUN = 5000;
const HANG_SECONDS = 100;
const FIXTURES = join(import.meta.dirname, '../fixtures');

const METHODS = loadContract()
  .root.lookup('fitserve.v1')
  .nestedArray.filter((item) => item instanceof protobuf.Service)
  .flatMap((service) => service.methodsArray.map((method) => ({ name: `${service.name}.${method.name}`, method })));

const QUICK = ['forecasting.seasonal-naive', 'tabular.linear', 'tabular.gbdt'].map(caseOf);
const MODELS = RUNS < LONG_RUN ? QUICK : CASES;
const [FORECASTER, CLASSIFIER, TREES] = QUICK;
const ONNX = readFileSync(join(FIXTURES, 'serving/forest.onnx'));
const TENSORS = { model: 'forest', tensors: [{ type: 'FP32', shape: [1, 3], numbers: [1, 2, 3] }] };
const SPACE = {
  rate: { type: 'float', low: 0.01, high: 1, log: true },
  kind: { type: 'choice', values: ['a', 'b'], when: { a: { depth: { type: 'int', low: 1, high: 9, step: 2 } } } },
};
const SEARCH = { space: SPACE, maxResource: 9, trials: 10_000, maxFailures: 10_000, initialPoints: [{ rate: 0.1 }] };
const LONG_TABLE = {
  columns: [
    { name: 'id', strings: ['a', 'b'], codes: [0, 0, 0, 0, 1, 1, 1, 1] },
    { name: 'time', times: [0, 1, 2, 3, 0, 1, 2, 3].map((day) => day * 86_400_000) },
    { name: 'x', numbers: [1, 2, 3, 4, 4, 3, 2, 1] },
  ],
};
const DAILY = { name: 'daily', estimator: 'naive', data: { table: LONG_TABLE }, problem: { horizon: 1 } };

let server: SpawnedServer;
let jobId: string;

const timed = (request) => ({ ...request, name: 'trained', timeLimitSeconds: 2 });
const predictions = [...MODELS.map(({ predict }) => predict), TENSORS, { model: 'daily', table: LONG_TABLE }];
const scored = ({ train }) => ({ models: [train.name], data: train.data, options: { perSeries: true }, problem: {} });

/** Requests that succeed as they stand. */
const plausibleRequests = () => ({
  UploadDataset: [
    { name: 'spare', table: rows(4) },
    { series: monthly(4) },
    { fileChunk: Buffer.from('time,x\n2020-01-01,"1"\n'), options: { columns: [{ name: 'x', type: 'number' }] } },
  ],
  GetDataset: [{ dataset: 'kept' }],
  ListDatasets: [{ pageSize: 1 }],
  DeleteDataset: [{ dataset: 'spare' }],
  GetJob: [{ jobId }],
  ListJobs: [{ state: 'JOB_STATE_SUCCEEDED', pageSize: 1 }],
  CancelJob: [{ jobId }],
  WatchJob: [{ jobId, afterSequence: 1 }],
  GetModel: [{ model: 'forest@1' }],
  ListModels: [{ name: 'forest', pageSize: 1 }],
  DeleteModel: [{ model: 'doomed' }],
  SetAlias: [{ name: 'forest', alias: 'prod', targets: [{ version: 1, weight: 1 }] }],
  DeleteAlias: [{ name: 'forest', alias: 'prod' }],
  ExportModel: [{ model: 'forest', format: 'onnx' }, { model: 'daily' }],
  ImportModel: [{ name: 'imported', file: 'model.onnx', chunk: ONNX }],
  GetWeights: [{ model: 'network' }],
  Predict: predictions,
  PredictStream: predictions,
  CreateStudy: [{ name: 'spare', search: SEARCH, extend: true }],
  Ask: [{ study: 'kept' }],
  Report: [{ study: 'kept', trial: 0, step: 1, score: 1, metrics: { loss: 1 } }],
  Tell: [{ study: 'kept', trial: 0, score: 1 }],
  GetStudy: [{ name: 'kept', pageSize: 2 }],
  ListStudies: [{ pageSize: 1 }],
  DeleteStudy: [{ name: 'spare' }],
  Train: [...MODELS.map(({ train }) => train), DAILY].map(timed),
  Tune: [
    timed({
      ...TREES.train,
      search: { space: { leaves: { type: 'int', low: 2, high: 4 } }, trials: 1, maxResource: 2 },
    }),
  ],
  Evaluate: [...MODELS, { train: DAILY }].map(scored),
  Analyze: [
    { data: { dataset: 'kept' }, testData: { table: rows(12) }, target: 'label' },
    { data: CLASSIFIER.train.data, analyses: [{ type: 'correlations', options: { threshold: 0.5 } }] },
    { data: { table: LONG_TABLE } },
  ],
  ListEstimators: [{ task: FORECASTER.train.problem.task }],
});

/** Every reply of a call of any kind. */
async function send(name: string, request: object) {
  const replies = [];
  const stream = server.client.connection.stream(name, [request], { timeoutSeconds: HANG_SECONDS });
  for await (const reply of stream) replies.push(reply);
  return replies;
}

beforeAll(async () => {
  const limits = { maxJobSeconds: 5, jobGraceSeconds: 30, maxJobMemoryBytes: 2 ** 31 };
  server = await spawnTestServer({ inferenceWorkers: 0, jobSlots: 1, ...limits });
  const { client } = server;
  for (const name of ['forest', 'spare', 'doomed'])
    await send('ModelService.ImportModel', { name, file: 'model.onnx', chunk: ONNX });
  if (RUNS >= LONG_RUN) await client.importModel(ENCODER, join(FIXTURES, 'encoders/bert'));
  await client.uploadDataset({ tables: () => [rows()] }, { name: 'kept' });
  await client.studies.create({ name: 'kept', search: SEARCH });
  await client.studies.ask('kept');
  for (const { train } of MODELS) await client.train(train).result();
  await client.train({ ...caseOf('tabular.mlp').train, name: 'network' }).result();
  ({ jobId } = await client.train(DAILY).result());
});

afterAll(() => server.close());

function isFault({ status, message }): boolean {
  const broken = ['INTERNAL', 'UNKNOWN', 'UNAVAILABLE', undefined].includes(status);
  return broken || /^Deadline exceeded|ended unexpectedly/.test(message);
}

test.each(METHODS)('$name never crashes, hangs or fails unexpectedly', { timeout: 0 }, async ({ name, method }) => {
  const type = method.resolvedRequestType;
  const plausible = plausibleRequests()[method.name];
  const requests = fc.oneof(
    { weight: 4, arbitrary: fc.oneof(...plausible.map((request) => spoiled(type, request))) },
    messageOf(type),
  );
  const property = fc.asyncProperty(fc.noShrink(requests), async (request) => {
    const logged = server.lines.length;
    const refusal = await send(name, request).then(
      () => undefined,
      (error) => error,
    );
    // A stream reports a request's fault inside its reply, and a job carries on without a trial that met one.
    const log = server.lines.slice(logged).filter((line) => /"level":"error"|died/.test(line));
    if (log.length > 0 || (refusal && isFault(refusal))) throw new Error([refusal, ...log].join('\n'));
  });
  await send(name, plausible[0]);
  await fc.assert(property, { seed: SEED, numRuns: Math.ceil(RUNS / METHODS.length) });
  expect(await server.client.getModel('forest')).toMatchObject({ version: 1 });
});
