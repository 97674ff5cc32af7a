import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readSeriesLike } from '../../../models/data/series/request.js';
import { formatTimes } from '../../../models/data/series/times.js';
import { parseTime } from '../../../models/data/text/parse-time.js';
import { Random } from '../../../models/support/random.js';
import { properties } from '../../hardening/properties.js';
import { predict, train } from '../tasks/forecasting/support.js';
import { build, csv, DAY, datasetOf, date, range } from './series-support.js';

const two = (number) => String(number).padStart(2, '0');
const local = (language, options) => {
  const format = new Intl.DateTimeFormat(language, { ...options, timeZone: 'UTC' });
  return ({ time }) => format.format(time);
};

/** A step's time in parts. The ISO week is that of the Thursday. */
function partsOf(time) {
  const [at, thursday] = [new Date(time), new Date(time + 3 * DAY)];
  const weekYear = thursday.getUTCFullYear();
  const week = Math.floor((time + 3 * DAY - Date.UTC(weekYear, 0, 1)) / (7 * DAY)) + 1;
  const [y, m, d, h] = [at.getUTCFullYear(), at.getUTCMonth() + 1, at.getUTCDate(), at.getUTCHours()];
  return { time, y, m, d, h, q: Math.ceil(m / 3), weekYear, week };
}

const iso = ({ time }) => date(time);
const monthName = (language, month = 'long') => local(language, { month });

/**
 * For each frequency: its steps, its spellings in one cell, its spellings in two columns (a coarse and a fine one),
 * and those of the latter that also make a grid.
 */
const CALENDARS = {
  month: {
    at: (year, i) => Date.UTC(year, 3 + i, 1),
    cells: [
      iso,
      ({ y, m }) => `${y}-${two(m)}`,
      ({ y, m }) => `${y}${two(m)}`,
      ({ y, m }) => `${y}M${two(m)}`,
      ({ y, m }) => `${two(m)}/${y}`,
      ...['en', 'de', 'fr', 'es', 'pl', 'ru', 'hu'].map((language) =>
        local(language, { month: 'long', year: 'numeric' }),
      ),
      (parts) => `${monthName('fr', 'short')(parts)}-${two(parts.y % 100)}`,
    ],
    pairs: [
      ['year', 'month', ({ y }) => y, ({ m }) => m],
      ['Jahr', 'Monat', ({ y }) => y, monthName('de')],
      ['año', 'mes', ({ y }) => y, monthName('es', 'short')],
      ['Year', 'Period', ({ y }) => y, ({ m }) => `M${two(m)}`],
    ],
    order: ({ m }) => m,
  },
  quarter: {
    at: (year, i) => Date.UTC(year, 3 + 3 * i, 1),
    cells: [
      iso,
      ({ y, q }) => `${y}Q${q}`,
      ({ y, q }) => `Q${q} ${y}`,
      ({ y, q }) => `${y}-T${q}`,
      ({ y, q }) => `${q}Q${two(y % 100)}`,
      ({ y, q }) => `${q}. Quartal ${y}`,
    ],
    pairs: [
      ['year', 'quarter', ({ y }) => y, ({ q }) => `Q${q}`],
      ['année', 'trimestre', ({ y }) => y, ({ q }) => `T${q}`],
    ],
    order: ({ q }) => q,
  },
  week: {
    at: (year, i) => Date.UTC(2018, 8, 3) + (52 * (year - 2018) + i) * 7 * DAY,
    cells: [
      iso,
      ({ weekYear, week }) => `${weekYear}-W${two(week)}`,
      ({ weekYear, week }) => `${weekYear}${two(week)}`,
      ({ weekYear, week }) => `${weekYear}-${two(week)}`,
      ({ weekYear, week }) => `KW ${week} ${weekYear}`,
    ],
    pairs: [
      ['iso_year', 'week_of_year', ({ weekYear }) => weekYear, ({ week }) => week],
      ['år', 'vecka', ({ weekYear }) => weekYear, ({ week }) => `v${week}`],
    ],
  },
  year: {
    at: (year, i) => Date.UTC(year - 40 + i, 0, 1),
    cells: [iso, ({ y }) => `${y}-${two((y + 1) % 100)}`, ({ y }) => `${y}/${y + 1}`],
    names: [({ y }) => y, ({ y }) => `X${y}`, ({ y }) => `${y} [YR${y}]`],
    pairs: [],
  },
  day: {
    at: (year, i) => Date.UTC(year, 11, 10 + i),
    cells: [
      iso,
      ({ y, m, d }) => `${y}${two(m)}${two(d)}`,
      ({ y, m, d }) => `${d}.${m}.${y}`,
      ...['en', 'de', 'es', 'fr', 'ru'].map((language) => local(language, { dateStyle: 'full' })),
    ],
    pairs: [],
  },
  hour: {
    at: (year, i) => Date.UTC(year, 4, 20, i),
    cells: [({ time, h }) => `${date(time)}T${two(h)}:00`, ({ y, m, d, h }) => `${d}/${two(m)}/${y} ${two(h)}.00.00`],
    pairs: [
      ['Date', 'Time', iso, ({ h }) => `${two(h)}:00`],
      ['Datum', 'Stunde', iso, ({ h }) => `${h}:00-${h + 1}:00`],
    ],
    order: ({ h }) => h,
  },
};

/** Every way to write the series, each as rows of cells. */
function tablesOf({ cells, pairs, names = [], order }, steps, series) {
  const long = (header, spell) => [
    ['shop', ...header, 'sold'],
    ...series.flatMap(({ id, values }) => steps.map((step, i) => [id, ...spell(step), values[i]])),
  ];
  const total = (values) => values.reduce((sum, value) => sum + value);
  const rows = (spell) => [
    ['shop', ...steps.map(spell), 'Total', 'Notes'],
    ...series.map(({ id, values }, i) => [id, ...values, total(values), i ? 'new' : '']),
  ];
  const grid = (name, ofRow, ofColumn, sorted) => {
    const [keys, columns] = [[...new Set(sorted.map(ofRow))], [...new Set(sorted.map(ofColumn))]];
    if (typeof columns[0] === 'number') columns.sort((a, b) => a - b);
    const stepAt = new Map(steps.map((step, i) => [`${ofRow(step)} ${ofColumn(step)}`, i]));
    const line = (values, key) => columns.map((column) => values[stepAt.get(`${key} ${column}`)] ?? '');
    return [
      ['shop', name, ...columns],
      ...series.flatMap(({ id, values }) => keys.map((key) => [id, key, ...line(values, key)])),
    ];
  };
  const byPart = order && steps.toSorted((a, b) => order(a) - order(b));
  return [
    ...cells.flatMap((spell) => [
      long(['when'], (step) => [spell(step)]),
      [
        ['when', ...series.map(({ id }) => id)],
        ...steps.map((step, i) => [spell(step), ...series.map(({ values }) => values[i])]).reverse(),
      ],
      rows(spell),
    ]),
    ...names.map(rows),
    ...pairs.flatMap(([coarseName, fineName, coarse, fine]) => [
      long([coarseName, fineName], (step) => [coarse(step), fine(step)]),
      ...(order ? [grid(coarseName, coarse, fine, byPart)] : []),
      ...(order && coarse !== iso ? [grid(fineName, fine, coarse, byPart)] : []),
    ]),
  ];
}

test.each(Object.entries(CALENDARS))(
  'series by %s, in every layout and spelling, give one forecast',
  async (name, calendar) => {
    const property = fc.asyncProperty(fc.nat(), fc.integer({ min: 2001, max: 2024 }), async (seed, year) => {
      const random = new Random(seed);
      const length = 40 + (seed % 9);
      const steps = range(length, (i) => partsOf(calendar.at(year, i)));
      const series = ['north', 'south'].map((id) => ({
        id,
        values: range(length, () => Math.round(100 + 50 * random.uniform())),
      }));
      const times = [length, length + 1].map((i) =>
        new Date(calendar.at(year, i)).toISOString().slice(0, name === 'hour' ? 19 : 10),
      );
      let first: unknown;
      for (const [index, table] of tablesOf(calendar, steps, series).entries()) {
        const separator = [',', ';', '\t'][(seed + index) % 3];
        const text = table
          .map((row) => row.map((cell) => (String(cell).includes(',') ? `"${cell}"` : cell)).join(separator))
          .join('\n');
        const head = text.slice(0, 200);
        const saved = await train('theta', await datasetOf(text), { horizon: 2 }).catch((error) =>
          expect.fail(`${error.message}\n${head}`),
        );
        const forecasts = await predict(saved, await datasetOf(text, { columns: saved.signature.inputs }));
        const answer = forecasts.map(({ id, times, mean }) => ({ id, times, mean: [...mean] }));
        first ??= answer.map(({ mean }, i) => ({ id: series[i].id, times, mean }));
        expect(answer, head).toEqual(first);
      }
    });
    await fc.assert(property, { ...properties(1), endOnFailure: true });
  },
);

describe('periods', () => {
  const byYear = (header, parts, years = [2021, 2022]) =>
    csv(
      `${header},y`,
      years.flatMap((year) => parts.map((part) => `${part(year)},1`)),
    );
  const counted = (count, spell) => range(count, (i) => (year) => spell(year, i + 1));

  test.each([
    ['a,b', 4, {}, '2023-01-01', 'QS', /"b" is taken to count quarters/],
    ['a,b', 2, {}, '2023-01-01', '2QS', /"b" is taken to count half/],
    ['a,b', 12, {}, '2023-01-01', 'MS'],
    ['a,b', 52, {}, '2023-01-02', 'W-MON', /weeks/],
    ['a,b', 365, {}, '2023-01-01', 'D', /days/],
    ['a,b', 4, { frequency: 'QS' }, '2023-01-01', 'QS'],
    ['b,a', 12, {}, '2023-01-01', 'MS'],
  ])('--time %s with %i parts a year and %o', async (timeColumn, count, more, next, frequency, warning) => {
    const { series, layout, warnings } = await build(
      byYear(
        'a,b',
        counted(count, (year, part) => `${year},${part}`),
      ),
      { timeColumn, ...more },
    );
    expect([series[0].values.length, series[0].next[0], layout.frequency]).toEqual([2 * count, next, frequency]);
    expect(warnings).toEqual(warning ? [expect.stringMatching(warning)] : []);
  });

  test.each([
    ['a,b', 13, /"b" counts neither the quarters, months, weeks nor days/],
    ['year,week', 53, /2021-53, which does not exist; weeks are those of ISO 8601/],
    ['year,month', 13, /2021-13, which does not exist/],
  ])('%s with %i parts a year is refused', (timeColumn, count, message) =>
    expect(
      build(
        byYear(
          timeColumn,
          counted(count, (year, part) => `${year},${part}`),
        ),
        { timeColumn },
      ),
    ).rejects.toThrow(message),
  );

  test.each([
    ['t', '20233 20234 20241 20242', '2024-07-01'],
    ['time', '2023.833 2023.917', '2024-01-01'],
    ['period', 'H2-2022 H1-2023', '2023-07-01'],
    ['month', '2023.09 2023.10', '2023-11-01'],
    ['Monat', '12.2019 01.2020', '2020-02-01'],
    ['month', '2011-12 2012-01', '2012-02-01'],
    ['week', '2024-01-01/2024-01-07 2024-01-08/2024-01-14', '2024-01-15'],
    ['year', 'FY2022 FY2023', '2024-01-01'],
    ['week', '202052 202053', '2021-01-04'],
    ['t', '200011 200012 200013', '200014'],
  ])('in %s, after %s comes %s', async (name, times, next) => {
    expect(
      (
        await build(
          csv(
            `${name},y`,
            times.split(' ').map((time) => `${time},1`),
          ),
        )
      ).series[0].next,
    ).toEqual([next]);
  });

  test.each([
    ['fiscal_year,qtr,y FY2022,Q3,1 FY2022,Q4,2', '2023-01-01'],
    ['rok,kwartał,y 2022,II,1 2022,III,2', '2022-10-01'],
    ['year,day_of_year,y 2024,59,1 2024,60,2', '2024-03-01'],
    ['order_year,order_month,y 2023,11,1 2023,12,2', '2024-01-01'],
    ['ds,y 45292.375,1 45292.5,2', '2024-01-01T15:00:00'],
    ['time,y 45292,1 45299,2', '2024-01-15'],
    ['Month,Year,y Nov,2023,1 Dec,2023,2', '2024-01-01'],
    ['date,time,y 2024-01-01,0,1 2024-01-01,1200,1 2024-01-02,0,1 2024-01-02,1200,1', '2024-01-03T00:00:00'],
    ['date,time,y 2024-01-01,6.30,1 2024-01-01,18.30,1 2024-01-02,6.30,1 2024-01-02,18.30,1', '2024-01-03T06:30:00'],
    ['item,01/01/2023,01/02/2023,01/03/2023 a,1,2,3', '2023-04-01'],
    ['item,03/06/2023,03/07/2023,03/08/2023 a,1,2,3', '2023-03-09'],
    ['item,2023,2022,2021 a,1,2,3 b,4,5,6', '2024-01-01'],
    ['item,2000,2005,2010,2015 a,1,2,3,4 b,4,5,6,7', '2020-01-01'],
    [`item,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total a,${range(13)} b,${range(13)}`, '12'],
  ])('the times of %s are found', async (text, next) => {
    expect((await build(text.replaceAll(' ', '\n'))).series[0].next).toEqual([next]);
  });

  test.each([
    ['year,month,y 2023,May,1 2023,Juen,2 2023,July,3', /"month", row 2: "Juen" is not a part of a date/],
    ['week,y 202301,1 ,2 202303,3', /"week", row 2: the time is missing/],
  ])('a bad cell in %s is refused', (text, message) =>
    expect(build(text.replaceAll(' ', '\n'))).rejects.toThrow(message),
  );

  test('numbers of one year are months, and the other readings are named', async () => {
    const text = 't,y\n202301,1\n202302,2\n202303,3\n';
    expect(await build(text)).toMatchObject({
      series: [{ next: ['2023-04-01'] }],
      warnings: [expect.stringMatching(/--freq\) W or step/)],
    });
    expect((await build(text, { frequency: 'W' })).series[0].next).toEqual(['2023-01-23']);
    expect((await build(text, { frequency: 'step' })).series[0].next).toEqual(['202304']);
  });

  test('text that is not read as times is pointed out', async () => {
    const { warnings } = await build('season,y\nSpring 2023,1\nAutumn 2023,2\n');
    expect(warnings[0]).toMatch(/no column of times was found.*"Spring 2023" in "season"/);
  });

  test.each(['set-01', 'pro-12', 'led-1040', 'Order 1 May 2024', '2023-25'])('%s is no date', (text) =>
    expect(parseTime(text)).toBeUndefined(),
  );

  test('a year from July to June runs on into the next', async () => {
    const months = 'Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun';
    const { series, warnings } = await build(
      csv(`year,${months},Annual`, [`2021/22,${range(12)},66`, `2022/23,${range(12, (i) => i + 12)},210`]),
    );
    expect(series).toMatchObject([{ values: range(24), first: '2021-07-01', next: ['2023-07-01'] }]);
    expect(warnings.join('\n')).toMatch(/--layout\) wide\n.*run on into the next\n.*"Annual"/);
  });

  test('subtotals among the steps are left out, and a code tells the rows apart', async () => {
    const { series, schema } = await build(
      'sku,2023-11,2023-12,2023,2024-01,2024-02,Total 2024\n7,1,2,3,3,4,7\n9,5,6,11,7,8,15\n',
    );
    expect(series).toMatchObject([
      { id: '7', values: [1, 2, 3, 4] },
      { id: '9', values: [5, 6, 7, 8] },
    ]);
    expect(schema.statics).toEqual([]);
  });
});

describe('a model of 0.1 reads as it did', () => {
  const schemaOf = (unit) => ({
    frequency: { unit, multiple: 1 },
    targets: ['value'],
    known: [],
    past: [],
    statics: [],
  });
  const read = async (text, layout, unit) => {
    const { series, schema } = readSeriesLike(await datasetOf(text), layout, schemaOf(unit));
    return series.map((one) => [one.id, ...formatTimes(one, schema, one.values.length, 1)]);
  };

  test('quarters as months', async () => {
    const layout = { layout: 'long', timeColumn: 'year,quarter', targets: ['value'], frequency: 'MS' };
    expect(await read('year,quarter,value\n2022,3,1\n2022,4,1\n', layout, 'month')).toEqual([['0', '2022-05-01']]);
  });

  test('a grid as a series for each month', async () => {
    const layout = { layout: 'wide', timeColumn: 'Year', frequency: 'YS' };
    const found = await read('Year,Jan,Feb,Mar,Apr\n2021,1,2,3,4\n2022,1,2,3,4\n', layout, 'year');
    expect(found).toEqual(['Jan', 'Feb', 'Mar', 'Apr'].map((id) => [id, '2023-01-01']));
  });

  test('a sum with its gaps missing, and its partial month kept', async () => {
    const layout = { layout: 'long', timeColumn: 'day', targets: ['value'], frequency: 'MS', aggregate: 'sum' };
    const rows = range(95, (i) => `${date(Date.UTC(2024, 0, 1 + i))},1`).filter((row) => !row.startsWith('2024-02'));
    const { series } = readSeriesLike(await datasetOf(csv('day,value', rows)), layout, schemaOf('month'));
    expect([...series[0].values]).toEqual([31, Number.NaN, 31, 4]);
  });
});
