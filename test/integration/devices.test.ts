// WebGPU needs a Vulkan driver: with Debian's chromium-common and libvulkan1 it runs on SwiftShader. TensorFlow needs
// @tensorflow/tfjs-node-gpu on NODE_PATH: build-tensorflow-binding.sh makes one for the CPU.
import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { type Runtime, SINGLE_CPU } from '../../models/core/context.js';
import {
  BATCH,
  batchNorm,
  compileNetwork,
  conv2d,
  crossEntropy,
  dense,
  dropout,
  embedding,
  exportNetwork,
  gelu,
  gru,
  layerNorm,
  logGamma,
  lstm,
  mapRecord,
  openGraph,
  tf,
} from '../../models/engine/index.js';
import { checkRuntime } from '../../models/engine/runtime.js';
import { trainNetwork } from '../../models/training/index.js';
import { CASES, prepare } from '../models/engine/cases.js';
import { expectClose, expectSameArrays, randomArray, runTraced } from '../models/engine/support.js';
import { fitContext } from '../models/training/support.js';
import { hasTensorFlow } from './tensorflow-support.js';

const SWIFTSHADER = '/usr/lib/chromium/vk_swiftshader_icd.json';
if (existsSync(SWIFTSHADER)) process.env.VK_ICD_FILENAMES ??= SWIFTSHADER;

const ROWS = 8;
const CLASSES = 3;
const TOLERANCE = 1e-4;

const NETWORKS = {
  dense: {
    shape: [6],
    logits(net, x) {
      const ids = tf.argMax(x, 1);
      const hidden = tf.add(dense(net, 'hidden', x, 8), embedding(net, 'ids', ids, [6, 8]));
      const output = dense(net, 'output', dropout(net, gelu(layerNorm(net, 'norm', hidden)), 0.2), CLASSES);
      return logGamma(tf.add(tf.softplus(output), 2));
    },
  },
  convolutional: {
    shape: [8, 8, 2],
    logits(net, x) {
      const first = batchNorm(net, 'norm', conv2d(net, 'first', x, 4, { size: 3, bias: false }));
      const second = conv2d(net, 'second', tf.maxPool(tf.relu(first), 2, 2, 'valid'), 4, { size: 3, strides: 2 });
      return dense(net, 'output', tf.reshape(tf.avgPool(second, 2, 2, 'valid'), [-1, 4]), CLASSES);
    },
  },
  recurrent: {
    shape: [5, 3],
    logits(net, x) {
      const { outputs } = lstm(net, 'first', tf.transpose(x, [1, 0, 2]), 4);
      return dense(net, 'output', gru(net, 'second', outputs, 4).state[0], CLASSES);
    },
  },
};

async function trainAndPredict({ shape, logits }, runtime: Runtime) {
  const losses: number[] = [];
  const { weights, details } = await trainNetwork(
    {
      batch: { x: { shape: [ROWS, ...shape] }, label: { shape: [ROWS], dtype: 'int32' } },
      fill({ x, label }, { random }) {
        for (let i = 0; i < x.length; i++) x[i] = random.normal();
        for (let i = 0; i < ROWS; i++) label[i] = random.int(CLASSES);
      },
      loss: (net, { x, label }) => tf.mean(crossEntropy(logits(net, x), label)),
      optimizer: { name: 'adamw', learningRate: 0.01, weightDecay: 0.1, clipNorm: 1 },
      budget: 8,
      validateEvery: 8,
      callbacks: [{ every: 1, afterSteps: (_, { loss }) => void losses.push(loss) }],
    },
    fitContext({ runtime }),
  );
  const network = (net, { x }) => ({ logits: logits(net, x) });
  const inputs = mapRecord({ x: [BATCH, ...shape] }, (free) => ({ shape: free }));
  const x = randomArray([5, ...shape], 1);
  const [live, served] = [
    await compileNetwork(network, inputs, runtime),
    await openGraph(exportNetwork(network, inputs, weights), runtime),
  ];
  const predictions = { live: (await live.run(weights, { x })).logits, served: (await served.run({ x })).logits };
  await Promise.all([live.release(), served.release()]);
  return { losses, predictions, device: details.device };
}

describe.for([
  { device: 'webgpu', engine: 'onnx', threads: 1, available: process.env.VK_ICD_FILENAMES !== undefined },
  { device: 'cpu', engine: 'tensorflow', threads: 1, available: hasTensorFlow() },
] as const)('$engine on $device', ({ available, ...runtime }) => {
  it.runIf(available).each(Object.keys(NETWORKS))('trains and predicts as the CPU does: %s', async (name) => {
    expect(await checkRuntime(runtime)).toBe(runtime.device);
    const expected = await trainAndPredict(NETWORKS[name], SINGLE_CPU);
    const actual = await trainAndPredict(NETWORKS[name], runtime);
    expect(actual.device).toBe(runtime.device);
    expectClose(actual.losses, expected.losses, TOLERANCE, 'losses');
    expectSameArrays(actual.predictions, expected.predictions, TOLERANCE);
  });

  // Gradients are traced, which only the ONNX engine does.
  if (runtime.engine !== 'onnx') return;
  const imageCases = Object.keys(CASES).filter((name) => /conv2d of 2|Pool$|Pool,|Transpose/.test(name));
  it.runIf(available).each(imageCases)('has the gradients of the CPU: %s', async (name) => {
    const { arrays, backward } = prepare(CASES[name]);
    expectSameArrays(await runTraced(backward, arrays, runtime), await runTraced(backward, arrays), TOLERANCE);
  });
});
