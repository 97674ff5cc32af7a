import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { withPredictor } from '../../../models/core/load.js';
import { cellAt, numberColumn, textColumn } from '../../../models/data/columns.js';
import { numbersOf } from '../../../models/data/tensors/elements.js';
import { encodeOnnx } from '../../../models/engine/onnx/codec.js';
import { ELEMENT_TYPES } from '../../../models/engine/onnx/model.js';
import { importModel } from '../../../models/interop/import.js';
import '../../../models/interop/register.js';
import { floats, node, value } from '../../server/serving/models.js';

const opsetImport = [{ version: 17 }, { domain: 'ai.onnx.ml', version: 1 }];
const text = (name: string, s: string) => ({ name, type: 3, s: Buffer.from(s) });
const weight = (name: string, dims: number[], ...values: number[]) => ({
  name,
  dims,
  dataType: ELEMENT_TYPES.float32,
  rawData: floats(...values),
});

async function using(graph, work) {
  const bytes = encodeOnnx({ irVersion: 8, opsetImport, graph: { name: 'g', initializer: [], ...graph } });
  const saved = await importModel({ paths: ['m'], read: async () => bytes }, SINGLE_CPU);
  return withPredictor(saved, SINGLE_CPU, (predictor) => work(predictor, saved));
}

async function ask(predictor, given: Record<string, (number | string)[]>) {
  const columns = Object.entries(given).map(([name, cells]) =>
    typeof cells[0] === 'string' ? textColumn(name, cells) : numberColumn(name, cells),
  );
  const rowCount = Object.values(given)[0].length;
  const { table, warnings } = await predictor.predict({ kind: 'table', table: { rowCount, columns } }, {});
  const cells = (column) => Array.from({ length: table.rowCount }, (_, row) => cellAt(column, row));
  return { ...Object.fromEntries(table.columns.map((column) => [column.name, cells(column)])), warnings };
}

const answer = (graph, given) => using(graph, (predictor) => ask(predictor, given));
const product = (x: [string, unknown[]], k: [string, unknown[]], shape = x[1]) => ({
  node: [node('Mul', [x[0], k[0]], 'y')],
  input: [value(x[0], 'float32', x[1]), value(k[0], 'float32', k[1])],
  output: [value('y', 'float32', shape)],
});
/** y = a + 10 b. */
const linear = (batch: number | string) => ({
  node: [node('MatMul', ['x', 'w'], 'y')],
  initializer: [weight('w', [2, 1], 1, 10)],
  input: [value('x', 'float32', [batch, 2])],
  output: [value('y', 'float32', [batch, 1])],
});

test.each([
  [['n', 1], []],
  [['n'], [1]],
  [[1, 1], []],
  [[3, 1], []],
  [[], []],
])('x of shape %j times k of shape %j is their product in every row', (xShape, kShape) =>
  using(product(['x', xShape], ['k', kShape]), async (predictor) => {
    const rows = fc.array(fc.tuple(fc.nat(99), fc.nat(2)), { minLength: 1, maxLength: 9 });
    const property = fc.asyncProperty(rows, async (pairs) => {
      const { prediction } = await ask(predictor, { x: pairs.map(([x]) => x), k: pairs.map(([, k]) => k) });
      expect(prediction).toEqual(pairs.map(([x, k]) => x * k));
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
  }),
);

test.each([1, 2, 3, 8, 'n'])('a batch of %s answers any number of rows', async (batch) => {
  expect((await answer(linear(batch), { a: [1, 2, 3], b: [4, 5, 6] })).prediction).toEqual([41, 52, 63]);
});

test('a fixed batch whose rows affect one another is not cut or padded', () => {
  const softmax = node('Softmax', ['x'], 'y', [{ name: 'axis', type: 2, i: 0 }]);
  const graph = { node: [softmax], input: [value('x', 'float32', [2, 1])], output: [value('y', 'float32', [2, 1])] };
  return using(graph, async (predictor) => {
    expect((await ask(predictor, { x: [1, 1] })).prediction).toEqual([0.5, 0.5]);
    for (const x of [[1], [1, 2, 3, 4]]) await expect(ask(predictor, { x })).rejects.toThrow('takes exactly 2 rows');
  });
});

test.each(['index', 'Unnamed: 0'])('the row labels %j are no feature', async (labels) => {
  expect(await answer(linear('n'), { [labels]: [7], a: [1], b: [2] })).toEqual({ prediction: [21] });
  expect((await answer(linear('n'), { [labels]: [7], a: [1] })).warnings).toEqual([
    expect.stringContaining('looks like row labels'),
  ]);
});

test('an input finds the column that an exporter named it after, unless two could be', async () => {
  const graph = product(['pack_size__kg_', ['n', 1]], ['_2nd', ['n', 1]]);
  expect((await answer(graph, { '2nd': [3], 'Pack-size (kg)': [2] })).prediction).toEqual([6]);
  await expect(answer(graph, { '2nd': [3], 'pack-size/kg': [2], 'pack.size.kg': [1] })).rejects.toThrow('could be any');
});

test.each([
  ['SOFTMAX', ['p_0', 'p_1', 'p_2']],
  ['NONE', ['score_0', 'score_1', 'score_2']],
])('after %s, the columns of classes are %j, even where scores add up to 1', async (transform, names) => {
  const attribute = [
    { name: 'classlabels_ints', type: 7, ints: [0, 1, 2] },
    { name: 'coefficients', type: 6, floats: [0.2, 0.3, 0.5] },
    { name: 'intercepts', type: 6, floats: [0, 0, 0] },
    text('post_transform', transform),
  ];
  const graph = {
    node: [{ opType: 'LinearClassifier', domain: 'ai.onnx.ml', input: ['x'], output: ['label', 'p'], attribute }],
    input: [value('x', 'float32', ['n', 1])],
    output: [value('label', 'int64', ['n']), value('p', 'float32', ['n', 3])],
  };
  expect(Object.keys(await answer(graph, { x: [1] }))).toEqual(['prediction', ...names, 'warnings']);
});

const lowering = (...attributes) => ({
  node: [node('StringNormalizer', ['x'], 'y', [text('case_change_action', 'LOWER'), ...attributes])],
  input: [value('x', 'string', ['n'])],
  output: [value('y', 'string', ['n'])],
});

test.runIf(process.platform === 'linux').each([[[]], [[text('locale', 'de_DE.UTF-8')]]])(
  'text is lowered with no language pack: %#',
  async (attributes) => {
    expect((await answer(lowering(...attributes), { x: ['ÄPFEL', 'ДА'] })).prediction).toEqual(['äpfel', 'да']);
  },
);

test('a string with a NUL is refused, not cut short', async () => {
  await expect(answer(lowering(), { x: ['a', 'a\0b'] })).rejects.toThrow('element 1 holds a NUL');
});

test('an input with a default may be given or left out', () => {
  const graph = { ...product(['x', ['n', 1]], ['K', []]), initializer: [weight('K', [], 2)] };
  return using(graph, async (predictor, { signature }) => {
    expect(signature.tensors.inputs[1]).toEqual({ name: 'K', type: 'FP32', shape: [], optional: true });
    expect(signature.independentRows).toBe(true);
    const x = { name: 'x', type: 'FP32', shape: [1, 1], data: floats(5) };
    const run = async (...more) => {
      const { tensors } = await predictor.predict({ kind: 'tensors', tensors: [...more, x] }, {});
      return numbersOf('FP32', tensors[0].data)[0];
    };
    const k = { name: 'K', type: 'FP32', shape: [], data: floats(3) };
    expect(await Promise.all([run(), run(k), run(k), run()])).toEqual([10, 15, 15, 10]);
    await expect(run({ ...k, name: 'Q' })).rejects.toThrow('unknown input "Q"');
    expect((await ask(predictor, { x: [5, 5], K: [3, 4] })).prediction).toEqual([15, 20]);
    expect((await ask(predictor, { x: [5], k: [3] })).prediction).toEqual([10]);
  });
});
