// Other people's clients against a real server. .ci/run installs them.
import { execFile, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { generateSeries } from '../../models/data/series/generate.js';
import { importBytes, scaling } from '../server/serving/models.js';
import { pythonTool } from '../support/programs.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';
import { perfAnalyzerVariables } from './tools.js';

const run = promisify(execFile);
const series = generateSeries({ count: 2, length: 96 }).map(({ start, values }) => ({ start, values: [...values] }));

async function python(script: string, argument: string) {
  const path = join(import.meta.dirname, '../../bench/peers', script);
  return JSON.parse((await run(pythonTool('python'), [path, argument])).stdout);
}

let server: SpawnedServer;
beforeAll(async () => {
  server = await spawnTestServer({ inferenceWorkers: 1 });
  await importBytes(server.client, 'm', scaling(2));
});
afterAll(() => server.close());

test('grpcurl trains and predicts by reflection alone', async () => {
  const call = async (method: string, request: object) =>
    (await run('grpcurl', ['-plaintext', '-d', JSON.stringify(request), server.address, method])).stdout;
  const training = { name: 'naive', estimator: 'seasonal-naive', time_limit_seconds: 60, data: { series } };
  const events = await call('fitserve.v1.TrainingService/Train', {
    ...training,
    problem: { horizon: 2, frequency: 'h' },
  });
  expect(events).toContain('JOB_STATE_SUCCEEDED');
  const reply = JSON.parse(
    await call('fitserve.v1.PredictionService/Predict', { model: 'naive', series: [series[0]] }),
  );
  expect(reply.forecasts[0].quantiles[4].values[0]).toBeCloseTo(series[0].values[72], 4);
  expect(await call('grpc.health.v1.Health/Check', {})).toContain('"SERVING"');
});

test('tritonclient works unchanged', async () => {
  await server.client.importModel('pipeline', join(import.meta.dirname, '../fixtures/serving/pipeline.onnx'));
  const y = [
    [2, 4],
    [6, 8],
  ];
  expect(await python('triton_client_check.py', server.address)).toEqual({
    ready: [true, true, true],
    server: 'fitserve',
    shape: [-1, 2],
    dims: [2],
    y,
    label: [7],
    rows: 2,
    index: expect.arrayContaining(['m', 'pipeline']),
    stream: [expect.stringContaining('does not exist'), y],
    unloaded: true,
    error: 'StatusCode.INVALID_ARGUMENT',
  });
});

test.each([[[]], [['--streaming', '-b', '4']]])('perf_analyzer %j works unchanged', async (flags) => {
  const env = { ...process.env, ...perfAnalyzerVariables() };
  const plan = ['--measurement-mode', 'count_windows', '--stability-percentage', '999', '--concurrency-range', '4'];
  const { stdout } = await run(
    pythonTool('perf_analyzer'),
    ['-i', 'grpc', '-u', server.address, '-m', 'm', ...plan, ...flags],
    { env },
  );
  expect(stdout).toMatch(/Successful request count: [1-9].*Concurrency: 4, throughput: [1-9]/s);
});

test("Python's onnxruntime runs an exported network, and agrees", async () => {
  const { client, dataDir } = server;
  const problem = { horizon: 4, frequency: 'h' };
  await client
    .train({ name: 'net', estimator: 'feed-forward', problem, data: { series }, hyperparameters: { steps: 10 } })
    .result();
  const path = join(dataDir, 'net.onnx');
  await client.exportModel('net', path, { format: 'onnx' });
  const { inputs, outputs } = await python('onnxruntime_check.py', path);
  await client.importModel('graph', path);
  const { tensors } = await client.predict({ model: 'graph', tensors: inputs });
  expect(tensors.map(({ numbers }) => numbers)).toEqual(outputs.map((own) => own.map((one) => expect.closeTo(one, 4))));
  expect((await client.getWeights('net')).length).toBeGreaterThan(1);
});

test('promtool finds nothing wrong with the metrics', async () => {
  await server.client.predict({ model: 'm', tensors: [{ numbers: [1, 2] }] });
  const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: (await server.metrics()).text });
  expect([status, String(stderr)]).toEqual([0, '']);
});
