// One scenario in each language, over TLS with a token, through a proxy that keeps cutting the connection.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { status } from '@grpc/grpc-js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { FitserveClient } from '../../clients/typescript/index.js';
import { assertClose } from '../../models/plugins/conformance/compare.js';
import { Random } from '../../models/support/random.js';
import { certificate } from '../server/serving/certificates.js';
import { pythonTool, runProgram } from '../support/programs.js';
import { type SpawnedServer, spawnTestServer, temporaryFolder } from '../support/server.js';

const PYTHON = pythonTool('python');
const BUILD_TIMEOUT_MS = 600_000;
const TOKEN = 'a-token-for-the-scenario';
const folder = temporaryFolder();
const authority = certificate('authority');
let secure: SpawnedServer;
let plain: SpawnedServer;
let expected: object;

function write(name, content) {
  writeFileSync(join(folder.path, name), content);
  return join(folder.path, name);
}

function salesCsv() {
  const random = new Random(1);
  const rows = Array.from({ length: 180 }, (_, row) => {
    const date = new Date(Date.UTC(2024, 0, 1 + (row % 60))).toISOString().slice(0, 10);
    return `shop${Math.floor(row / 60)},${date},${(20 + (row % 7) + random.normal()).toFixed(2)}`;
  });
  return ['shop,date,sales', ...rows].join('\n');
}

const [caFile, dataFile] = [write('ca.pem', authority.cert), write('sales.csv', salesCsv())];

/** Cuts the first connection at once, and another as soon as the named model's job exists. */
async function throughFlakyProxy(name, scenario) {
  const sockets = new Set();
  let connections = 0;
  const proxy = createServer((near) => {
    if (connections++ === 0) return near.destroy();
    const far = connect(Number(secure.address.split(':')[1]), '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    return near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const cutAll = () => [...sockets].map((socket) => socket.destroy());
  const watcher = new FitserveClient(secure.address.replace('127.0.0.1', 'localhost'), {
    token: TOKEN,
    tls: { ca: authority.cert },
  });
  let running = true;
  const cutting = (async () => {
    while (running && (await watcher.listJobs({ name })).length === 0)
      await new Promise((next) => setTimeout(next, 10));
    cutAll();
  })();
  try {
    const result = await scenario(`localhost:${proxy.address().port}`);
    expect(connections).toBeGreaterThanOrEqual(3);
    return result;
  } finally {
    running = false;
    await cutting;
    watcher.close();
    proxy.close();
    cutAll();
  }
}

async function typescriptScenario(address, model) {
  const client = new FitserveClient(address, { token: TOKEN, tls: { ca: authority.cert } });
  const data = { dataset: (await client.uploadDataset({ path: dataFile })).id };
  const settings = { estimator: 'feed-forward', hyperparameters: { steps: 50 }, seed: 1 };
  const job = client.train({ name: model, data, problem: { horizon: 3 }, ...settings });
  const sequences = [];
  for await (const event of job) sequences.push(event.sequence);
  const history = (level, id = 0) => {
    const values = Array.from({ length: 14 }, (_, day) => level + (day % 7));
    return { id: String(id), model, series: [{ id: 'new', start: '2024-01-01', values }] };
  };
  const streamed = [];
  for await (const { id, error, forecasts } of client.predictStream([10, Infinity, 30].map(history))) {
    streamed[id] = error ? status[error.code] : forecasts[0].mean[0];
  }
  const result = {
    version: (await job.result()).version,
    eachEventOnce: sequences.every((sequence, index) => sequence === index + 1),
    mean: (await client.predict(history(20))).forecasts[0].mean,
    streamed,
    mase: (await client.evaluate({ models: [model], data }).result()).scores[0].metrics.MASE,
  };
  client.close();
  return result;
}

beforeAll(async () => {
  const { cert, key } = certificate('localhost', authority);
  const tls = { tlsCert: write('cert.pem', cert), tlsKey: write('key.pem', key) };
  [secure, plain] = await Promise.all([
    spawnTestServer({ ...tls, jobSlots: 1, authToken: [`train:${TOKEN}`] }),
    spawnTestServer(),
  ]);
  expected = await throughFlakyProxy('typescript', (address) => typescriptScenario(address, 'typescript'));
});

afterAll(async () => {
  await Promise.all([secure?.close(), plain?.close()]);
  folder.remove();
});

test('TypeScript sees each event once, and a bad request fails alone', () => {
  const number = expect.any(Number);
  const streamed = [number, 'INVALID_ARGUMENT', number];
  expect(expected).toEqual({ version: 1, eachEventOnce: true, mean: [number, number, number], streamed, mase: number });
});

test('the TypeScript client loads no native library', async () => {
  const script = `await import('fitserve'); console.log(process.report.getReport().sharedObjects.join('\\n'))`;
  const libraries = await runProgram(process.execPath, ['--input-type=module', '--eval', script]);
  expect(libraries).toMatch(/libc|libSystem/);
  expect(libraries).not.toMatch(/node_modules/);
});

test.each([
  ['python', PYTHON, ['clients/python/tests/scenario.py']],
  ['go', 'go', ['-C', 'clients/go', 'run', './internal/scenario']],
])('%s gets the same results', { timeout: BUILD_TIMEOUT_MS }, async (name, program, args) => {
  const printed = await throughFlakyProxy(name, (address) =>
    runProgram(program, [...args, address, TOKEN, caFile, dataFile, name]),
  );
  // The last digits depend on which requests shared a batch. With one slot, every job has the same threads.
  const sorted = (result) => Object.entries(result).sort();
  assertClose(sorted(JSON.parse(printed)), sorted(expected), 1e-4);
});

test("the Python client's own tests pass", { timeout: BUILD_TIMEOUT_MS }, async () => {
  const env = { ...process.env, FITSERVE_SERVER: plain.address };
  expect(await runProgram(PYTHON, ['-m', 'pytest', '-q', 'clients/python/tests'], { env })).toMatch(/\d+ passed/);
});

test('the Go example trains and streams', { timeout: BUILD_TIMEOUT_MS }, async () => {
  const flags = ['-server', plain.address, '-horizon', '3', '-time-limit', '3'];
  const printed = await runProgram('go', ['-C', 'clients/go', 'run', './example', ...flags, dataFile]);
  expect(printed.match(/^level \d00: \[\S+ \S+ \S+\]$/gm)).toHaveLength(3);
});

test('the Java example builds from the proto alone and forecasts', { timeout: BUILD_TIMEOUT_MS }, async () => {
  const printed = await runProgram('mvn', [
    '-q',
    '-B',
    '-f',
    'examples/java',
    'compile',
    'exec:java',
    `-Dexec.args=${plain.address}`,
  ]);
  expect(printed).toContain('2025-01-01 [10.0, 20.0, 30.0, 40.0]');
});
