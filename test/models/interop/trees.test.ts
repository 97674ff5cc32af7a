import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { numberColumn, tableOf, textColumn } from '../../../models/data/columns.js';
import { bytesOf, numbersOf } from '../../../models/data/tensors/elements.js';
import { importModel } from '../../../models/interop/import.js';
import { TreeInputs } from '../../../models/interop/trees/inputs.js';
import { treesLoader } from '../../../models/interop/trees/loader.js';
import { readCategories } from '../../../models/interop/trees/xgboost-categories.js';
import { FitserveError } from '../../../models/support/errors.js';
import { decodePlainData, encodePlainData } from '../../../models/support/plain-data.js';
import { treeExplainer } from '../../../models/trees/shap.js';

// Made by bench/peers/tree_fixtures.py.
const FOLDER = 'test/fixtures/trees';
const { columns, models } = JSON.parse(readFileSync(`${FOLDER}/expected.json`, 'utf8'));
const fileOf = (name) => gunzipSync(readFileSync(`${FOLDER}/${name}.gz`));
const tableFrom = (cells) =>
  tableOf(
    Object.entries(cells).map(([name, values]) =>
      (values.some((value) => typeof value === 'string') ? textColumn : numberColumn)(name, values),
    ),
  );
const table = tableFrom(Object.fromEntries(Object.entries({ ...columns, spare: columns.steps }).reverse()));

async function open(content, path = 'model') {
  const imported = await importModel({ paths: [path], read: async () => Buffer.from(content) }, SINGLE_CPU);
  const saved = decodePlainData(encodePlainData(imported));
  const predictor = await treesLoader.load(saved, SINGLE_CPU);
  return { saved, predictor, answer: (given) => predictor.predict({ kind: 'table', table: given }, {}) };
}

function expectClose(values, expected, tolerance = 1e-6) {
  expect(values).toHaveLength(expected.length);
  const gaps = expected.map((value, at) => Math.abs(values[at] - value) / Math.max(1, Math.abs(value)));
  expect(Math.max(...gaps)).toBeLessThan(tolerance);
}

const byRow = (own) => [...own[0].values].flatMap((_, row) => own.map(({ values }) => values[row]));

describe.each(Object.keys(models))('%s', (name) => {
  const { predictions, effects } = models[name];

  test('predicts as its library does, from columns in any order', async () => {
    const { saved, answer } = await open(fileOf(name));
    const { table: answered, warnings } = await answer(table);
    const { classes } = saved.state;
    expectClose(byRow(answered.columns.slice(classes === 2 ? 2 : Number(classes > 0))), predictions);
    expect(answered.columns.map((column) => column.name)).toEqual(saved.signature.outputs.map((own) => own.name));
    expect(warnings).toBeUndefined();
    if (!classes) return;
    const [chosen, ...shares] = answered.columns.map(({ values }) => values);
    expect(chosen.every((k, row) => shares.every((own) => own[row] <= shares[k][row]))).toBe(true);
  });

  if (effects.length === 0) return;
  test("has its library's Shapley values", async () => {
    const { state } = (await open(fileOf(name))).saved;
    const explainer = treeExplainer(state.ensemble);
    const ours = explainer.effects({ ...new TreeInputs(state).fromTable(table, []), rowCount: 2 });
    const withBase = Array.from({ length: ours.length / 6 }, (_, i) => [
      ...ours.subarray(6 * i, 6 * i + 6),
      explainer.base[i % explainer.base.length],
    ]);
    expectClose(withBase.flat(), effects, 1e-5);
  });
});

describe.each(['xgboost-regression.json', 'lightgbm-regression.txt'])('requests to %s', (name) => {
  const { predictions } = models[name];

  test('a matrix holds categories as codes', async () => {
    const { saved, predictor } = await open(fileOf(name));
    const cells = columns.steps.flatMap((_, row) =>
      Object.values(columns).map((own, i) =>
        own[row] === null
          ? Number.NaN
          : (saved.state.features[i].categories?.findIndex((name) => String(own[row]).startsWith(name)) ?? own[row]),
      ),
    );
    const tensor = {
      name: 'input',
      type: 'FP64',
      shape: [cells.length / 6, 6],
      data: bytesOf(Float64Array.from(cells)),
    };
    const [output] = (await predictor.predict({ kind: 'tensors', tensors: [tensor] }, {})).tensors;
    expectClose(numbersOf(output.type, output.data), predictions);
    const narrow = { ...tensor, shape: [cells.length / 3, 3] };
    await expect(predictor.predict({ kind: 'tensors', tensors: [narrow] }, {})).rejects.toThrow(/shape/);
  });

  test('a missing column is an error, and a new category a warning', async () => {
    const { answer } = await open(fileOf(name));
    const { town, ...others } = columns;
    await expect(answer(tableFrom(others))).rejects.toThrow(/lacks a column.*"town"/);
    const { warnings } = await answer(tableFrom({ ...others, town: town.with(0, 'Oslo') }));
    expect(warnings).toEqual([expect.stringMatching(/"town".*"Oslo"/)]);
  });
});

test('a model with no names takes columns by position, and says so', async () => {
  const text = String(fileOf('xgboost-regression.json')).replace(/"feature_names":\[.*?\]/, '"feature_names":[]');
  const { answer } = await open(text);
  const { table: answered, warnings } = await answer(tableFrom(columns));
  expectClose(answered.columns[0].values, models['xgboost-regression.json'].predictions);
  expect(warnings).toEqual([expect.stringContaining('by position')]);
  await expect(answer(table)).rejects.toThrow(/6 columns in order/);
});

test('a text file may have passed through Windows', async () => {
  const { answer } = await open(`\ufeff${String(fileOf('lightgbm-regression.txt')).replaceAll('\n', '\r\n')}`);
  expectClose((await answer(table)).table.columns[0].values, models['lightgbm-regression.txt'].predictions);
});

test('names that XGBoost cut short are recovered where they can be, and never guessed', () => {
  const read = (names, lengthOf) => {
    const offsets = [...names, ''].map((_, i) => lengthOf(names.slice(0, i).join('')));
    return readCategories({ offsets, values: [...Buffer.from(names.join('')).subarray(0, offsets.at(-1))] }).categories;
  };
  const towns = ['Győr', 'São Paulo', 'Ulm', 'Zug'];
  expect(read(towns, Buffer.byteLength)).toEqual(
    ['Győr', 'São Paulo', 'Ulm', 'Zug'].map((name) => expect.toBeOneOf([name, null])),
  );
  expect(read(towns, (name) => name.length)).toEqual(['Győr', 'São Paulo', 'Ulm', 'Z']);
  expect(read(['é', 'a', 'b', 'c'], (name) => name.length)).toEqual(['é', 'a', 'b', null]);
});

const changed = (name, from, to) => String(fileOf(name)).replace(from, to);

test.each([
  ['model', Buffer.from([0x80, 4, 0x95, 0]), /pickle.*save_model/],
  ['model.joblib', Buffer.from([0x78, 0x5e, 1]), /pickle.*skl2onnx/],
  ['model', 'CBM1....', /CatBoost.*onnx/],
  ['model', '[\n  { "nodeid": 0 }]', /dump of XGBoost/],
  ['model', changed('lightgbm-regression.txt', 'is_linear=0', 'is_linear=1'), /linear_tree/],
  ['model', changed('lightgbm-regression.txt', 'objective=regression', 'objective=novel'), /objective "novel"/],
  ['model', changed('lightgbm-regression.txt', /left_child=\S+/, 'left_child=0'), /do not form a tree/],
  [
    'model',
    changed('lightgbm-regression.txt', /pandas_categorical:.*/, 'pandas_categorical:[[1,2,3],[1,2,3],[1,2,3],[1,2,3]]'),
    /several/,
  ],
  ['model', changed('xgboost-regression.json', '"name":"gbtree"', '"name":"gblinear"'), /"gblinear"/],
  ['model', changed('xgboost-regression.json', 'reg:squarederror', 'reg:novel'), /objective "reg:novel"/],
  ['model', fileOf('xgboost-binary.ubj').subarray(0, 900), /cut short/],
])('refusal %#: %s', (path, content, message) => expect(open(content, path)).rejects.toThrow(message));

test('a damaged file is refused with a reason, or still gives numbers', async () => {
  const files = ['xgboost-binary.ubj', 'xgboost-vector-leaves.json', 'lightgbm-binary.txt'].map(fileOf);
  const holds = async (file, place, byte) => {
    const bytes = Buffer.from(file);
    bytes[32 + (place % Math.min(5000, bytes.length - 32))] = byte;
    const outcome = await open(bytes)
      .then(({ answer }) => answer(table))
      .catch((error) => error);
    if (outcome instanceof Error) expect(outcome).toBeInstanceOf(FitserveError);
    else expect(byRow(outcome.table.columns).every(Number.isFinite)).toBe(true);
  };
  const bytes = fc.constantFrom(...Buffer.from('09-e ,"\n\0\xff', 'latin1'));
  await fc.assert(fc.asyncProperty(fc.constantFrom(...files), fc.nat(), bytes, holds), { seed: 1, numRuns: 200 });
});
