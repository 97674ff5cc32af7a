import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { missingForCuda } from '../../../models/engine/devices.js';
import { decodeOnnx } from '../../../models/engine/onnx/codec.js';
import { checkRuntime } from '../../../models/engine/runtime.js';
import { openSession } from '../../../models/engine/session.js';
import { checkSavedModel } from '../../../models/engine/tensorflow/saved-model-check.js';
import { hasTensorFlow } from '../../integration/tensorflow-support.js';

const savedModel = (name) => readFileSync(new URL(`../../fixtures/engine/${name}/saved_model.pb`, import.meta.url));

it.runIf(missingForCuda('tensorflow').length > 0)('says what CUDA lacks, and falls back only for auto', async () => {
  for (const engine of ['onnx', 'tensorflow'] as const) {
    await expect(checkRuntime({ device: 'cuda', engine, threads: 1 })).rejects.toThrow('Missing: an NVIDIA GPU');
  }
  expect(await checkRuntime({ ...SINGLE_CPU, device: 'auto' })).toBe('cpu');
});

it.skipIf(hasTensorFlow())('names the package that the TensorFlow engine needs', async () => {
  await expect(checkRuntime({ ...SINGLE_CPU, engine: 'tensorflow' })).rejects.toThrow(
    'npm install @tensorflow/tfjs-node-gpu',
  );
});

it('refuses WebGPU with TensorFlow', async () => {
  await expect(checkRuntime({ device: 'webgpu', engine: 'tensorflow', threads: 1 })).rejects.toThrow('not on "webgpu"');
});

it('calls a graph damaged when it is not ONNX, or not bytes at all', async () => {
  const noise = Uint8Array.of(255, 1, 2, 3);
  expect(() => decodeOnnx(noise)).toThrow('not an ONNX model');
  for (const model of [noise, 'model.onnx']) {
    await expect(openSession(model, SINGLE_CPU)).rejects.toMatchObject({ kind: 'corrupt-data' });
  }
});

it('lets a SavedModel restore its own variables, and read no other file', () => {
  expect(() => checkSavedModel(savedModel('affine'))).not.toThrow();
  expect(() => checkSavedModel(savedModel('file-reader'))).toThrow('"ReadFile"');
  expect(() => checkSavedModel(savedModel('affine').subarray(0, 500))).toThrow('cannot be read');
});
