import fc from 'fast-check';
import { InferenceSession, Tensor } from 'onnxruntime-node';
import { describe, expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { register } from '../../../../models/core/registry.js';
import { numberColumn, tableOf, textColumn, timeColumn } from '../../../../models/data/columns.js';
import { encoderOf } from '../../../../models/data/features/encoders.js';
import { tableFromRows } from '../../../../models/data/rows.js';
import { GraphBuilder, valueInfo } from '../../../../models/engine/onnx/builder.js';
import { importModel } from '../../../../models/interop/import.js';
import { defineTabularModel } from '../../../../models/tasks/tabular/define.js';
import { ColumnInputs } from '../../../../models/tasks/tabular/export/columns.js';
import { exportPipeline } from '../../../../models/tasks/tabular/export/export.js';
import { tabularFamily } from '../../../../models/tasks/tabular/family.js';
import { generate, predict, train } from './support.js';

const SHIFTS = ['06:00', '14:30', '22:00'];
const dayOf = (days) => new Date(Date.UTC(2023, 10, 1 + days)).toISOString().slice(0, 10);

/** Few values in most columns, so that neighbours tie and groups form. */
const makeRows = (count, seed, towns) =>
  generate(count, seed, (random) => {
    const blank = (value) => (random.uniform() < 0.1 ? null : value);
    const [town, rooms, area, days] = [random.int(towns), random.int(6), random.uniform(), random.int(200)];
    const [code, shift, open] = [random.int(4), random.int(3), random.uniform() < 0.5];
    const value = 2 * (town % 3) + rooms * area + Math.sin(days / 20) + code / 2 + shift + Number(open);
    return {
      town: blank(`Town ${town}`),
      rooms: blank(rooms),
      area: blank(1e7 + area / 10),
      code: blank(100 + code),
      day: blank(dayOf(days)),
      shift: blank(SHIFTS[shift]),
      open: blank(open),
      ticked: random.uniform() < 0.3 ? 'x' : null,
      value: 1e5 * Math.exp((value + random.normal()) / 5),
    };
  });
const LABELS = {
  regression: (value) => value,
  quantile: (value) => value,
  binary: (value) => value > 4e5,
  multiclass: (value) => (value > 6e5 ? 'high' : value > 3e5 ? 'middle' : 'low'),
};
const fit = (estimator, task, set = {}, count = 200) => {
  const rows = makeRows(count, 1, 7).map(({ value, ...row }) => ({ ...row, y: LABELS[task](value) }));
  const table = tableOf([
    ...tableFromRows(rows).columns.filter(({ name }) => name !== 'day'),
    timeColumn(
      'day',
      Float64Array.from(rows, ({ day }) => Date.parse(day)),
    ),
  ]);
  return train(estimator, table, { set, spec: { task, categorical: ['code'] } });
};
const fresh = makeRows(120, 2, 9);

/** As a program would that knows nothing of fitserve. */
async function runOnnx(bytes, rows) {
  const session = await InferenceSession.create(bytes, { intraOpNumThreads: 1 });
  const read = { day: Date.parse, shift: (text) => Date.parse(`1970-01-01T${text}Z`) / 1000 };
  const feeds = session.inputMetadata.map(({ name, type }) => {
    const cells = rows.map((row) => row[name]);
    const data =
      type === 'string'
        ? cells.map((cell) => String(cell ?? ''))
        : Float64Array.from(cells, (cell) => (cell === null ? Number.NaN : (read[name] ?? Number)(cell)));
    return [name, new Tensor(type, data, [rows.length])];
  });
  const outputs = Object.entries(await session.run(Object.fromEntries(feeds)));
  await session.release();
  return rows.map((_, row) => Object.fromEntries(outputs.map(([name, { data }]) => [name, data[row]])));
}

const near = (rows, label = (cell) => cell) =>
  rows.map((row) =>
    Object.fromEntries(
      Object.entries(row).map(([name, cell]) => [
        name,
        typeof cell === 'number' ? expect.closeTo(cell, 4) : label(cell),
      ]),
    ),
  );

async function expectSameInOnnx(saved, rows = fresh) {
  const expected = await predict(saved, rows);
  expect(new Set(expected.map((row) => Object.values(row).at(-1))).size).toBeGreaterThan(3);
  expect(await runOnnx(await exportPipeline(saved), rows)).toEqual(near(expected, String));
}

const TREES = { rounds: 12, learning_rate: 0.3, min_leaf_rows: 3 };
const DERIVED = { target_statistics: true, category_crosses: 2, group_aggregates: 8, pair_features: 3 };
const NETWORKS = tabularFamily.estimators.filter(({ name }) => /mlp|tabm/.test(name));
const CASES = [
  ['gbdt', 'regression', { ...TREES, ...DERIVED, neighbour_features: true, target_transform: 'log' }],
  ['gbdt', 'regression', { ...TREES, loss: 'tweedie' }],
  ['gbdt', 'binary', { ...TREES, linear_start: true }],
  ['gbdt', 'multiclass', { ...TREES, shared_trees: true, neighbour_features: true }],
  ['gbdt', 'quantile', { ...TREES, linear_start: true, target_transform: 'sqrt' }],
  ['random-forest', 'multiclass', { trees: 6 }],
  ['extra-trees', 'quantile', { trees: 6 }],
  ['linear', 'multiclass', { knots: 5, l2: 1, steps: 10, ...DERIVED, neighbour_features: true }],
  ['knn', 'regression', { neighbours: 5 }],
  ['knn', 'multiclass', { select_features: false, max_rows: 9 }],
  ['kernel-ridge', 'binary', {}],
  ...NETWORKS.map(({ name }) => [name, 'multiclass', { epochs: 1 }]),
];

describe('ONNX Runtime gives our predictions, with missing values and unseen categories', () => {
  test.each(CASES)('%s on %s with %j', async (estimator, task, set) =>
    expectSameInOnnx(await fit(estimator, task, set)),
  );

  test('for a k-d tree whose leaves lie at two depths', async () =>
    expectSameInOnnx(await fit('knn', 'regression', { max_rows: 131, neighbours: 4 })));

  test.each([
    ['binary', { kind: 'classes', priors: [0.4, 0.6], floor: 0.015, power: 1.3 }],
    ['multiclass', { kind: 'classes', priors: [0.2, 0.3, 0.5], floor: 0.003, power: 0.8 }],
    ['regression', { kind: 'values', slope: 1.1, offsets: [-300] }],
  ])('for a stacked and calibrated %s ensemble', async (task, calibration) => {
    const saved = await fit('auto', task, { members: ['linear', 'knn'], folds: 2, stacking: false });
    await expectSameInOnnx(saved);
    // Whether a stack earns its place is up to the data, so one is added: a linear model of the members' outputs.
    const { members, goal } = saved.state;
    const width = task === 'multiclass' ? 3 : 1;
    const scales = Array.from({ length: 2 * width }, (_, feature) => {
      return {
        feature,
        categories: 0,
        centre: 0,
        scale: task === 'regression' ? 1e5 : 1,
        flagsMissing: false,
        knots: [],
      };
    });
    const { link } = members.find(({ estimator }) => estimator === 'linear').models[0].state;
    const coefficients = new Float64Array((2 * width + 1) * width).map((_, at) => Math.sin(at + 1));
    members.push({
      ...{ name: 'stack', estimator: 'linear', calibration, weight: 0.5 },
      models: [{ format: 1, state: { scaling: { scales, squash: true }, link, coefficients } }],
      stacking: { members: [members[0].name, members.at(-1).name], withFeatures: false },
    });
    for (const member of members.slice(0, -1)) member.weight /= 2;
    Object.assign(saved.state, { calibration, decision: goal.classes.map((_, k) => 1 + 2 * k) });
    await expectSameInOnnx(saved);
  });

  test('for a member that reads the table itself', async () => {
    const members = [{ estimator: 'self-tuning-mlp', hyperparameters: { epochs: 1 } }];
    await expectSameInOnnx(await fit('auto', 'binary', { members, folds: 1, stacking: false }, 80));
  });

  test('for no rows', async () => {
    expect(await runOnnx(await exportPipeline(await fit('knn', 'binary', { select_features: false })), [])).toEqual([]);
  });
});

test.each([undefined, '+05:30', 'Europe/Berlin'])(
  'dates have the fields of the calendar in the zone %s',
  async (zone) => {
    const encoding = {
      kind: 'date',
      offset: 1e12,
      fields: ['month', 'day', 'weekday', 'hour'],
      firstMonth: 4,
      elapsed: zone !== undefined,
      zone,
    };
    const graph = new GraphBuilder();
    const features = new ColumnInputs(graph, []).featuresOf({
      inputs: [{ name: 't', type: 'time' }],
      encodings: [[encoding]],
    });
    graph.add({ output: [valueInfo(features, 'float64', [-1, zone ? 5 : 4])] });
    const session = await InferenceSession.create(graph.finish('dates', {}), { intraOpNumThreads: 1 });
    const change = Date.UTC(2024, 2, 31, 1);
    const drawn = fc.sample(fc.integer({ min: -2e12, max: 4e12 }), { numRuns: 500, seed: 1 });
    const times = Float64Array.of(Number.NaN, -1, Date.UTC(2000, 1, 29), change - 1, change, ...drawn);
    const { data } = (await session.run({ t: new Tensor(times) }))[features];
    const expected = encoderOf(encoding)(timeColumn('t', times, zone));
    expect(Array.from(data)).toEqual(Array.from(times).flatMap((_, row) => expected.map((column) => column[row])));
  },
);

describe('the file imports back', () => {
  const imported = async (saved) => {
    const bytes = await exportPipeline(saved);
    return importModel({ paths: ['model.onnx'], read: async () => bytes }, SINGLE_CPU);
  };

  test.each(['binary', 'quantile'])('and answers the same table for %s, however it is spelled', async (task) => {
    const saved = await fit('gbdt', task, TREES);
    const rows = fresh.map((row) => ({ ...row, town: row.town?.toUpperCase() ?? null, ticked: row.ticked && 'Yes' }));
    const again = await imported(saved);
    expect(await predict(again, rows)).toEqual(near(await predict(saved, fresh)));
    expect(again.signature.independentRows).toBe(true);
  });

  test('with a vector, and a column that has the name of an output', async () => {
    const rows = generate(60, 3, (random, i) => {
      const [a, b, prediction] = [random.normal(), random.normal(), random.normal()];
      return { vector: i % 9 ? [a, b] : null, prediction, y: a - b + prediction };
    });
    const saved = await train('linear', rows);
    expect(await predict(await imported(saved), rows)).toEqual(near(await predict(saved, rows)));
  });
});

describe('what has no ONNX form', () => {
  const rows = generate(40, 4, (random) => ({ x: random.normal(), y: random.normal() }));
  const plugin = { description: 'Doubles.', hyperparameters: {}, fit: () => 2 };
  const load = (factor) => ({ predict: ({ columns }) => Float64Array.from(columns[0], (x) => factor * x) });
  const fragment = (graph, factor, features) => graph.op('Mul', [features, factor]);
  const estimators = [
    { ...plugin, load, name: 'opaque' },
    { ...plugin, load, name: 'open', fragment },
  ];
  register({ estimators: estimators.map((own) => defineTabularModel({ ...own, joinsAuto: false })) });

  test('is a plug-in with no fragment, alone or as a member', async () => {
    await expectSameInOnnx(await train('open', rows), rows);
    for (const saved of [await train('opaque', rows), await train('auto', rows, { set: { members: ['opaque'] } })]) {
      await expect(exportPipeline(saved)).rejects.toThrow(/"opaque" has no ONNX form; train without it/);
    }
  });

  test('is text', async () => {
    const remarks = rows.map((_, i) => `word${i % 7} and word${i % 5}`);
    const y = rows.map((row) => row.y);
    const saved = await train(
      'linear',
      tableOf([{ ...textColumn('remark', remarks), role: 'text' }, numberColumn('y', y)]),
    );
    await expect(exportPipeline(saved)).rejects.toThrow(/n-grams.*"remark".*--ignore/);
  });

  test('is a model of TF-IDF', async () => {
    const saved = await train(
      'tfidf-linear',
      rows.map(({ y }, i) => ({ remark: `word${i % 7}`, y })),
    );
    await expect(exportPipeline(saved)).rejects.toThrow('"tfidf-linear" has no ONNX form');
  });

  test('is an image', async () => {
    const saved = await train('mlp', rows, { set: { epochs: 1 } });
    saved.state.learned.state.inputs.images.push({ column: 'photo' });
    await expect(exportPipeline(saved)).rejects.toThrow(/images of "photo".*--ignore/);
  });

  test('is none of the built-in models of tables, but for those of text and images', () => {
    const others = ['cnn', 'network', 'tfidf-linear', 'embedding-linear', 'embedding-knn'];
    const models = tabularFamily.estimators.filter(({ model }) => model && !others.includes(model.name));
    expect(CASES.map(([name]) => name)).toEqual(expect.arrayContaining(models.map(({ name }) => name)));
  });
});
