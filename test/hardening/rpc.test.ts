import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, credentials, status } from '@grpc/grpc-js';
import fc from 'fast-check';
import { protoPath as healthProto } from 'grpc-health-check';
import protobuf from 'protobufjs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadContract, PROTO_ROOT } from '../../proto/contract.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';
import { damaged, messageOf, spoiled, spoiledJson } from './arbitraries.js';
import { BACKBONES, CASES, caseOf, ENCODER, monthly, rows } from './cases.mjs';
import { properties } from './properties.js';

const PROPERTY = properties(15);
/** From this many cases on, every estimator takes part, and not only three quick ones. */
const LONG_RUN = PROPERTY.numRuns >= 200;
const HANG_SECONDS = 100;
const FIXTURES = join(import.meta.dirname, '../fixtures');

const REFLECTION = join(import.meta.dirname, '../../node_modules/@grpc/reflection/build/proto/grpc/reflection');
const OTHERS = protobuf.loadSync([
  join(PROTO_ROOT, 'inference/inference.proto'),
  healthProto,
  ...['v1', 'v1alpha'].map((version) => join(REFLECTION, version, 'reflection.proto')),
]);

const methodsIn = (space) =>
  space instanceof protobuf.Service ? space.methodsArray : (space.nestedArray ?? []).flatMap(methodsIn);
const METHODS = [loadContract().root.lookup('fitserve.v1'), OTHERS.resolveAll()].flatMap(methodsIn);

const QUICK = ['forecasting.seasonal-naive', 'tabular.linear', 'tabular.gbdt'].map(caseOf);
const MODELS = LONG_RUN ? CASES : QUICK;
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
let bare: Client;
let onnxInput: string;
let jobId: string;

const timed = (request) => ({ ...request, name: 'trained', timeLimitSeconds: 2 });
const predictions = [...MODELS.map(({ predict }) => predict), TENSORS, { model: 'daily', table: LONG_TABLE }];
const scored = ({ train }) => ({ models: [train.name], data: train.data, options: { perSeries: true }, problem: {} });

const tensor = (name, shape, fp32Contents) => ({ name, datatype: 'FP32', shape, contents: { fp32Contents } });
const inferences = () => [
  {
    modelName: 'forest',
    inputs: [{ name: onnxInput, datatype: 'FP32', shape: [1, 3] }],
    rawInputContents: [new Uint8Array(12)],
  },
  { modelName: 'daily', inputs: [tensor('values', [2, 2], [1, 2, 3, 4])], outputs: [{ name: 'mean' }] },
  {
    modelName: CLASSIFIER.train.name,
    inputs: [
      tensor('x', [1, 1], [1]),
      tensor('z', [1, 1], [1]),
      { name: 'colour', datatype: 'BYTES', shape: [1, 1], contents: { bytesContents: [Buffer.from('red')] } },
    ],
  },
];
const SERVED = [{ name: 'forest', version: '1' }, { name: 'daily' }];

/** Requests that succeed as they stand. */
const plausibleRequests = () => ({
  UploadDataset: [
    { name: 'spare', table: rows(4) },
    { series: monthly(4) },
    { fileChunk: Buffer.from('time,x\n2020-01-01,"1"\n'), options: { columns: [{ name: 'x', type: 'number' }] } },
  ],
  GetDataset: [{ dataset: 'kept' }],
  DownloadDataset: [{ dataset: 'kept' }],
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
  ModelInfer: inferences(),
  ModelStreamInfer: inferences(),
  ModelReady: SERVED,
  ModelMetadata: SERVED,
  ModelConfig: SERVED,
  ModelStatistics: SERVED,
  RepositoryModelLoad: [{ modelName: 'loaded', parameters: { 'file:1/model.onnx': { bytesParam: ONNX } } }],
  RepositoryModelUnload: [{ modelName: 'daily' }],
  ServerReflectionInfo: [{ fileContainingSymbol: 'fitserve.v1.JobService' }, { listServices: '' }],
});

const connect = () => new Client(server.address, credentials.createInsecure(), { 'grpc.use_local_subchannel_pool': 1 });

/** The services of other projects, for which our client has no methods. A health watch never ends by itself. */
function callBare(method: protobuf.Method, request: object, signal: AbortSignal): Promise<void> {
  const type = method.resolvedRequestType;
  const path = `/${method.parent.fullName.slice(1)}/${method.name}`;
  // HTTP/2 drops a connection that cancels a thousand calls in a burst.
  const client = method.name === 'Watch' ? connect() : bare;
  const call = client.makeBidiStreamRequest(path, (message) => type.encode(type.fromObject(message)).finish(), String);
  return new Promise<void>((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    call.on('data', () => method.name === 'Watch' && resolve());
    call.on('error', ({ code, details }) => reject({ status: status[code], message: details }));
    call.on('status', () => resolve()).end(request);
  }).finally(() => {
    call.cancel();
    if (client !== bare) client.close();
  });
}

/** Makes a call of any kind, to its end. Seconds count only while this process runs, so a pause is not a hang. */
async function send(method: protobuf.Method, request: object): Promise<void> {
  const hang = new AbortController();
  let seconds = 0;
  const clock = setInterval(() => ++seconds > HANG_SECONDS && hang.abort(new Error('it hangs')), 1000);
  try {
    if (method.root === OTHERS) return await callBare(method, request, hang.signal);
    const name = `${method.parent.name}.${method.name}`;
    for await (const _ of server.client.connection.stream(name, [request], { signal: hang.signal }));
  } finally {
    clearInterval(clock);
  }
}

beforeAll(async () => {
  const limits = { maxJobSeconds: 5, maxJobMemoryBytes: 2 ** 31 };
  server = await spawnTestServer({ inferenceWorkers: 0, jobSlots: 1, ...limits });
  bare = connect();
  const { client } = server;
  for (const name of ['forest', 'spare', 'doomed'])
    await client.importModel(name, join(FIXTURES, 'serving/forest.onnx'));
  onnxInput = (await client.getModel('forest')).signature.inputTensors[0].name;
  await client.importModel(ENCODER, join(FIXTURES, 'encoders/bert'));
  for (const name of LONG_RUN ? BACKBONES : []) await client.importModel(name, join(FIXTURES, 'chronos', name));
  await client.uploadDataset({ tables: () => [rows()] }, { name: 'kept' });
  await client.studies.create({ name: 'kept', search: SEARCH });
  await client.studies.ask('kept');
  for (const { train } of MODELS) await client.train(train).result();
  await client.train({ ...caseOf('tabular.mlp').train, name: 'network' }).result();
  ({ jobId } = await client.train(DAILY).result());
}, 0);

afterAll(() => {
  bare.close();
  return server.close();
});

function isFault({ status, message }): boolean {
  return ['INTERNAL', 'UNKNOWN', 'UNAVAILABLE', undefined].includes(status) || /ended unexpectedly/.test(message);
}

const named = METHODS.map((method) => [method.fullName.slice(1), method]);

test.each(named)('%s never crashes, hangs or fails unexpectedly', { timeout: 0 }, async (_, method) => {
  const type = method.resolvedRequestType;
  const plausible = plausibleRequests()[method.name];
  const nearlyRight = (plausible ?? []).map((request) => ({ weight: 4, arbitrary: spoiled(type, request) }));
  const requests = fc.oneof(...nearlyRight, { weight: plausible?.length ?? 1, arbitrary: messageOf(type) });
  await send(method, plausible?.[0] ?? {});
  const faults = [];
  for (const request of fc.sample(requests, PROPERTY)) {
    const logged = server.lines.length;
    const refusal = await send(method, request).catch((error) => error);
    // A stream reports a request's fault inside its reply, and a job carries on without a trial that met one.
    const log = server.lines.slice(logged).filter((line) => /"level":"error"|died/.test(line));
    if (log.length > 0 || (refusal && isFault(refusal)))
      faults.push({ message: refusal?.message, log, request: fc.stringify(request) });
  }
  expect(faults).toEqual([]);
  expect(await server.client.getModel('forest')).toMatchObject({ version: 1 });
});

/** Protobuf's JSON spells bytes in base64, and the numbers that JSON lacks as text. */
function toJson(request: unknown): string {
  return JSON.stringify(request, function (key, value) {
    if (this[key] instanceof Uint8Array) return Buffer.from(this[key]).toString('base64');
    return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
  });
}

/** Sends each request, a path and a body if it is a POST, and gives those that met a fault of the server. */
async function httpFaults(requests: [string, (string | Uint8Array)?][], headers = {}) {
  const faults = [];
  for (const [path, body] of requests) {
    const logged = server.lines.length;
    const options = {
      method: body === undefined ? 'GET' : 'POST',
      body,
      headers: { 'content-type': 'application/json', ...headers },
    };
    const reply = await fetch(`http://${server.httpAddress}${path}`, options);
    const text = await reply.text();
    const log = server.lines.slice(logged).filter((line) => /"level":"error"|died/.test(line));
    if (log.length > 0 || reply.status === 503 || /internal error|at this path/.test(text))
      faults.push({ path, text, log, body });
  }
  return faults;
}

const ofContract = named.filter(([, method]) => method.root !== OTHERS && !method.requestStream);
/** Past its codec, a Connect call is the gRPC call above, so a few cases of each will do. */
const FEW = { ...PROPERTY, numRuns: Math.ceil(PROPERTY.numRuns / 4) };

test.each(ofContract)('%s in Connect JSON never fails unexpectedly', { timeout: 0 }, async (_, method) => {
  const type = method.resolvedRequestType;
  const plausible = plausibleRequests()[method.name] ?? [];
  const nearlyRight = plausible.flatMap((request) => [
    spoiled(type, request),
    spoiledJson(JSON.parse(toJson(request))),
  ]);
  const path = `/${method.parent.fullName.slice(1)}/${method.name}`;
  const requests = fc.sample(fc.oneof(...nearlyRight, messageOf(type)), FEW);
  expect(await httpFaults(requests.map((request) => [path, toJson(request)]))).toEqual([]);
});

const restTensor = (name, datatype, shape, data) => ({ name, datatype, shape, data, parameters: {} });
const RECORDS = [{ x: 1, z: 2, colour: 'red' }];
const HTTP_BODIES = {
  '/v2/models/forest/infer': () => ({
    id: 'r',
    inputs: [restTensor(onnxInput, 'FP32', [1, 3], [[1, 2, 3]])],
    parameters: { binary_data_output: true },
  }),
  '/v2/models/daily/versions/1/infer': () => ({
    inputs: [restTensor('values', 'INT64', [1, 2], [1, 2]), restTensor('id', 'BYTES', [1, 1], ['a'])],
    outputs: [{ name: 'mean', parameters: { classification: 1, binary_data: false } }],
    parameters: { samples: 2, quantiles: '0.5' },
  }),
  '/v2/repository/index': () => ({ ready: true }),
  '/v2/repository/models/loaded/load': () => ({
    parameters: { config: '{}', 'file:1/model.onnx': ONNX.toString('base64') },
  }),
  '/v2/repository/models/daily/unload': () => ({ parameters: { unload_dependents: false } }),
  [`/v1/models/${CLASSIFIER.train.name}/predict`]: () => RECORDS,
  '/v1/models/daily/predict?horizon=1': () => ['01', '02'].map((day) => ({ id: 'a', time: `1970-01-${day}`, x: 1 })),
  '/v1/datasets?format=json': () => RECORDS,
  '/v1/embeddings': () => ({ model: ENCODER, input: ['a cat'], encoding_format: 'base64', input_type: 'query' }),
  '/v1/rerank': () => ({ model: ENCODER, query: 'cat', documents: ['a cat', { text: 'a dog' }], top_n: 1 }),
};

test.each(Object.entries(HTTP_BODIES))('POST %s never fails unexpectedly', { timeout: 0 }, async (path, bodyOf) => {
  const body = toJson(bodyOf());
  expect((await fetch(`http://${server.httpAddress}${path}`, { method: 'POST', body })).status).toBe(200);
  const bodies = fc.oneof(
    { weight: 4, arbitrary: spoiledJson(bodyOf()).map(toJson) },
    damaged(new Uint8Array(Buffer.from(body))),
  );
  expect(await httpFaults(fc.sample(bodies, PROPERTY).map((one) => [path, one]))).toEqual([]);
});

test('odd names, queries, envelopes and binary tensors never fail unexpectedly', { timeout: 0 }, async () => {
  const some = (arbitrary) => fc.sample(arbitrary, PROPERTY);
  const names = some(
    fc.oneof(
      fc.constantFrom('%ff', '%00', 'forest@', 'forest@9', '__proto__'),
      fc.webSegment().map((own) => `m${own}`),
    ),
  );
  const paths = [
    '/v1/models/*',
    '/v2/models/*',
    '/v2/models/*/config',
    '/v2/models/*/stats',
    '/v2/models/forest/versions/*/ready',
  ];
  const options = some(
    fc.tuple(
      fc.constantFrom('samples', 'quantiles', 'separator', 'encoding', 'x'),
      fc.constantFrom('', '-1', 'NaN', '1,', '%ff'),
    ),
  );
  const head = toJson({ inputs: [{ ...restTensor(onnxInput, 'FP32', [1, 3]), parameters: { binary_data_size: 12 } }] });
  const infers = some(damaged(new Uint8Array([...Buffer.from(head), ...new Uint8Array(12)]))).map((body) => [
    '/v2/models/forest/infer',
    body,
  ]);
  const message = Buffer.from(toJson(TENSORS));
  const envelopes = some(damaged(new Uint8Array([0, 0, 0, 0, message.length, ...message])));
  expect([
    ...(await httpFaults(names.map((name, index) => [paths[index % paths.length].replace('*', name)]))),
    ...(await httpFaults(
      options.map((option) => [`/v1/models/daily/predict?${option.join('=')}`, 'id,time,x\na,1970-01-01,1']),
    )),
    ...(await httpFaults(infers, { 'inference-header-content-length': head.length })),
    ...(await httpFaults(infers, { 'inference-header-content-length': 0 })),
    ...(await httpFaults(
      envelopes.map((body) => ['/fitserve.v1.PredictionService/PredictStream', body]),
      { 'content-type': 'application/connect+json' },
    )),
  ]).toEqual([]);
});
