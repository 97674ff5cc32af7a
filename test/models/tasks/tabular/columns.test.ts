import { describe, expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { numberColumn } from '../../../../models/data/columns.js';
import { featureEncoder, fitPipeline } from '../../../../models/data/features/pipeline.js';
import { rowsOf, tableFromRows } from '../../../../models/data/rows.js';
import { tableToCsv } from '../../../../models/data/write-csv.js';
import { read } from '../../data/support.js';
import { dataOf, evaluate, generate, prepare, train } from './support.js';

const QUICK = { rounds: 30, learning_rate: 0.4, leaves: 6, min_leaf_rows: 3 };
const fileOf = async (rows, options = {}) => (await read(tableToCsv(tableFromRows(rows)), options)).table;
const answer = (model, rows) =>
  withPredictor(model, SINGLE_CPU, async (predictor) => {
    const { table, warnings = [] } = await predictor.predict(dataOf(rows), {});
    return { values: rowsOf(table).map(({ prediction }) => prediction), warnings };
  });
const kindsOf = (table) => {
  const { pipeline } = fitPipeline({
    ...table,
    columns: [
      ...table.columns,
      numberColumn(
        'other',
        generate(table.rowCount, 0, (random) => random.normal()),
      ),
    ],
  });
  return pipeline.inputs[0].name === 'other' ? [] : pipeline.encodings[0].map(({ kind }) => kind);
};
const WORDS = ['north', 'south', 'urgent', 'later', 'market', 'harbour', 'quiet', 'green'];

test.each([
  ['times of day', (random) => `${1 + random.int(12)}:${10 + random.int(50)} ${random.pick(['am', 'PM'])}`, ['clock']],
  ['shifts', (random) => random.pick(['06:00', '14:00', '22:00']), ['clock', 'category']],
  ['tags', (random) => [0, 1, 2, 3].map(() => random.pick(WORDS)).join(';'), ['text']],
  ['lists of tags', (random) => [random.pick(WORDS), random.pick(WORDS)], ['text']],
  ['addresses', (random, i) => `user${i}@${random.pick(WORDS)}.example`, ['text']],
  ['serial numbers', (_, i) => `order-${i}`, []],
  ['hashes', (random) => [0, 1, 2].map(() => (4096 + random.int(60_000)).toString(16)).join('-'), []],
  ['paths of images', (random, i) => `${random.pick(WORDS)}/${i}.png`, []],
  ['ticks', (_, i) => (i % 3 ? null : 'x'), ['flag']],
  ['ones', (_, i) => (i % 3 ? null : 1), ['flag']],
  ['years', (_, i) => 1850 + i, ['number']],
])('%s become %j', (_, make, kinds) => {
  expect(kindsOf(tableFromRows(generate(150, 1, (random, i) => ({ x: make(random, i) }))))).toEqual(kinds);
});

test('a clock gives seconds, and a flag takes 0 for a blank', () => {
  const rows = [
    { at: '59:30', set: 1 },
    { at: '1:02:10', set: null },
  ];
  const encode = featureEncoder(fitPipeline(tableFromRows(rows)).pipeline);
  const { columns } = encode(tableFromRows([...rows, { at: null, set: 0 }]));
  expect(columns.map((column) => [...column])).toEqual([
    [3570, 3730, Number.NaN],
    [1, 0, 0],
  ]);
});

describe('a column that counts the rows', () => {
  const isKept = async (name, label, options = {}) => {
    const rows = generate(120, 0, (random, i) => ({ [name]: i + 1, z: random.normal(), y: label(random, i) }));
    const {
      train: { table },
    } = await prepare(await fileOf(rows, options));
    return fitPipeline(table).pipeline.inputs.some((input) => input.name === name);
  };
  const wave = (random, i) => Math.sin(i / 10) + random.normal() / 3;

  test('is kept where the target follows it, or the user says so', async () => {
    expect(await isKept('Drehzahl', wave)).toBe(true);
    expect(await isKept('temperature', (_, i) => (i < 50 ? 'ice' : 'water'))).toBe(true);
    expect(await isKept('order_id', wave, { keep: ['order_id'] })).toBe(true);
  });

  test('is an id by its name, beside an unrelated target, or in a file sorted by the target', async () => {
    expect(await isKept('patient_no', wave)).toBe(false);
    expect(await isKept('Kunde', (random) => random.normal())).toBe(false);
    expect(await isKept('Kunde', (_, i) => [2, 0, 1][Math.floor(i / 40)])).toBe(false);
  });
});

describe('a category', async () => {
  const effects = { 'New York': 10, '00501': 20, A7: 30 };
  const rows = generate(150, 0, (random, i) => {
    const place = i === 0 ? 'once' : random.pick(Object.keys(effects));
    return { place, shop: random.pick([100, 200]), smokes: random.pick([true, false]), y: effects[place] ?? 20 };
  });
  const model = await train('gbdt', rows, { set: QUICK, spec: { task: 'regression', categorical: ['shop'] } });
  const asked = (places, rest = {}) => places.map((place) => ({ place, shop: 100, smokes: true, ...rest }));

  test('matches whatever its case, spaces, width and leading zeros', async () => {
    const exact = await answer(model, asked(['New York', 'New York', '00501', '00501', 'A7', 'once']));
    expect(exact.values.slice(0, 5).map(Math.round)).toEqual([10, 10, 20, 20, 30]);
    expect(await answer(model, asked(['new  york ', 'NEWYORK', '501', '501.0', 'Ａ０７', 'once']))).toEqual(exact);
    expect(exact.warnings).toEqual([]);
  });

  test('that is new is unknown, with a warning, among words, numbers and booleans', async () => {
    const { values, warnings } = await answer(model, asked(['Oslo'], { shop: 'A17', smokes: 'U' }));
    expect(values).toEqual([expect.any(Number)]);
    expect(warnings.map((warning) => warning.replace(/ has values unseen.*:/, '')).sort()).toEqual([
      'column "place" "Oslo"',
      'column "shop" "A17"',
      'column "smokes" "U"',
    ]);
  });

  test('of a model of release 0.1 matches exactly', () => {
    const pipeline = {
      inputs: [{ name: 'x', type: 'text' }],
      encodings: [[{ kind: 'category', vocabulary: ['Paris'] }]],
    };
    expect([...featureEncoder(pipeline)(tableFromRows([{ x: 'Paris' }, { x: 'paris' }])).columns[0]]).toEqual([0, 1]);
  });
});

describe('labels', () => {
  const labelled = (labels, options = {}) =>
    fileOf(
      generate(90, 0, (random, i) => ({ x: (i % 3) + random.uniform() / 2, y: labels[i % 3] })),
      options,
    );

  test.each([
    [['EU', 'NA', 'AS'], {}],
    [['2.1', '2.10', '2.2'], {}],
    [['2.1', '2.10', '2.2'], { task: 'multiclass' }],
  ])('%j are three classes, in training and in scoring', async (labels, spec) => {
    const table = await labelled(labels);
    const model = await train('gbdt', table, { set: QUICK, spec, validation: table });
    expect((await answer(model, [{ x: 0.2 }, { x: 1.2 }, { x: 2.2 }])).values).toEqual(labels);
    expect(await evaluate(model, table)).toMatchObject({ metrics: { accuracy: 1 }, details: { rows: 90 } });
  });

  test.each([
    [['cat', 'NA', 'dog'], {}, {}, ['cat', 'dog']],
    [['cat', 'NA', 'dog'], { types: { y: 'category' } }, {}, ['NA', 'cat', 'dog']],
    [['EU', 'NA', 'AS'], { missing: ['NA'] }, {}, ['AS', 'EU']],
    [['2.1', '2.10', '2.2'], {}, { task: 'regression' }, []],
  ])('%j with %j and %j', async (labels, options, spec, classes) => {
    expect((await prepare(await labelled(labels, options), spec)).goal.classes).toEqual(classes);
  });
});

test("a request's table is read as the training file was", async () => {
  const rows = generate(120, 0, (random, i) => {
    const weight = 20 + random.int(60);
    return { weight: `${weight} kg`, depth: i % 4 ? 5 + random.uniform() : -999, y: weight + (i % 4 ? 0 : 100) };
  });
  const table = await fileOf(rows, { missing: ['-999'] });
  const trained = await train('gbdt', table, { set: QUICK });
  const model = { ...trained, signature: { ...trained.signature, conventions: table.conventions } };
  const { values } = await answer(model, [{ weight: 36.2873896, depth: null }]);
  expect(values[0]).toBeGreaterThan(120);
  expect(await answer(model, [{ weight: '80 lb', depth: -999 }])).toEqual({
    values,
    warnings: ['column "weight": converted "lb" to "kg"'],
  });
});
