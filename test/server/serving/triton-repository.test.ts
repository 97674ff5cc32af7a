import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { byteStringsOf } from '../../../models/data/tensors/elements.js';
import { ELEMENT_TYPES } from '../../../models/engine/onnx/model.js';
import { findModels } from '../../../server/serving/folder-layout.js';
import { ModelFolder } from '../../../server/serving/model-folder.js';
import { parseTextFormat } from '../../../server/serving/repository/text-format.js';
import { startTestServer, type TestServer, temporaryFolder } from '../../support/server.js';
import { factorOf, failure, floats, inferenceClient, node, onnx, scaling, value, writeFile } from './models.js';

const folder = temporaryFolder();
let layouts = 0;

function repository(files: Record<string, string | Uint8Array>): string {
  const root = join(folder.path, `models-${layouts++}`);
  for (const [path, content] of Object.entries(files)) writeFile(root, path, content);
  return root;
}

const negate = (shape: (number | string)[]) =>
  onnx({
    node: [node('Neg', ['x'], 'y')],
    input: [value('x', 'float32', shape)],
    output: [value('y', 'float32', shape)],
  });

let server: TestServer;
let inference: ReturnType<typeof inferenceClient>;
beforeAll(async () => {
  const models = repository({
    'dense/1/model.onnx': negate([1, 4, 1, 1]),
    'dense/labels.txt': 'ant\r\nbee\r\ncat\r\n',
    'dense/config.pbtxt': `max_batch_size : 0
      input [ { name: "x" dims: [ 4 ] reshape { shape: [ 1, 4, 1, 1 ] } } ]
      output [ { name: "y" dims: [ 4 ] reshape { shape: [ 1, 4, 1, 1 ] } label_filename: "labels.txt" } ]`,
    'flat/0/model.onnx': negate(['n']),
    'flat/config.pbtxt': `max_batch_size: 8
      input { name: "x" dims: 1 reshape: { shape: [ ] } } output { name: "y" dims: 1 reshape: { shape: [ ] } }`,
    'bare.onnx': negate(['n', 2, 1, 1]),
    'latest/00000123/model.onnx': scaling(1),
    'latest/1700000000/model.onnx': scaling(2),
    'latest/1700000001/model.onnx': 'half written',
    'latest/config.pbtxt': 'version_policy: { latest: { num_versions: 1 } }',
    'scaled.onnx': onnx({
      node: [node('Mul', ['x', 'k'], 'y')],
      initializer: [{ name: 'k', dims: [1], dataType: ELEMENT_TYPES.float32, rawData: floats(2) }],
      input: [value('x', 'float32', ['n', 2]), value('k', 'float32', [1])],
      output: [value('y', 'float32', ['n', 2])],
    }),
  });
  server = await startTestServer({ models, inferenceWorkers: 0 });
  inference = inferenceClient(server.address);
});
afterAll(async () => {
  inference.close();
  await server.close();
  folder.remove();
});

async function infer(modelName: string, shape: number[], values: number[], classes?: number) {
  const parameters = classes ? { classification: { int64Param: classes } } : {};
  const { outputs, rawOutputContents } = await inference.call('ModelInfer', {
    modelName,
    inputs: [{ name: 'x', datatype: 'FP32', shape }],
    rawInputContents: [floats(...values)],
    outputs: [{ name: 'y', parameters }],
  });
  const [data] = rawOutputContents;
  return [outputs[0].shape.map(Number), classes ? byteStringsOf({ name: 'y', data }).map(String) : data];
}

test('callers see the shapes of the config', async () => {
  const { inputs, outputs } = await inference.call('ModelMetadata', { name: 'dense' });
  expect([inputs[0].shape, outputs[0].shape]).toEqual([['4'], ['4']]);
  expect(await infer('dense', [4], [1, 2, 3, 4])).toEqual([[4], floats(-1, -2, -3, -4)]);
  expect(await infer('flat@0', [2, 1], [1, 2])).toEqual([[2, 1], floats(-1, -2)]);
  expect((await inference.call('ModelConfig', { name: 'flat' })).config.input[0].dims).toEqual(['1']);
});

test('classification ranks all of a row, with the labels of the file', async () => {
  expect(await infer('dense', [4], [0, -5, 1, -2], 2)).toEqual([[2], ['5.000000:1:bee', '2.000000:3']]);
  expect(await infer('bare', [2, 2, 1, 1], [-1, -2, -4, -3], 1)).toEqual([
    [2, 1],
    ['2.000000:1', '4.000000:0'],
  ]);
});

test('`latest` serves the newest version that loads, and no other', async () => {
  expect(await factorOf(server.client, 'latest')).toBe(2);
  await expect(factorOf(server.client, 'latest@123')).rejects.toMatchObject(failure('NOT_FOUND', /has: 1700000000/));
});

test('requests that give an optional input each get their own answer', async () => {
  const x = { name: 'x', numbers: [1, 1] };
  const ask = async (...more) => (await server.client.predict({ model: 'scaled', tensors: [x, ...more] })).tensors[0];
  const replies = await Promise.all([ask(), ...[3, 4, 5].map((k) => ask({ name: 'k', numbers: [k] })), ask()]);
  expect(replies.map(({ numbers }) => numbers[0])).toEqual([2, 3, 4, 5, 2]);
  expect(await factorOf(server.client, 'scaled')).toBe(2);
  expect((await inference.call('ModelMetadata', { name: 'scaled' })).inputs).toHaveLength(1);
});

const TWO_VERSIONS = { 'm/1/model.onnx': '.', 'm/1/best.onnx': '.', 'm/2/model.onnx': '.' };
const found = (config: string) => findModels(repository({ ...TWO_VERSIONS, 'm/config.pbtxt': config }));

test('a config pins the version and the file', async () => {
  const models = await found('version_policy { specific { versions: [1] } } default_model_filename: "best.onnx"');
  expect(models.map(({ version, files }) => [version, ...files.keys()])).toEqual([[1, 'best.onnx']]);
});

test.each([
  ['version_policy { specific { versions: [7] } }', 'names none of the versions 1, 2'],
  ['version_policy { newest {} }', 'version_policy: Unrecognized key'],
  ['\nversion_policy { specific {', 'line 2: expected a field or "}", got the end'],
  ['max_batch_size: many version_policy { latest { num_versions: few } }', 'num_versions: must be a whole number'],
  ['platform: "ensemble" ensemble_scheduling { step [] }', 'ensembles are not served'],
])('no version is served under %j', async (config, message) => {
  expect((await found(config)).map(({ error }) => error?.message)).toEqual(
    [1, 2].map(() => expect.stringContaining(message)),
  );
});

test.each([
  ['max_batch_size: many', 'max_batch_size: must be a whole number'],
  ['input [ { name: "x" # version_policy', 'expected a field or "}", got the end'],
  ['output { name: "y" label_filename: "absent.txt" }', 'has no "absent.txt"'],
  ['output { name: "y" label_filename: "../m.txt" }', 'has no "../m.txt"'],
])('every version is served under %j, with a warning', async (config, message) => {
  const lines = [];
  const models = new ModelFolder({
    path: repository({ ...TWO_VERSIONS, 'm/config.pbtxt': config }),
    dataDir: folder.path,
    log: { info() {}, warn: ({ reason }) => lines.push(reason) },
    importFiles: async () => ({ description: {} }),
    onChange() {},
  });
  await models.scan();
  expect(models.versionsOf('m')).toHaveLength(2);
  expect(lines).toEqual([1, 2].map(() => expect.stringContaining(message)));
});

test('the readable settings of a damaged config still hold', async () => {
  const config =
    'name = m max_batch_size: 0 instance_group { kind: KIND_CPU } version_policy { specific { versions: 2 } }';
  expect(await found(config)).toMatchObject([{ version: 2, batching: false, device: 'cpu' }]);
});

test('a version past 32 bits is named, with the rule', async () => {
  const [{ error }] = await findModels(repository({ 'm/20240101120000/model.onnx': '.' }));
  expect(error.message).toContain('"20240101120000": a version is a number from 0 to 2147483647');
});

test('the settings that have no effect are logged, once', async () => {
  const config = `name: "other" platform: "onnxruntime_onnx" # KIND_GPU
    input [{ name: "x" data_type: TYPE_FP32 format: FORMAT_NCHW }]
    instance_group [{ count: 2 kind: KIND_CPU }] dynamic_batching { max_queue_delay_microseconds: 100 }
    model_warmup [{ name: "w" }]`;
  const lines = [];
  const models = new ModelFolder({
    path: repository({ 'm/1/model.onnx': '.', 'm/config.pbtxt': config }),
    dataDir: folder.path,
    log: { info() {}, warn: (fields) => lines.push(fields), error: (fields) => lines.push(fields) },
    importFiles: async () => ({ description: {} }),
    onChange() {},
  });
  await models.scan();
  await models.scan();
  const settings = ['name', 'input.format', 'instance_group.count', 'dynamic_batching', 'model_warmup'];
  expect(lines).toEqual([{ model: 'm', version: 1, settings }]);
  expect(models.versionsOf('m')[0].device).toBe('cpu');
});

test("the text format's spellings all read alike", () => {
  const expected = { a: [{ b: ['1', '-2'], c: ['é "#'] }, {}] };
  for (const text of [
    'a { b: 1 b: -2 c: "é \\"#" } a {}',
    `a: [ < b: [1, -2], c: '\\303\\251 ' '"#'; >, { } ] # a {}`,
    '\ufeffa:{b:[1,-2]\r\nc:"\\xc3\\xa9 \\"#"},a<>',
  ]) {
    expect(parseTextFormat(text, 'file')).toEqual(expected);
  }
});
