import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { Code, createClient } from '@connectrpc/connect';
import { compressionGzip, createConnectTransport } from '@connectrpc/connect-node';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { builtFile } from '../../../server/process/package.js';
import { startTestServer, type TestServer } from '../../support/server.js';
import { archiveOf, CUES, PATIENTLY, PLUGIN, rowsRequest, scripted, writeFile } from '../serving/models.js';
import { sender } from './http.js';

const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, readFileSync(builtFile('contract.binpb'))));
const LIMITS = { maxMessageBytes: 100_000, maxMessageParts: 1000, maxOpenStreams: 1 };
const PREDICT = '/fitserve.v1.PredictionService/Predict';
const ORIGIN = 'https://app.example';

let server: TestServer;
const send = sender(() => server.httpAddress, { authorization: 'Bearer a' });

function stock(service: string, options = {}, token = 'a') {
  const authorize = (next) => (request) => {
    request.header.set('authorization', `Bearer ${token}`);
    return next(request);
  };
  const baseUrl = `http://${server.httpAddress}`;
  const transport = createConnectTransport({ baseUrl, httpVersion: '1.1', interceptors: [authorize], ...options });
  return createClient(registry.getService(`fitserve.v1.${service}`), transport);
}

async function* each(...items: object[]) {
  yield* items;
}

async function all(replies: AsyncIterable<object>) {
  const list = [];
  for await (const reply of replies) list.push(reply);
  return list;
}

beforeAll(async () => {
  server = await startTestServer({
    authToken: ['predict:p', 'admin:a'],
    corsOrigin: [ORIGIN],
    plugin: [PLUGIN],
    ...LIMITS,
  });
  const chunk = scripted({ offset: 10, hold: writeFile(server.dataDir, 'hold') });
  await stock('ModelService').importModel(
    each({ name: 'm', chunk: chunk.subarray(0, 9) }, { chunk: chunk.subarray(9) }),
  );
});
afterAll(() => server.close());

describe.each([
  ['JSON', { useBinaryFormat: false }],
  ['binary', { useBinaryFormat: true }],
  ['gzip', { sendCompression: compressionGzip, compressMinBytes: 0 }],
])('the stock client, in %s', (name, options) => {
  test('uploads, trains over a server stream, and predicts', async () => {
    const pieces = each({ fileChunk: Buffer.from('sales\n3\n4\n') }, { fileChunk: Buffer.from('5\n6\n') });
    const dataset = await stock('DatasetService', options).uploadDataset(pieces);
    expect(dataset.rowCount).toBe(4n);
    const training = { name, estimator: 'naive', data: { dataset: dataset.id }, problem: { horizon: 1 } };
    const events = await all(stock('TrainingService', options).train(training));
    expect(events.at(-1).sequence).toBe(BigInt(events.length));
    const request = { model: name, series: [{ values: [Number.NaN, 70, 71] }], samples: 200 };
    const [forecast] = (await stock('PredictionService', options).predict(request)).forecasts;
    expect([forecast.mean[0], forecast.samples.length]).toEqual([expect.closeTo(71), 200]);
  });

  test('gets each failure with its code and cause', async () => {
    const failure = (code: Code, pattern: RegExp) => ({ code, rawMessage: expect.stringMatching(pattern) });
    const models = (token: string) => stock('ModelService', options, token);
    await expect(models('a').getModel({ model: 'absent' })).rejects.toMatchObject(failure(Code.NotFound, /"absent"/));
    await expect(models('x').listModels({})).rejects.toMatchObject(failure(Code.Unauthenticated, /token/));
    await expect(all(models('p').exportModel({ model: 'm' }))).rejects.toMatchObject(
      failure(Code.PermissionDenied, /train/),
    );
    const large = models('a').importModel(each({ name: 'large', chunk: Buffer.alloc(200_000) }));
    await expect(large).rejects.toMatchObject(failure(Code.ResourceExhausted, /--max-message-bytes/));
  });
});

test('HTTP calls are under the limits and in the metrics that gRPC calls are', async () => {
  const openStreams = (count: number) =>
    vi.waitFor(async () => expect((await server.metrics()).sum('fitserve_grpc_open_streams')).toBe(count), PATIENTLY);
  const leaving = new AbortController();
  const endless = async function* () {
    yield { name: 'unfinished', chunk: Buffer.from('x') };
    await new Promise(() => {});
  };
  const upload = stock('ModelService')
    .importModel(endless(), { signal: leaving.signal })
    .catch(() => {});
  await openStreams(1);
  const refused = await send('POST', '/fitserve.v1.ModelService/ExportModel', { model: 'm' });
  expect(refused).toMatchObject({ status: 429, json: { message: expect.stringContaining('--max-open-streams') } });
  leaving.abort();
  await upload;
  await openStreams(0);

  expect((await send('POST', PREDICT, { series: Array(1001).fill({}) })).json.message).toContain('--max-message-parts');
  expect((await send('POST', PREDICT, ' '.repeat(100_001))).json.message).toContain('--max-message-bytes');
  expect((await send('POST', PREDICT, '['.repeat(200))).json.message).toContain('nested');
  const { sum } = await server.metrics();
  const calls = (method: string, status: string) =>
    sum('fitserve_grpc_calls_total', { protocol: 'http', method, status });
  expect([calls('Predict', 'RESOURCE_EXHAUSTED'), calls('ImportModel', 'CANCELLED')]).toEqual([2, 1]);
});

test('plain JSON works with no client: any spelling of a field, and a line for each reply of a stream', async () => {
  const reply = await send('POST', PREDICT, { ...rowsRequest('m', 1), top_k: 0 });
  expect(reply.json).toMatchObject({ version: 1, warnings: [], table: { columns: { 0: { numbers: [11] } } } });
  const lines = (await send('POST', '/fitserve.v1.ModelService/ExportModel', { model: 'm' })).text.trim().split('\n');
  expect(JSON.parse(lines.at(-1)).sha256).toHaveLength(64);
  const failing = { name: 'f', estimator: 'naive', data: { series: [{}] }, problem: { horizon: 1 } };
  const events = (await send('POST', '/fitserve.v1.TrainingService/Train', failing)).text.trim().split('\n');
  expect(JSON.parse(events.at(-1)).failure.code).toBe('invalid_argument');

  expect((await send('POST', PREDICT, { modle: 'm' })).json).toEqual({
    code: 'invalid_argument',
    message: expect.stringContaining('"modle"'),
  });
  expect((await send('POST', PREDICT, '{}', { 'content-type': 'text/plain' })).status).toBe(415);
});

test('NaN in a summary, which JSON cannot hold in a Struct, comes as null', async () => {
  const labels = { task: 'scripted', estimator: 'scripted', format: 1, hyperparameters: {}, state: {} };
  const signature = { problem: {}, inputs: [], outputs: [] };
  const chunk = archiveOf({ ...labels, signature, summary: { details: { scores: [1, Number.NaN] } } });
  await stock('ModelService').importModel(each({ name: 'odd', chunk }));
  const { json } = await send('POST', '/fitserve.v1.ModelService/GetModel', { model: 'odd' });
  expect(JSON.stringify(json)).toContain('"scores":[1,null]');
});

test('only the dashboard and the listed origins may call from a browser', async () => {
  const from = (origin: string, method = 'POST', more = {}) =>
    send(method, '/fitserve.v1.ModelService/ListModels', method === 'POST' ? {} : '', { origin, ...more });
  const preflight = await from(ORIGIN, 'OPTIONS', {
    authorization: '',
    'access-control-request-headers': 'authorization',
  });
  expect(preflight).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': ORIGIN, 'access-control-allow-headers': 'authorization' },
  });
  expect(await from(ORIGIN)).toMatchObject({ status: 200, headers: { 'access-control-allow-origin': ORIGIN } });
  expect((await from(`http://${server.httpAddress}`)).status).toBe(200);
  expect((await from('https://other.example', 'OPTIONS')).headers).not.toHaveProperty('access-control-allow-origin');
  expect((await from('https://other.example')).status).toBe(403);
  expect((await send('GET', '/v2', '', { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
  expect((await send('GET', '/')).headers['content-security-policy']).toContain("frame-ancestors 'none'");
  expect((await send('GET', '/assets/server/index.js')).status).toBe(404);
});

test('the OpenAPI document has every method, no dangling reference, and only paths that answer', async () => {
  const { json: document, text } = await send('GET', '/openapi.json', '', { authorization: '' });
  for (const [, name] of text.matchAll(/"#\/components\/schemas\/([^"]+)"/g)) {
    expect(Object.keys(document.components.schemas)).toContain(name);
  }
  expect(document.paths[PREDICT].post.summary).toBe('Answers one request.');
  expect(document.components.schemas['fitserve.v1.PredictRequest'].properties.topK).toMatchObject({ type: 'integer' });
  const services = [...registry].filter(({ kind, typeName }) => kind === 'service' && typeName.startsWith('fitserve'));
  const methods = services.flatMap(({ typeName, methods }) => methods.map(({ name }) => `/${typeName}/${name}`));
  expect(Object.keys(document.paths)).toEqual(expect.arrayContaining(methods));
  for (const [path, item] of Object.entries(document.paths)) {
    const reply = await send(item.post ? 'POST' : 'GET', path.replace(/\{\w+\}/g, 'absent'));
    expect(reply.text, path).not.toContain('at this path');
  }
});

test('a pipelined call ends with its connection', async () => {
  const body = JSON.stringify(rowsRequest('m', CUES.hold));
  const head = `POST ${PREDICT} HTTP/1.1\r\nhost: x\r\nauthorization: Bearer a\r\ncontent-type: application/json`;
  const socket = connect(Number(server.httpAddress.split(':')[1]), '127.0.0.1');
  socket.end(`${head}\r\ncontent-length: ${body.length}\r\n\r\n${body}`.repeat(3)).resume();
  const labels = { protocol: 'http', method: 'Predict', status: 'CANCELLED' };
  const cancels = async () => (await server.metrics()).sum('fitserve_grpc_calls_total', labels);
  await vi.waitFor(async () => expect(await cancels()).toBe(3), PATIENTLY);
});

test('a call ends at its timeout', async () => {
  const late = await send('POST', PREDICT, rowsRequest('m', CUES.hold), { 'connect-timeout-ms': '20' });
  expect(late).toMatchObject({ status: 504, json: { code: 'deadline_exceeded' } });
});
