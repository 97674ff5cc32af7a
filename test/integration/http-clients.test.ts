// Other people's HTTP clients against a real server. The stock Connect client is in test/server/transport/.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { importBytes, scaling } from '../server/serving/models.js';
import { pythonTool } from '../support/programs.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';
import { perfAnalyzerVariables } from './tools.js';

const run = promisify(execFile);
const fromHere = (path: string) => join(import.meta.dirname, path);

let server: SpawnedServer;
beforeAll(async () => {
  server = await spawnTestServer({ inferenceWorkers: 0, authToken: ['admin:secret'] }, { token: 'secret' });
  await importBytes(server.client, 'm', scaling(2));
  await server.client.importModel('pipeline', fromHere('../fixtures/serving/pipeline.onnx'));
  await server.client.importModel('bert', fromHere('../fixtures/encoders/bert'));
});
afterAll(() => server.close());

async function seenBy(client: string) {
  const args = [fromHere('../../bench/peers/http_clients_check.py'), client, server.httpAddress];
  return JSON.parse((await run(pythonTool('python'), args, { env: { ...process.env, NO_PROXY: '127.0.0.1' } })).stdout);
}

test('tritonclient.http works unchanged, with JSON and binary tensors', async () => {
  expect(await seenBy('triton')).toEqual({
    ready: [true, true, true],
    server: 'fitserve',
    shape: [-1, 2],
    dims: [2],
    y: Array(5).fill([
      [2, 4],
      [6, 8],
    ]),
    label: [7],
    rows: 10,
    index: ['bert', 'm', 'pipeline'],
    unloaded: true,
    error: ['400', expect.stringContaining('"size"')],
  });
});

test("the openai package gets Predict's embeddings, and its own exceptions", async () => {
  const columns = [{ name: 'text', strings: ['the cat sat', 'a dog ran far'] }];
  const { numbers } = (await server.client.predict({ model: 'bert', table: { columns } })).table.columns[0].lists.items;
  const near = numbers.map((value) => expect.closeTo(value, 5));
  const [first, second] = [near.slice(0, near.length / 2), near.slice(near.length / 2)];
  expect(await seenBy('openai')).toEqual({
    models: ['bert', 'm', 'pipeline'],
    model: 'bert@1',
    packed: [first, second],
    plain: first,
    errors: [
      ['NotFoundError', 'not_found'],
      ['AuthenticationError', 'unauthenticated'],
    ],
  });
});

test('perf_analyzer -i http works unchanged', async () => {
  const plan = ['--measurement-mode', 'count_windows', '--stability-percentage', '999', '--concurrency-range', '4'];
  const target = ['-i', 'http', '-u', server.httpAddress, '-m', 'm', '-H', 'authorization:Bearer secret'];
  const env = { ...process.env, ...perfAnalyzerVariables() };
  const { stdout } = await run(pythonTool('perf_analyzer'), [...target, ...plan], { env });
  expect(stdout).toMatch(/Successful request count: [1-9].*Concurrency: 4, throughput: [1-9]/s);
});
