// Other people's clients against a real server. Each test runs when its tool is on PATH, or under FITSERVE_BENCH_PEERS.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { generateSeries } from '../../models/data/series/generate.js';
import { importBytes, scaling } from '../serving/models.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';

const run = promisify(execFile);
const onPath = (program: string) => !spawnSync(program, ['--version']).error;
const peer = (...path: string[]) => join(process.env.FITSERVE_BENCH_PEERS ?? '/nowhere', ...path);
const series = generateSeries({ count: 2, length: 96 }).map(({ start, values }) => ({ start, values: [...values] }));

async function python(environment: string, script: string, argument: string) {
  const path = join(import.meta.dirname, '../../bench/peers', script);
  return JSON.parse((await run(peer(environment, 'bin/python'), [path, argument])).stdout);
}

let server: SpawnedServer;
beforeAll(async () => {
  server = await spawnTestServer({ inferenceWorkers: 1 });
  await importBytes(server.client, 'm', scaling(2));
});
afterAll(() => server.close());

test.runIf(onPath('grpcurl'))('grpcurl trains and predicts by reflection alone', async () => {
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

test.runIf(existsSync(peer('triton')))('tritonclient works unchanged', async () => {
  await server.client.importModel('pipeline', join(import.meta.dirname, '../fixtures/serving/pipeline.onnx'));
  const y = [
    [2, 4],
    [6, 8],
  ];
  expect(await python('triton', 'triton_client_check.py', server.address)).toEqual({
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

test.runIf(existsSync(peer('perf-analyzer'))).each([[[]], [['--streaming', '-b', '4']]])(
  'perf_analyzer %j works unchanged',
  async (flags) => {
    const [version] = readdirSync(peer('perf-analyzer/lib'));
    const env = {
      ...process.env,
      LD_LIBRARY_PATH: peer('perf-analyzer/lib', version, 'site-packages/nvidia/cuda_runtime/lib'),
    };
    const plan = ['--measurement-mode', 'count_windows', '--stability-percentage', '999', '--concurrency-range', '4'];
    const { stdout } = await run(
      peer('perf-analyzer/bin/perf_analyzer'),
      ['-i', 'grpc', '-u', server.address, '-m', 'm', ...plan, ...flags],
      { env },
    );
    expect(stdout).toMatch(/Successful request count: [1-9].*Concurrency: 4, throughput: [1-9]/s);
  },
);

test.runIf(existsSync(peer('main')))("Python's onnxruntime runs an exported network, and agrees", async () => {
  const { client, dataDir } = server;
  const problem = { horizon: 4, frequency: 'h' };
  await client
    .train({ name: 'net', estimator: 'feed-forward', problem, data: { series }, hyperparameters: { steps: 10 } })
    .result();
  const path = join(dataDir, 'net.onnx');
  await client.exportModel('net', path, { format: 'onnx' });
  const { inputs, outputs } = await python('main', 'onnxruntime_check.py', path);
  await client.importModel('graph', path);
  const { tensors } = await client.predict({ model: 'graph', tensors: inputs });
  expect(tensors.map(({ numbers }) => numbers)).toEqual(outputs.map((own) => own.map((one) => expect.closeTo(one, 4))));
  expect((await client.getWeights('net')).length).toBeGreaterThan(1);
});

test.runIf(onPath('promtool'))('promtool finds nothing wrong with the metrics', async () => {
  await server.client.predict({ model: 'm', tensors: [{ numbers: [1, 2] }] });
  const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: (await server.metrics()).text });
  expect([status, String(stderr)]).toEqual([0, '']);
});
