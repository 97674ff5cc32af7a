import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startTestServer, type TestServer } from '../../support/server.js';
import { certificate } from '../serving/certificates.js';
import {
  CUES,
  floats,
  importBytes,
  node,
  onnx,
  PATIENTLY,
  PLUGIN,
  scaling,
  scripted,
  value,
  writeFile,
} from '../serving/models.js';
import { sender } from './http.js';

const LENGTH = 'inference-header-content-length';
const X = { name: 'x', datatype: 'FP32', shape: [2, 2] };

let server: TestServer;
const send = sender(() => server.httpAddress);
const identity = (type: string) =>
  onnx({ node: [node('Identity', ['x'], 'y')], input: [value('x', type, ['n'])], output: [value('y', type, ['n'])] });

beforeAll(async () => {
  server = await startTestServer({ plugin: [PLUGIN] });
  await importBytes(server.client, 'größe', scaling(2));
  await importBytes(server.client, 'rows', scripted({ offset: 10 }));
  for (const type of ['int64', 'float32']) await importBytes(server.client, type, identity(type));
  await server.client.importModel('bert', join(import.meta.dirname, '../../fixtures/encoders/bert'));
});
afterAll(() => server.close());

describe('the inference protocol', () => {
  const MODEL = `/v2/models/${encodeURIComponent('größe')}`;

  test('JSON tensors may be flat or nested, and outputs chosen', async () => {
    const request = {
      id: 'r',
      inputs: [
        {
          ...X,
          data: [
            [1, 2],
            [3, 4],
          ],
        },
      ],
      outputs: [{ name: 'sum' }],
    };
    expect((await send('POST', `${MODEL}/versions/1/infer`, request)).json).toEqual({
      model_name: 'größe',
      model_version: '1',
      id: 'r',
      outputs: [{ name: 'sum', datatype: 'FP32', shape: [2, 2], data: [3, 6, 9, 12] }],
    });
  });

  test('binary tensors follow the JSON, for those outputs that ask', async () => {
    const inputs = [{ ...X, parameters: { binary_data_size: 16 } }];
    const head = JSON.stringify({
      inputs,
      outputs: [{ name: 'sum' }, { name: 'y', parameters: { binary_data: true } }],
    });
    const body = Buffer.concat([Buffer.from(head), floats(1, 2, 3, 4)]);
    const { bytes, headers } = await send('POST', `${MODEL}/infer`, body, { [LENGTH]: head.length });
    expect(JSON.parse(bytes.subarray(0, headers[LENGTH])).outputs).toMatchObject([
      { data: [3, 6, 9, 12] },
      { parameters: { binary_data_size: 16 } },
    ]);
    expect(bytes.subarray(headers[LENGTH])).toEqual(floats(2, 4, 6, 8));
    const raw = await send('POST', `${MODEL}/infer`, floats(1, 2, 3, 4), { [LENGTH]: 0 });
    expect(raw.bytes.subarray(raw.headers[LENGTH])).toEqual(floats(2, 4, 6, 8, 3, 6, 9, 12));
  });

  test('every 64-bit integer and every float comes back as it went', async () => {
    const echo = async (model: string, datatype: string, items: unknown[]) => {
      const body = `{"inputs":[{"name":"x","datatype":"${datatype}","shape":[${items.length}],"data":[${items}]}]}`;
      return /"data":\[(.*?)\]/.exec((await send('POST', `/v2/models/${model}/infer`, body)).text)[1].split(',');
    };
    const some = (item) => fc.sample(item, { seed: 1, numRuns: 200 });
    const longs = some(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }));
    expect((await echo('int64', 'INT64', longs)).map(BigInt)).toEqual(longs);
    const singles = [Infinity, -Infinity, ...some(fc.float({ noNaN: true })).map((one) => one + 0)];
    expect((await echo('float32', 'FP32', singles)).map((text) => JSON.parse(text))).toEqual(singles);
    expect(await echo('float32', 'FP32', ['NaN', 'null'])).toEqual(['null', 'null']);
  });

  test('requests may be compressed, and a caller that gzips gets gzip', async () => {
    const body = JSON.stringify({ inputs: [{ ...X, shape: [500, 2], data: Array(1000).fill(1) }] });
    const plain = await send('POST', `${MODEL}/infer`, deflateSync(body), { 'content-encoding': 'deflate' });
    const packed = await send('POST', `${MODEL}/infer`, gzipSync(body), {
      'content-encoding': 'gzip',
      'accept-encoding': 'gzip',
    });
    expect(plain.json.outputs[0].data).toEqual(Array(1000).fill(2));
    expect(String(gunzipSync(packed.bytes))).toBe(plain.text);
  });

  test.each([
    [{ inputs: [{ ...X, data: [1, 2, 3] }] }, /takes 4 elements; got 3/],
    [{ inputs: [{ ...X, data: [1, 2, 3, '4'] }] }, /element 3 must be a number/],
    [{ inputs: [{ ...X, shape: [-1, 2], data: [] }] }, /shape must be/],
    [{ inputs: [{ ...X, parameters: { binary_data_size: 16 } }] }, /0 bytes are left/],
    [{ inputs: 3 }, /inputs: must be a list/],
  ])('%j is refused with its cause', async (request, cause) => {
    expect(await send('POST', `${MODEL}/infer`, request)).toMatchObject({
      status: 400,
      json: { error: expect.stringMatching(cause) },
    });
  });

  test("metadata, health and the repository are in Triton's JSON", async () => {
    const got = async (path: string) => (await send('GET', path)).json;
    expect((await got('/v2')).extensions).toContain('binary_tensor_data');
    expect((await got(MODEL)).inputs).toEqual([{ name: 'x', datatype: 'FP32', shape: [-1, 2] }]);
    expect(await got(`${MODEL}/config`)).toMatchObject({
      max_batch_size: 256,
      input: [{ data_type: 'TYPE_FP32', dims: [2] }],
    });
    expect((await got(`${MODEL}/stats`)).model_stats[0].inference_count).toBeGreaterThan(0);
    const paths = [
      '/v2/health/ready',
      `${MODEL}/ready`,
      '/v2/models/absent/ready',
      '/v2/models/absent',
      '/v2/models/%ff',
    ];
    expect(await Promise.all(paths.map(async (path) => (await send('GET', path)).status))).toEqual([
      200, 200, 400, 404, 400,
    ]);
    const parameters = { config: '{}', 'file:1/model.onnx': Buffer.from(scaling(3)).toString('base64') };
    expect((await send('POST', '/v2/repository/models/sent/load', { parameters })).status).toBe(200);
    expect((await send('POST', '/v2/repository/index')).json).toContainEqual(
      expect.objectContaining({ name: 'sent', state: 'READY' }),
    );
  });
});

describe('the plain form', () => {
  const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

  test('answers records with records and CSV with CSV, with options in the query', async () => {
    const records = await send('POST', '/v1/models/rows@1/predict?seed=100', [{ x: 1 }, { x: CUES.warn }], FORM);
    expect(records.json).toMatchObject([{ y: 111 }, { y: 106 }]);
    expect(records.headers).toMatchObject({ 'fitserve-model': 'rows@1', 'fitserve-warnings': '["odd"]' });
    expect((await send('POST', '/v1/models/rows/predict', { x: 1 })).json).toMatchObject([{ y: 11 }]);
    expect((await send('POST', '/v1/models/rows/predict', 'x;z\n1,5;a\n2,5;b\n', FORM)).text).toMatch(
      /^y,.*\n11\.5,.*\n12\.5,.*\n$/,
    );
    expect((await send('POST', '/v1/models/rows/predict', [{ x: 1 }], { accept: 'text/csv' })).text).toMatch(/^y,/);
    expect((await send('POST', '/v1/models/rows/predict?sead=1', [{ x: 1 }])).json.error.message).toMatch(
      /"sead".*"seed"/,
    );
    expect((await send('POST', '/v1/models/rows/predict', 'x,z1,a2,b', FORM)).status).toBe(400);
  });

  test('uploads a file, and forecasts from one', async () => {
    const days = [1, 2, 3, 4].flatMap((day) => [`a|2024-01-0${day}|${day}`, `b|2024-01-0${day}|7`]);
    const file = ['shop|day|sales', ...days].join('\n');
    expect((await send('POST', '/v1/datasets?name=sales&separator=|&header=true', file, FORM)).json.rowCount).toBe('8');
    const problem = { horizon: 2, idColumn: 'shop', timeColumn: 'day', targets: ['sales'] };
    await server.client.train({ name: 'f', estimator: 'naive', data: { dataset: 'sales' }, problem }).result();
    const { json } = await send('POST', '/v1/models/f/predict?horizon=1&quantiles=0.1,0.5', file, {
      ...FORM,
      accept: 'application/json',
    });
    expect(json).toMatchObject([
      { shop: 'a', day: '2024-01-05', 0.1: expect.any(Number), 0.5: expect.closeTo(4) },
      { shop: 'b', day: '2024-01-05', 0.5: expect.closeTo(7) },
    ]);
  });

  test("embeddings are Predict's, and reranking orders by their cosine", async () => {
    const input = ['the cat sat', 'a dog ran far', 'the cat sat'];
    const { table } = await server.client.predict({
      model: 'bert',
      table: { columns: [{ name: 'text', strings: input }] },
    });
    const { data } = (await send('POST', '/v1/embeddings', { model: 'bert', input })).json;
    expect(data.flatMap(({ embedding }) => embedding)).toEqual(table.columns[0].lists.items.numbers);
    const packed = await send('POST', '/v1/embeddings', { model: 'bert', input, encoding_format: 'base64' });
    expect(Buffer.from(packed.json.data[1].embedding, 'base64')).toEqual(floats(...data[1].embedding));

    const request = {
      model: 'bert',
      query: input[0],
      documents: [input[1], { text: input[0] }],
      return_documents: true,
    };
    expect((await send('POST', '/v1/rerank', { ...request, top_n: 1 })).json.results).toEqual([
      { index: 1, relevance_score: expect.closeTo(1, 5), document: { text: input[0] } },
    ]);
    expect((await send('GET', '/v1/models')).json.data).toContainEqual(
      expect.objectContaining({ id: 'bert', object: 'model' }),
    );
  });

  test.each([
    [{ model: 'bert', input: [[1, 2]] }, /token ids/],
    [{ model: 'bert', input: 'a', dimensions: 3 }, /dimensions: this model gives/],
    [{ model: 'rows', input: 'a' }, /gives no embeddings/],
  ])('%j is refused with its cause', async (request, cause) => {
    expect((await send('POST', '/v1/embeddings', request)).json.error.message).toMatch(cause);
  });
});

test('fronts share the HTTP port and its TLS, any gives the metrics of all, and a drain lets a call finish', async () => {
  const authority = certificate('authority');
  const { cert, key } = certificate('server', authority);
  const files = Object.entries({ tlsCert: cert, tlsKey: key, tlsClientCa: authority.cert });
  const paths = Object.fromEntries(files.map(([name, text]) => [name, writeFile(server.dataDir, name, text)]));
  const own = await startTestServer({ processes: 2, plugin: [PLUGIN], ...paths });
  onTestFinished(own.close);
  const trusting = { ca: authority.cert, servername: 'localhost' };
  const post = sender(() => own.httpAddress, { connection: 'close' }, { ...trusting, cert, key });
  expect((await sender(() => own.httpAddress, {}, trusting)('GET', '/v1/models')).status).toBe(401);
  const hold = writeFile(own.dataDir, 'hold');
  const parameters = { 'file:1/model': scripted({ hold }).toString('base64') };
  await post('POST', '/v2/repository/models/m/load', { parameters });
  const predict = async (x: number) => (await post('POST', '/v1/models/m/predict', [{ x }])).json[0];
  const pids = [(await predict(1)).pid, (await predict(1)).pid];
  expect(new Set([...pids, process.pid]).size).toBe(3);
  const scrape = async () => (await post('GET', '/metrics')).text;
  await vi.waitFor(async () => expect(await scrape()).toMatch(/^fitserve_predictions_total\S+ 2$/m), PATIENTLY);
  expect((await post('GET', '/assets/grpc-port')).text.trim()).toBe(own.address.split(':')[1]);

  const inFlight = predict(CUES.hold);
  await vi.waitFor(() => expect(existsSync(`${hold}.reached`)).toBe(true), PATIENTLY);
  const drained = own.drain();
  expect((await post('GET', '/v1/models')).status).toBe(503);
  rmSync(hold);
  expect((await inFlight).y).toBe(CUES.hold);
  await drained;
});
