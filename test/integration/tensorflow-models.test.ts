import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { byteStringsOf, encodeByteStrings, encodeNumbers, numbersOf } from '../../models/data/tensors/elements.js';
import { loadTensorFlow } from '../../models/engine/tensorflow/load.js';
import { openTensorFlowModel } from '../../models/engine/tensorflow/models.js';
import { hasTensorFlow } from './tensorflow-support.js';

const RUNTIME = { device: 'cpu', engine: 'tensorflow', threads: 1 } as const;
const KERNEL = Float32Array.of(1, 2, 3, 4, 5, 6);

function savedModel(name: string) {
  const folder = join(import.meta.dirname, '../fixtures/engine', name);
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return { kind: 'saved-model', files: paths.map((path) => ({ path, data: readFileSync(join(folder, path)) })) };
}

function tfjsModel(modelTopology, weightName: string, path = 'weights.bin') {
  const weightsManifest = [{ paths: [path], weights: [{ name: weightName, shape: [3, 2], dtype: 'float32' }] }];
  const files = [
    { path: 'model.json', data: Buffer.from(JSON.stringify({ modelTopology, weightsManifest })) },
    { path: 'weights.bin', data: new Uint8Array(KERNEL.buffer) },
  ];
  return { kind: 'tfjs', files };
}

const numeric = (name, type, shape, values) => ({ name, type, shape, data: encodeNumbers(type, values, name) });
const rows = (name) => numeric(name, 'FP32', [2, 3], [1, 0, 0, 0, 1, 1]);

async function predict(model, tensors) {
  const result = await model.predict({ kind: 'tensors', tensors }, {});
  const valuesOf = (tensor) =>
    tensor.type === 'BYTES' ? byteStringsOf(tensor).map(String) : [...numbersOf(tensor.type, tensor.data)];
  return Object.fromEntries(result.tensors.map((tensor) => [tensor.name, valuesOf(tensor)]));
}

describe.runIf(hasTensorFlow())('imported TensorFlow models', () => {
  it('serves a SavedModel with floats, 64-bit integers and strings', async () => {
    const model = await openTensorFlowModel(savedModel('affine'), RUNTIME);
    expect(model.inputs).toContainEqual({ name: 'x', type: 'FP32', shape: [-1, 3] });
    expect(model.outputs).toContainEqual({ name: 'doubled', type: 'INT64', shape: [-1] });
    const word = { name: 'word', type: 'BYTES', shape: [2], data: encodeByteStrings(['a', 'bc']) };
    const count = (values) => numeric('count', 'INT64', [2], values);
    expect(await predict(model, [rows('x'), count([3, 2 ** 30 + 1]), word])).toEqual({
      y: [2, 3, 9, 11],
      doubled: [6, 2 ** 31 + 2],
      shouted: ['A', 'BC'],
    });
    for (const outside of [-1, 2 ** 40]) {
      await expect(predict(model, [rows('x'), count([0, outside]), word])).rejects.toThrow('element 1 is outside');
    }
    await expect(predict(model, [rows('x'), word])).rejects.toThrow('"count" is missing');
    await model.dispose();
  });

  it('serves a TensorFlow.js layers model, twice at once', async () => {
    const { library } = await loadTensorFlow(RUNTIME);
    const layer = library.layers.dense({ name: 'scores', units: 2, inputShape: [3], useBias: false });
    const source = tfjsModel(library.sequential({ layers: [layer] }).toJSON(null, false), 'scores/kernel');
    const [old, model] = [await openTensorFlowModel(source, RUNTIME), await openTensorFlowModel(source, RUNTIME)];
    await old.dispose();
    expect(model.outputs).toEqual([{ name: 'scores', type: 'FP32', shape: [-1, 2] }]);
    const before = library.memory().numTensors;
    expect(await predict(model, [rows(model.inputs[0].name)])).toEqual({ scores: [1, 2, 8, 10] });
    expect(library.memory().numTensors).toBe(before);
  });

  it('serves a TensorFlow.js graph model, and reads weights from its own files only', async () => {
    const float = { type: 'DT_FLOAT' };
    const node = [
      { name: 'x', op: 'Placeholder', attr: { dtype: float, shape: { shape: { dim: [{ size: -1 }, { size: 3 }] } } } },
      { name: 'kernel', op: 'Const', attr: { dtype: float } },
      { name: 'y', op: 'MatMul', input: ['x', 'kernel'], attr: {} },
    ];
    const topology = { node, versions: { producer: 1 } };
    const model = await openTensorFlowModel(tfjsModel(topology, 'kernel'), RUNTIME);
    expect(model.outputs).toEqual([{ name: 'y', type: 'FP32', shape: [-1, 2] }]);
    expect(await predict(model, [rows('x')])).toEqual({ y: [1, 2, 8, 10] });
    const escaping = tfjsModel(topology, 'kernel', '../weights.bin');
    await expect(openTensorFlowModel(escaping, RUNTIME)).rejects.toThrow('has no file "../weights.bin"');
  });

  it('refuses a SavedModel that reads files, and one that is damaged', async () => {
    await expect(openTensorFlowModel(savedModel('file-reader'), RUNTIME)).rejects.toThrow('"ReadFile"');
    const { kind, files } = savedModel('affine');
    const cut = files.map(({ path, data }) => ({ path, data: path.endsWith('.index') ? data.subarray(0, 20) : data }));
    await expect(openTensorFlowModel({ kind, files: cut }, RUNTIME)).rejects.toMatchObject({ kind: 'corrupt-data' });
  });
});
