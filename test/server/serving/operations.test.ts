import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:http2';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';
import { Metadata } from '@grpc/grpc-js';
import { protoPath as healthProto } from 'grpc-health-check';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { missingForCuda } from '../../../models/engine/devices.js';
import { flagOf } from '../../../server/settings/setting.js';
import { SETTINGS } from '../../../server/settings/table.js';
import { spawnTestServer, startTestServer, temporaryFolder } from '../../support/server.js';
import {
  CUES,
  columnsOf,
  factorOf,
  failure,
  floats,
  importBytes,
  importPieces,
  inferenceClient,
  PATIENTLY,
  PLUGIN,
  rawClient,
  rowsRequest,
  scaling,
  scripted,
  writeFile,
} from './models.js';

const folder = temporaryFolder();
afterAll(folder.remove);

async function started(options = {}, connection = {}) {
  const server = await startTestServer(options, connection);
  onTestFinished(server.close);
  return server;
}

function closedAfterwards<Client extends { close(): void }>(client: Client) {
  onTestFinished(() => client.close());
  return client;
}

const manual = () =>
  ['operations', 'limits']
    .map((page) => readFileSync(join(import.meta.dirname, `../../../docs/${page}.md`), 'utf8'))
    .join();

test('SIGTERM goes not-ready, finishes the call in flight, ends streams and exits cleanly', async () => {
  const variables = { FITSERVE_MAX_MESSAGE_BYTES: '4KiB', FITSERVE_PORT: 'outranked by the flag' };
  const server = await spawnTestServer({ plugin: [PLUGIN], inferenceWorkers: 0, drainSeconds: 60 }, {}, variables);
  onTestFinished(server.close);
  const hold = writeFile(folder.path, 'hold');
  await importBytes(server.client, 'm', scripted({ offset: 10, hold }));
  await expect(server.client.predict(rowsRequest('m', ...Array(600).keys()))).rejects.toMatchObject({
    status: 'RESOURCE_EXHAUSTED',
  });
  // An upload that is refused at its first piece must not hold up the exit.
  await expect(
    importPieces(server.client, new Array(200).fill({ name: '?', chunk: Buffer.alloc(3000) })),
  ).rejects.toThrow(/name/);
  const watch = closedAfterwards(rawClient(healthProto, 'grpc.health.v1.Health', server.address)).Watch({});
  const states: string[] = [];
  const watched = once(
    watch.on('data', ({ status }) => states.push(status)),
    'error',
  );
  const inFlight = server.client.predict(rowsRequest('m', CUES.hold));
  await vi.waitFor(() => expect(existsSync(`${hold}.reached`) && states.length).toBe(1), PATIENTLY);

  const exit = server.kill('SIGTERM');
  expect(await watched).toMatchObject([{ code: 14 }]);
  expect(states).toEqual(['SERVING', 'NOT_SERVING']);
  const status = async (path: string) => (await fetch(`http://${server.httpAddress}${path}`)).status;
  expect([await status('/readyz'), await status('/healthz')]).toEqual([503, 200]);
  rmSync(hold);
  expect(columnsOf(await inFlight).y).toEqual([8]);
  expect(await exit).toBe(0);
  const messages = () => server.lines.map((line) => JSON.parse(line).msg);
  await vi.waitFor(
    () => expect(messages()).toEqual(expect.arrayContaining(['ready', 'draining', 'stopped'])),
    PATIENTLY,
  );
});

test('a call that outlasts the drain time is cut off', async () => {
  const server = await started({ plugin: [PLUGIN], drainSeconds: 0.1 });
  const hold = writeFile(folder.path, 'endless');
  await importBytes(server.client, 'm', scripted({ hold }));
  const stuck = server.client.predict(rowsRequest('m', CUES.hold)).catch((error) => error);
  await vi.waitFor(() => expect(existsSync(`${hold}.reached`)).toBe(true), PATIENTLY);
  await server.drain();
  expect(await stuck).toBeInstanceOf(Error);
  rmSync(hold);
});

test('front processes share the port, have their metrics added up, and are replaced', async () => {
  const server = await started({ processes: 2, plugin: [PLUGIN] });
  await importBytes(server.client, 'm', scripted({}));
  const pidOfNewConnection = async () => {
    const client = inferenceClient(server.address);
    const inputs = [{ name: 'x', datatype: 'FP64', shape: [1], contents: { fp64Contents: [1] } }];
    const { outputs } = await client.call('ModelInfer', { modelName: 'm', inputs }).finally(() => client.close());
    return outputs[2].contents.fp64Contents[0];
  };
  const pids = [];
  for (let call = 0; call < 4; call++) pids.push(await pidOfNewConnection());
  expect(new Set(pids).size).toBe(2);
  // A front that is slow to answer a scrape is counted as it last was.
  const predictions = async () => (await server.metrics()).sum('fitserve_predictions_total');
  await vi.waitFor(async () => expect(await predictions()).toBe(4), PATIENTLY);
  process.kill(pids[0], 'SIGKILL');
  await vi.waitFor(async () => expect(pids).not.toContain(await pidOfNewConnection()), { ...PATIENTLY, interval: 200 });
  await vi.waitFor(async () => expect(await predictions()).toBeGreaterThan(4), PATIENTLY);
});

test('metrics count calls and predictions, and the manual lists each metric and flag', async () => {
  const server = await started({}, { gzip: true });
  await importBytes(server.client, 'größe', scaling(2));
  await server.client.predict({ model: 'größe', tensors: [{ numbers: [1, 2, 3, 4, 5, 6] }] });
  await expect(factorOf(server.client, 'absent')).rejects.toThrow();
  const { sum, text } = await server.metrics();
  const version = { model: 'größe', version: 1 };
  expect(['OK', 'NOT_FOUND'].map((status) => sum('fitserve_grpc_calls_total', { method: 'Predict', status }))).toEqual([
    1, 1,
  ]);
  expect(sum('fitserve_grpc_call_seconds_bucket', { method: 'Predict', le: '+Inf' })).toBe(2);
  expect(sum('fitserve_predictions_total', version)).toBe(3);
  expect(sum('fitserve_model_loaded', { ...version, device: 'cpu' })).toBe(1);
  for (const name of ['queue_seconds', 'compute_seconds', 'batch_size'])
    expect(sum(`fitserve_model_${name}_count`, version)).toBe(1);
  const names = [...text.matchAll(/^# TYPE (fitserve_\w+)/gm)].map(([, name]) => name);
  expect([...names, ...Object.keys(SETTINGS).map(flagOf)].filter((name) => !manual().includes(`\`${name}\``))).toEqual(
    [],
  );
});

test.skipIf(process.platform === 'win32')("GPU metrics are read from nvidia-smi's output", async () => {
  const program = writeFile(
    folder.path,
    'bin/nvidia-smi',
    '#!/bin/sh\necho "0, 45, 1024, 16384, Card A"\necho "1, [N/A], 2, 4, Card B"\n',
  );
  chmodSync(program, 0o755);
  vi.stubEnv('PATH', dirname(program) + delimiter + process.env.PATH);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { metrics } = await started();
  await vi.waitFor(async () => {
    const { sum } = await metrics();
    expect([sum('fitserve_gpu_utilization_ratio'), sum('fitserve_gpu_memory_used_bytes', { name: 'Card A' })]).toEqual([
      0.45,
      2 ** 30,
    ]);
  }, PATIENTLY);
});

test("a call joins its caller's trace, with spans for the queue and the run", async () => {
  let exported = '';
  const collector = createServer(async (request, response) => {
    exported += request.url + Buffer.concat(await request.toArray()).toString('latin1');
    response.end();
  });
  await once(closedAfterwards(collector).listen(0, '127.0.0.1'), 'listening');
  const server = await started({ otlpEndpoint: `http://127.0.0.1:${collector.address().port}`, traceRatio: 0 });
  await importBytes(server.client, 'm', scaling(2));
  const traceId = '0123456789abcdef0123456789abcdef';
  const metadata = Metadata.fromHttp2Headers({ traceparent: `00-${traceId}-0123456789abcdef-01` });
  const request = {
    modelName: 'm',
    inputs: [{ name: 'x', datatype: 'FP32', shape: [1, 2] }],
    rawInputContents: [floats(1, 2)],
  };
  await once(
    closedAfterwards(inferenceClient(server.address)).ModelInfer(request, metadata, () => {}),
    'status',
  );
  await server.drain();
  expect(exported.split(Buffer.from(traceId, 'hex').toString('latin1'))).toHaveLength(4);
  expect(exported).toMatch(/^\/v1\/traces.*queue.*compute.*ModelInfer/s);
  expect(exported).not.toContain('ImportModel');
});

test('an old connection is asked to go away', async () => {
  const { address } = await started({ maxConnectionAgeSeconds: 0.1 });
  const [code] = await once(closedAfterwards(connect(`http://${address}`)), 'goaway');
  expect(code).toBe(0);
});

test('reflection gives each file with its imports and comments', async () => {
  const { address } = await started();
  const root = dirname(createRequire(import.meta.url).resolve('@grpc/reflection/package.json'));
  const proto = join(root, 'build/proto/grpc/reflection/v1/reflection.proto');
  const call = closedAfterwards(
    rawClient(proto, 'grpc.reflection.v1.ServerReflection', address),
  ).ServerReflectionInfo();
  const [reply] = await call.end({ fileContainingSymbol: 'fitserve.v1.PredictionService' }).toArray();
  const [file] = reply.fileDescriptorResponse.fileDescriptorProto;
  expect(descriptor.FileDescriptorProto.decode(file).dependency).toEqual(['fitserve/v1/data.proto']);
  expect(String(file)).toContain('Answers one request.');
});

test('streams past the limit are refused by its name', async () => {
  const server = await started({ maxOpenStreams: 1 });
  const health = closedAfterwards(rawClient(healthProto, 'grpc.health.v1.Health', server.address));
  await once(
    health.Watch({}).on('error', () => {}),
    'data',
  );
  expect(await once(health.Watch({}), 'error')).toMatchObject([failure('RESOURCE_EXHAUSTED', /--max-open-streams/)]);
});

test('a setting that cannot work is named, and the server binds to loopback by default', async () => {
  const { address } = await started();
  expect(address).toMatch(/^127\.0\.0\.1:/);
  await expect(startTestServer({ port: Number(address.split(':')[1]) })).rejects.toThrow(
    /in use; choose another --port/,
  );
  await expect(startTestServer({ port: 70_000 })).rejects.toThrow('--port: must be a whole number from 0 to 65535');
  await expect(startTestServer({ prot: 1 })).rejects.toThrow('unknown setting "prot"');
  await expect(startTestServer({ preload: ['absent'] })).rejects.toThrow('model "absent" does not exist');
  await expect(startTestServer({ models: join(folder.path, 'absent') })).rejects.toThrow(/--models: cannot read/);
});

test.runIf(missingForCuda('onnx').length > 0)('with no GPU, --device cuda says what is missing', async () => {
  await expect(startTestServer({ device: 'cuda' })).rejects.toThrow(/device "cuda" cannot be used. Missing: /);
  const { client } = await started();
  await expect(importPieces(client, [{ name: 'm', chunk: scaling(2), device: 'cuda' }])).rejects.toThrow(/Missing: /);
});
