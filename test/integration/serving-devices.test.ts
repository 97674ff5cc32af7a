// Whole servers on other devices and engines. devices.test.ts says what they need.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { generateSeries } from '../../models/data/series/generate.js';
import { floats, importPieces, scaling, writeFile } from '../server/serving/models.js';
import { spawnTestServer } from '../support/server.js';
import { hasTensorFlow } from './tensorflow-support.js';

const SWIFTSHADER = '/usr/lib/chromium/vk_swiftshader_icd.json';
const TOLERANCE = 1e-4;
const series = generateSeries({ count: 3, length: 96 }).map(({ start, values }) => ({ start, values: [...values] }));

async function started(options: object) {
  const server = await spawnTestServer(options, {}, { VK_ICD_FILENAMES: process.env.VK_ICD_FILENAMES ?? SWIFTSHADER });
  onTestFinished(server.close);
  return server;
}

/** The last training loss, then a forecast. */
async function trainAndPredict({ client }) {
  const request = { name: 'm', estimator: 'feed-forward', problem: { horizon: 4, frequency: 'h' }, data: { series } };
  const job = client.train({ ...request, hyperparameters: { steps: 10 } });
  await job.result();
  let loss = Number.NaN;
  for await (const { step } of client.watchJob(await job.id())) loss = step?.metrics.validation_loss ?? loss;
  return [loss, ...(await client.predict({ model: 'm', series })).forecasts.flatMap(({ mean }) => mean)];
}

let onCpu: number[] | undefined;

async function expectAsOnCpu(server) {
  onCpu ??= await trainAndPredict(await started({ device: 'cpu' }));
  const gaps = (await trainAndPredict(server)).map((value, index) => Math.abs(value / onCpu[index] - 1));
  expect(Math.max(...gaps)).toBeLessThan(TOLERANCE);
}

test.runIf(existsSync(SWIFTSHADER))(
  '--device webgpu trains and predicts as the CPU does, and a model can opt out',
  async () => {
    const server = await started({ device: 'webgpu' });
    await expectAsOnCpu(server);
    await importPieces(server.client, [{ name: 'own', chunk: scaling(2), device: 'cpu' }]);
    await server.client.predict({ model: 'own', tensors: [{ numbers: [1, 2] }] });
    expect((await server.client.listModels()).map(({ device }) => device)).toEqual(['webgpu', 'cpu']);
    expect((await server.metrics()).sum('fitserve_model_loaded', { model: 'm', device: 'webgpu' })).toBe(1);
  },
);

test.runIf(hasTensorFlow())('--engine tensorflow trains as the CPU does, and serves TensorFlow models', async () => {
  const server = await started({ engine: 'tensorflow' });
  const { client, dataDir } = server;
  await expectAsOnCpu(server);

  const { summary } = await client.importModel('saved', join(import.meta.dirname, '../fixtures/engine/affine'));
  expect(summary.details.independent_rows).toBe(true);
  const tensors = [
    { name: 'x', numbers: [1, 0, 0] },
    { name: 'count', numbers: [4] },
    { name: 'word', strings: ['a'] },
  ];
  const reply = await client.predict({ model: 'saved', tensors, outputs: ['y', 'shouted'] });
  expect(reply.tensors).toMatchObject([{ numbers: [2, 3] }, { strings: ['A'] }]);

  const dense = {
    class_name: 'Dense',
    config: { name: 'scores', units: 1, use_bias: false, batch_input_shape: [null, 2], dtype: 'float32' },
  };
  const weightsManifest = [
    { paths: ['weights.bin'], weights: [{ name: 'scores/kernel', shape: [2, 1], dtype: 'float32' }] },
  ];
  writeFile(
    dataDir,
    'tfjs/model.json',
    JSON.stringify({
      modelTopology: { class_name: 'Sequential', config: { name: 'm', layers: [dense] } },
      weightsManifest,
    }),
  );
  writeFile(dataDir, 'tfjs/weights.bin', floats(10, 1));
  await client.importModel('layers', join(dataDir, 'tfjs'));
  expect((await client.predict({ model: 'layers', tensors: [{ numbers: [2, 3] }] })).tensors[0].numbers).toEqual([23]);
});
