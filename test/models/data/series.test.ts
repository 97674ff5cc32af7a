import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { numberColumn } from '../../../models/data/columns.js';
import { tableFromRows, takeRows } from '../../../models/data/rows.js';
import { buildSeriesSet } from '../../../models/data/series/build.js';
import { generateSeries } from '../../../models/data/series/generate.js';
import { readSeriesLike } from '../../../models/data/series/request.js';
import { formatTimes } from '../../../models/data/series/times.js';
import { seriesToTable } from '../../../models/data/series/to-table.js';
import { FitserveError } from '../../../models/support/errors.js';
import { Random } from '../../../models/support/random.js';
import { fixture, PROPERTY, read } from './support.js';

const NONE = Number.NaN;
const csv = (text) => text.replace(/ +/g, '\n');
const datasetOf = async (content) => ({
  kind: 'table',
  table: (await read(typeof content === 'string' ? csv(content) : content)).table,
});

function summary({ series, schema }) {
  return series.map((one) => ({
    id: one.id,
    values: [...one.values],
    next: formatTimes(one, schema, one.values.length, 1)[0],
    known: one.known.map((values) => [...values]),
    past: one.past.map((values) => [...values]),
    statics: [...one.statics],
  }));
}

/** Spaces part the lines of `content`. */
async function build(content, given = {}) {
  const warnings = [];
  const dataset = await datasetOf(content);
  const { set, layout, inputs } = buildSeriesSet(dataset, given, (message) => warnings.push(message));
  // What was inferred is enough to read the same data again, in training and in serving.
  expect(buildSeriesSet(dataset, layout).set).toEqual(set);
  expect(readSeriesLike(dataset, layout, set.schema).series).toEqual(expect.arrayContaining(set.series));
  const like = async (other) =>
    summary(
      readSeriesLike(other.kind ? other : await datasetOf(other), layout, set.schema, (message) =>
        warnings.push(message),
      ),
    );
  return { series: summary(set), schema: set.schema, layout, inputs, warnings, like };
}

describe('real series', () => {
  test('missing days are named and filled, and a stock calendar is business days', async () => {
    const daily = await build('id,date,y a,2024-01-05,1 a,2024-01-06,2 a,2024-01-09,3');
    expect(daily.series).toMatchObject([{ values: [1, 2, NONE, NONE, 3], next: '2024-01-10' }]);
    expect(daily.warnings).toEqual([
      expect.stringMatching(/2 steps, in series "a" between 2024-01-06 \(row 2\) and 2024-01-09 \(row 3\)$/),
    ]);
    const forced = await build('date,y 2024-01-12,1 2024-01-15,2', { frequency: 'D' });
    expect(forced.warnings).toEqual([expect.stringMatching(/--absent\) zero or closed/)]);
    const stock = await build('date,y 2024-01-11,1 2024-01-12,2 2024-01-16,3 2024-01-17,4 2024-01-18,5 2024-01-19,6');
    expect(stock.series).toMatchObject([{ values: [1, 2, NONE, 3, 4, 5, 6], next: '2024-01-22' }]);
    await expect(build('date,y 2024-01-12,1 2024-01-13,2', { frequency: 'B' })).rejects.toThrow(
      /2024-01-13 \(row 2\) is not on its "B" steps/,
    );
  });

  test('a duplicate time is refused by name, however late it comes', async () => {
    const rows = Array.from({ length: 150 }, (_, i) => `s${i},2024-01-01,1 s${i},2024-01-02,2`).join(' ');
    await expect(build(`id,date,y ${rows} s149,2024-01-02,3`)).rejects.toThrow(
      /series "s149": duplicate time: 2024-01-02 \(row 300\) and 2024-01-02 \(row 301\).*--aggregate/,
    );
  });

  test.each(Object.entries({ sum: 9, mean: 3, min: 1, max: 6, first: 2, last: 1 }))(
    'duplicates merge by %s',
    async (aggregate, merged) => {
      const { series } = await build('date,y 2024-01-02,2 2024-01-01,7 2024-01-02, 2024-01-02,6 2024-01-02,1', {
        aggregate,
      });
      expect(series[0].values).toEqual([7, merged]);
    },
  );

  test('events are refused as irregular, and are summed into steps on request', async () => {
    const events = 'at,y 2024-01-01T09:13:07,1 2024-01-01T17:00:01,2 2024-01-03T08:20:00,4 2024-02-01T00:00:09,8';
    await expect(build(events)).rejects.toThrow(/irregular.*--aggregate/);
    const summed = async (frequency) => (await build(events, { frequency, aggregate: 'sum' })).series[0];
    expect((await summed('D')).values.slice(0, 3)).toEqual([3, 0, 4]);
    expect(await summed('ME')).toMatchObject({ values: [7, 8], next: '2024-03-31' });
    expect(await summed('W')).toMatchObject({ values: [7, 0, 0, 0, 8], next: '2024-02-11' });
  });

  test.each([undefined, 'W-THU'])('each weekly series keeps its own day, with the frequency %s', async (frequency) => {
    const { series, warnings } = await build(
      'id,date,y a,2024-01-04,1 a,2024-01-11,1 b,2024-01-04,1 c,2024-01-07,1 c,2024-01-14,1',
      { frequency },
    );
    expect(series.map(({ next }) => next)).toEqual(['2024-01-18', '2024-01-11', '2024-01-21']);
    expect(warnings).toEqual([expect.stringMatching(/not on Thursdays \(series "c" is on Sundays\)/)]);
  });

  test.each([
    ['2023-12-01 2024-01-01 2024-02-01', '2024-03-01'],
    ['2023-12-31 2024-01-31 2024-02-29', '2024-03-31'],
    ['2023-02-28 2023-03-30 2023-04-30', '2023-05-30'],
    ['2024-01-31 2024-02-29 2024-03-28 2024-04-30', '2024-05-31'],
    ['2024-01-01 2024-01-29 2024-02-26', '2024-03-25'],
    ['2023Q3 2023Q4', '2024-01-01'],
    ['202311 202312', '2024-01-01'],
    ['20240228 20240229', '2024-03-01'],
    ['1700000000 1700000060', '2023-11-14T22:15:20Z'],
    ['2024013122 2024013123', '2024-02-01T00:00:00'],
    ['202401312330 202401312345', '2024-02-01T00:00:00'],
    ['1700000000000000000 1700000060000000000', '2023-11-14T22:15:20Z'],
    ['45322 45323', '2024-02-02'],
    ['2021 2022', '2023-01-01'],
    ['10 15 20', '25'],
  ])('after %s comes %s', async (times, next) => {
    const { series } = await build(`date,y ${times.replace(/\S+/g, '$&,1')}`);
    expect(series).toMatchObject([{ values: times.split(' ').map(() => 1), next }]);
  });

  test.each(['day,y 20240130,1 20240131,2', 'order_date,y 45321,1 45322,2'])(
    'the dates of %s are found',
    async (rows) => {
      expect((await build(rows)).series).toMatchObject([{ values: [1, 2], next: '2024-02-01' }]);
    },
  );

  test('hours run on through a change of the clocks, and days follow the local calendar', async () => {
    const hours = 'at,y 2024-10-27T01:00,1 2024-10-27T02:00,2 2024-10-27T02:00,3 2024-10-27T03:00,4';
    await expect(build(hours)).rejects.toThrow(/duplicate time.*--time-zone/);
    const expected = [{ values: [1, 2, 3, 4], next: '2024-10-27T04:00:00+01:00' }];
    expect((await build(hours, { timeZone: 'Europe/Paris' })).series).toMatchObject(expected);
    const stamped =
      'at,y 2024-10-27T01:00+02:00,1 2024-10-27T02:00+02:00,2 2024-10-27T02:00+01:00,3 2024-10-27T03:00+01:00,4';
    expect((await build(stamped)).series).toMatchObject(expected);
    const days = await build('at,y 2024-03-09T00:00-05:00,1 2024-03-10T00:00-05:00,2 2024-03-11T00:00-04:00,3');
    expect([days.layout.frequency, days.series[0].next]).toEqual(['D', '2024-03-12']);
    await expect(build(hours, { timeZone: 'Mars/Base' })).rejects.toThrow(/unknown zone "Mars\/Base"/);
  });

  test('a model trained in winter reads daily data from summer', async () => {
    const { like } = await build('at,y 2024-01-01T00:00+01:00,1 2024-01-02T00:00+01:00,2');
    expect(await like('at,y 2024-03-31T00:00+01:00,1 2024-04-01T00:00+02:00,2')).toMatchObject([
      { values: [1, 2], next: '2024-04-02' },
    ]);
    expect(
      await like({ kind: 'series', series: [{ start: '2024-07-01T00:00+02:00', values: Float64Array.of(1) }] }),
    ).toMatchObject([{ next: '2024-07-02' }]);
  });

  test('constant, zero and one-point series stay, and empty ones are reported', async () => {
    const { series, warnings } = await build('id,t,y c,1,5 c,2,5 z,1,0 z,2,0 one,2,7 late,1, late,2,3 none,1,');
    expect(series.map(({ values }) => values)).toEqual([[5, 5], [0, 0], [7], [NONE, 3]]);
    expect(warnings).toEqual(['these series have no values, and are left out: "none"']);
  });

  test('an id that names rows is pointed out', async () => {
    const rows = 'id,date,y 1,2024-01-01,5 2,2024-01-02,6 3,2024-01-03,7';
    expect((await build(rows)).series).toMatchObject([{ values: [5, 6, 7] }]);
    await expect(build(rows, { idColumn: 'id' })).rejects.toThrow(/no series has two different times.*--id/);
    expect((await build(rows, { idColumn: 'id', frequency: 'D' })).warnings[0]).toMatch(
      /3 of 3 series have one point.*--id/,
    );
  });

  test.each([
    ['id,date,y a,2024-01-01,1 a,2024-01-02,inf', {}, /series "a": "y" is Infinity at 2024-01-02/],
    ['date,y 2024-01-01,1 2024-01-02,x', {}, /column "y", row 2: "x" is not a number/],
    ['date,y 2024-01-01,1 ,2 2024-01-03,3', {}, /"date", row 2: the time is missing/],
    ['id,t,y a,1,1 a,2,1 ,3,1', {}, /"id", row 3: the id of the series is missing/],
    ['id,t,a,b x,1,1,5 x,2,3,7', {}, /--target.*valid choices: "a", "b"/],
    ['t,y,p 1,1,1 2,2,2', { known: ['q'] }, /--known.*"q"; valid choices: "p"/],
    ['t,y,p 1,1,1 2,2,2', { known: ['p'], past: ['p'] }, /already named in known/],
    ['t,y,p 1,1,1 2,2,2', { statics: ['p'] }, /"p" is both "1" and "2"/],
    ['t,y 1,1 2,2', { layout: 'tall' }, /valid choices: "long", "wide", "rows", "grid", "records"/],
    [
      'at,y 2024-01-01T00:00,1 2024-01-01T00:01,1 2042-01-01T00:02,1',
      { frequency: 'min' },
      /3 rows would become .* 2042-01-01T00:02:00 \(row 3\)/,
    ],
    ['at,y 2024-01-01,1 9024-01-01,1', { frequency: 's' }, /--max-rows/],
  ])('%s is refused', (content, layout, message) => expect(build(content, layout)).rejects.toThrow(message));
});

describe('layouts', () => {
  const expected = [
    { id: 'a', values: [1, 2, 3, 4], next: '2024-01-05' },
    { id: 'NA', values: [5, 6], next: '2024-01-03' },
  ];
  const long =
    'shop,day,sold a,2024-01-02,2 NA,2024-01-01,5 a,2024-01-01,1 a,2024-01-03,3 a,2024-01-04,4 NA,2024-01-02,6';
  const layouts = {
    long,
    wide: 'day,a,NA 2024-01-01,1,5 2024-01-02,2,6 2024-01-03,3, 2024-01-04,4,',
    rows: 'shop,2024-01-01,2024-01-02,2024-01-03,2024-01-04 a,1,2,3,4 NA,5,6,,',
    records:
      '{"item_id":"a","start":"2024-01-01","target":[1,2,3,4]} {"item_id":"NA","start":"2024-01-01","target":[5,6]}',
  };

  test.each(Object.entries(layouts))('%s is recognised, and its model reads the others', async (name, content) => {
    const { series, layout, like } = await build(content, { frequency: 'D' });
    expect([layout.layout, series]).toMatchObject([name, expected]);
    for (const other of Object.values(layouts)) {
      // Without the target's column, the others must not be taken for series.
      if (name === 'long' && other === layouts.wide) await expect(like(other)).rejects.toThrow(/unknown column "sold"/);
      else expect(await like(other)).toMatchObject(expected);
    }
  });

  test('rows with counted names have step numbers, and their other columns are static', async () => {
    const { series, layout } = await build('V1,kind,V2,V3,V4,V5 H1,x,1,2,3,4 H2,y,5,6,,', { frequency: 'h' });
    expect(series).toMatchObject([
      { id: 'H1', next: '4', statics: [1] },
      { id: 'H2', values: [5, 6], statics: [2] },
    ]);
    expect(layout).toMatchObject({ frequency: 'h', idColumn: 'V1' });
  });

  test.each([
    'day,hr,y 2024-01-01,22,1 2024-01-01,23,2 2024-01-02,0,3',
    'Date,Time,y 2024-01-01,10:00PM,1 2024-01-01,11:00PM,2 2024-01-02,12:00AM,3',
    'year,month,day,hour,y 2024,1,1,22,1 2024,1,1,23,2 2024,1,2,0,3',
  ])('the time may be in several columns: %s', async (content) => {
    expect((await build(content)).series).toMatchObject([{ values: [1, 2, 3], next: '2024-01-02T01:00:00', past: [] }]);
  });

  test('the id may be in several columns, which are then static', async () => {
    const { series } = await build('store,sku,t,y 1,a,1,5 1,b,1,6 2,a,1,7', {
      idColumn: 'store,sku',
      categorical: ['store'],
    });
    expect(series).toMatchObject([
      { id: '1/a', statics: [1, 1] },
      { id: '1/b', statics: [1, 2] },
      { id: '2/a', statics: [2, 1] },
    ]);
  });

  test('several targets end together, and come in records as covariates', async () => {
    const { series, like } = await build('t,a,b 1,1,4 2,2, 3,,', { targets: ['B', 'a'] });
    expect(series.map(({ values }) => values)).toEqual([
      [4, NONE],
      [1, 2],
    ]);
    const record = { values: Float64Array.of(7), covariates: [numberColumn('a', [8])] };
    expect(await like({ kind: 'series', series: [record] })).toMatchObject([{ values: [7] }, { values: [8] }]);
    await expect(like({ kind: 'series', series: [{ values: record.values }] })).rejects.toThrow(/lacks the target "a"/);
  });

  test("GluonTS's fields take their parts, and matrices stack in the order named", async () => {
    const line = (shift, matrix) =>
      JSON.stringify({
        start: '2024-01',
        target: [1, 2, 3],
        feat_static_cat: [shift],
        feat_dynamic_real: matrix,
        extra: [7, 8, 9, shift],
      });
    const byChannel = [
      [1, 2, 3, 4],
      [5, 6, 7, 8],
    ];
    const byTime = [
      [1, 5],
      [2, 6],
      [3, 7],
      [4, 8],
    ];
    for (const matrix of [byChannel, byTime]) {
      const { series, schema } = await build(`${line(0, matrix)} ${line(4, matrix)}`, {
        frequency: 'M',
        known: ['extra', 'feat_dynamic_real'],
      });
      expect(series[1]).toMatchObject({ next: '2024-04-01', known: [[7, 8, 9, 4], ...byChannel], statics: [2] });
      expect(schema.statics).toEqual([{ name: 'feat_static_cat[0]', categories: ['0', '4'] }]);
    }
    const square = '{"target":[[1,2],[3,4]],"id":"a"}';
    await expect(build(square)).rejects.toThrow(/either axis could be time/);
    expect((await build(square, { matrixLayout: 'time-by-channel' })).series).toMatchObject([
      { values: [1, 3] },
      { values: [2, 4] },
    ]);
  });

  const SHOPS = [
    {
      id: 'NA',
      values: [1.5, 2, 3],
      next: '2024-02-02',
      past: [
        [9, 8, 7],
        [1, 0, 1],
      ],
    },
    {
      id: 'EU',
      values: [4, 5, 6],
      next: '2024-02-02',
      past: [
        [6, 5, 5],
        [0, 1, 1],
      ],
    },
  ];

  test.each(['index.parquet', 'text.parquet', 'merged.xlsx', 'lists.parquet'])(
    "pandas's shops-%s gives the same series, also to a model of a long table",
    async (name) => {
      const bytes = readFileSync(fixture(`shops-${name}`));
      expect((await build(bytes, { idColumn: 'shop', targets: ['sold'] })).series).toMatchObject(SHOPS);
      const long = 'shop,day,sold,price,visits a,2024-01-01,1,1,1 a,2024-01-02,2,2,2';
      const { inputs, like } = await build(long, { idColumn: 'shop', targets: ['sold'] });
      const { table } = await read(bytes, { columns: inputs });
      expect(await like({ kind: 'table', table })).toMatchObject(SHOPS);
    },
  );

  test.each(['arrow', 'parquet'])('the matrices that GluonTS flattens in %s get their shapes back', async (format) => {
    const { series } = await build(readFileSync(fixture(`shops-gluonts.${format}`)), { frequency: 'D' });
    expect(series).toMatchObject(SHOPS);
  });

  test('the row labels of a saved data frame are neither a covariate nor a series', async () => {
    const { series, warnings } = await build(',day,sold 7,2024-01-01,1 3,2024-01-02,2');
    expect(series).toMatchObject([{ values: [1, 2], past: [] }]);
    expect(warnings).toEqual(['these fields are left out, as they only number the rows: "index"']);
  });

  test("fev's lists of times are read", async () => {
    const { series, layout } = await build(readFileSync(fixture('fev.parquet')));
    expect(layout).toMatchObject({ frequency: 'ME', past: ['price'], statics: ['shop'] });
    expect(series[1]).toEqual({
      id: 'b',
      values: [5, 6, 7],
      next: '2024-05-31',
      known: [],
      past: [[5, 4, 3]],
      statics: [2],
    });
  });
});

describe('covariates', () => {
  const training =
    'id,t,y,deal,temp,region,same a,1,1,none,5,west,0 a,2,2,half,6,west,0 b,1,3,half,7,east,0 b,2,4,half,8,,0';

  test('those not named are static or past', async () => {
    const { schema, inputs, warnings } = await build(training, { known: ['deal'] });
    expect(schema).toMatchObject({
      known: [{ name: 'deal', categories: ['half', 'none'] }],
      past: [{ name: 'temp' }],
      statics: [{ name: 'region' }],
    });
    expect(inputs.map(({ name, type }) => `${name} ${type}`)).toEqual([
      'id text',
      't number',
      'y number',
      'deal text',
      'temp number',
      'region text',
    ]);
    expect(warnings).toEqual(['these fields are left out, as they never vary: "same"']);
  });

  test('rows with no target are the future, and a new category is unknown', async () => {
    const { like, warnings } = await build(training, { known: ['deal'] });
    expect(await like('REGION,id,t,y,deal,temp north,c,5,9,none,1 north,c,6,,free,2 north,c,7,,half,')).toEqual([
      { id: 'c', values: [9], next: '6', known: [[2, 0, 1]], past: [[1]], statics: [0] },
    ]);
    expect(warnings).toContainEqual(expect.stringMatching(/"free" of "deal" in series "c" was not seen/));
    expect(await like('t,y,deal,region 1,,half,west')).toMatchObject([{ values: [], next: '1', statics: [2] }]);
    await expect(like('id,t,y c,1,1')).rejects.toThrow(/series "c": lacks the known covariate "deal"/);
  });
});

describe('generated series', () => {
  test('are level, trend, season and effects added up', () => {
    const effects = {
      known: { effect: 10, future: 2 },
      past: { effect: 3, lag: 2 },
      statics: { effect: 50, groups: 2 },
    };
    const [, { values, covariates }] = generateSeries({
      count: 2,
      length: 30,
      level: 5,
      trend: 2,
      seasons: [],
      noise: 0,
      ...effects,
    });
    const [promotion, signal] = covariates.map((column) => column.values);
    expect([promotion.length, signal.length]).toEqual([32, 30]);
    for (let t = 2; t < 30; t++) expect(values[t]).toBeCloseTo(5 + 2 * t + 50 + 10 * promotion[t] + 3 * signal[t - 2]);
    const [wave] = generateSeries({ length: 8, level: 0, noise: 0, seasons: [{ period: 4, amplitude: 2 }] });
    expect([Math.hypot(wave.values[0], wave.values[1]), wave.values[5] - wave.values[1]]).toEqual([
      expect.closeTo(2),
      expect.closeTo(0),
    ]);
    const noisy = generateSeries({ length: 5000, level: 0, seasons: [], noise: 2, gaps: 0.2 })[0].values.filter(
      (value) => !Number.isNaN(value),
    );
    expect(noisy.length / 5000).toBeCloseTo(0.8, 1);
    expect(Math.hypot(...noisy) / Math.sqrt(noisy.length)).toBeCloseTo(2, 1);
  });

  test('are the same as records and as a shuffled long table', () => {
    const frequencies = fc.constantFrom('10min', 'h', 'D', 'B', 'W', 'MS', 'QS', 'YS');
    const property = fc.property(
      fc.nat(),
      frequencies,
      fc.constantFrom(undefined, 'Asia/Tokyo'),
      (seed, frequency, timeZone) => {
        const effects = {
          known: { effect: 1, future: 2 },
          past: { effect: 1, lag: 1 },
          statics: { effect: 1, groups: 2 },
        };
        const series = generateSeries({ seed, count: 3, length: [6, 12], gaps: 0.2, ...effects });
        const { set } = buildSeriesSet({ kind: 'series', series }, { frequency, timeZone });
        const ordered = seriesToTable(set);
        const table = takeRows(ordered, new Random(seed).permutation(ordered.rowCount));
        const again = buildSeriesSet({ kind: 'table', table }, { known: ['promotion'] }).set;
        expect({ ...again, series: again.series.toSorted((a, b) => a.id.localeCompare(b.id)) }).toEqual(set);
      },
    );
    fc.assert(property, PROPERTY);
  });
});

test('any table and layout give regular finite series, or a message', () => {
  const names = ['id', 'date', 'y', 'hour', 'start', 'x'];
  const cells = [
    fc.integer({ min: -1, max: 4 }),
    fc.constantFrom('a', 'b', null),
    fc.constantFrom('2024-01-31', '2024-02-29', '2024-03-02T10:00', '2024-03-31T02:30+02:00'),
    fc.constantFrom(1.5, Infinity, 1e15, 1e300, null, true),
    fc.array(fc.nat(3), { maxLength: 3 }),
    fc.array(fc.array(fc.nat(3), { maxLength: 2 }), { maxLength: 3 }),
    fc.array(fc.constantFrom('2024-01-01', '2024-01-02'), { maxLength: 3 }),
  ];
  const tables = fc
    .dictionary(fc.constantFrom(...names), fc.constantFrom(...cells), { minKeys: 1 })
    .chain((kinds) => fc.array(fc.record(kinds), { maxLength: 5 }));
  const [name, some] = [fc.constantFrom(...names), (...values) => fc.constantFrom(...values)];
  const list = fc.array(name, { maxLength: 2 });
  const settings = {
    targets: list,
    known: list,
    statics: list,
    idColumn: name,
    timeColumn: name,
    timeOfDayColumn: name,
    frequency: some('h', 'B', 'W', 'ME', 'step'),
    aggregate: some('sum'),
    timeZone: some('Europe/Berlin'),
    layout: some('long', 'wide', 'rows', 'records'),
  };
  const layouts = fc
    .tuple(fc.record(settings), fc.subarray(Object.keys(settings), { maxLength: 3 }))
    .map(([all, keys]) => Object.fromEntries(keys.map((key) => [key, all[key]])));
  const property = fc.property(tables, tables, layouts, (first, second, given) => {
    try {
      const { set, layout } = buildSeriesSet({ kind: 'table', table: tableFromRows(first) }, given);
      for (const { values, next } of summary(set))
        expect(`${next} ${values.map(Math.abs).includes(Infinity)}`).toMatch(/^[\d:TZ+-]+ false$/);
      readSeriesLike({ kind: 'table', table: tableFromRows(second) }, layout, set.schema);
    } catch (error) {
      if (!(error instanceof FitserveError)) throw error;
    }
  });
  fc.assert(property, { ...PROPERTY, numRuns: 4 * PROPERTY.numRuns });
});
