import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buildSeriesSet } from '../../../models/data/series/build.js';
import { calendarIndices } from '../../../models/data/series/calendar-features.js';
import { indexAt, timeAt } from '../../../models/data/series/times.js';
import { cyclesOf } from '../../../models/data/time/cycles.js';
import { defaultSeason, formatFrequency, parseFrequency } from '../../../models/data/time/frequency.js';
import { Random } from '../../../models/support/random.js';
import { build, csv, DAY, date, days, range, weekday } from './series-support.js';

const NONE = Number.NaN;
const MINUTE = 60_000;
const stamp = (time) => new Date(time).toISOString().slice(0, 19);
const dayOfMonth = (time) => new Date(time).getUTCDate();
const hour = (time) => (time % DAY) / (60 * MINUTE);
const every = (minutes, weeks) =>
  range((weeks * 7 * 1440) / minutes, (i) => Date.UTC(2024, 0, 1) + i * minutes * MINUTE);
const months = range(72, (i) => Date.UTC(2018, i, 1));

/** A frequency, all times of its grid, which of them are open, and its season. */
const SCHEDULES = [
  ['h Mon-Fri 09:00-17:00', every(60, 3), (t) => weekday(t) < 5 && hour(t) >= 9 && hour(t) < 17, 8],
  ['h Mon-Fri 00:00-24:00', every(60, 3), (t) => weekday(t) < 5, 24],
  ['h Mon-Sun 00:00-02:00,18:00-24:00', every(60, 2), (t) => hour(t) < 2 || hour(t) >= 18, 8],
  ['h Mon-Fri 09:30-16:30', every(30, 3), (t) => weekday(t) < 5 && hour(t) % 1 > 0 && hour(t) > 9 && hour(t) < 16, 7],
  [
    '30min Mon-Fri 09:00-12:00,13:00-17:00; Sat 09:00-12:00',
    every(30, 8),
    (t) => weekday(t) < 6 && hour(t) >= 9 && (hour(t) < 12 || (weekday(t) < 5 && hour(t) >= 13 && hour(t) < 17)),
    76,
  ],
  ['D Mon-Sat', days(40), (t) => weekday(t) < 6, 6],
  ['D Mon-Thu,Sun', days(40), (t) => weekday(t) < 4 || weekday(t) === 6, 5],
  ['D Mon,Wed,Fri', days(60), (t) => [0, 2, 4].includes(weekday(t)), 3],
  ['D Tue,Thu,Sat', days(60), (t) => [1, 3, 5].includes(weekday(t)), 3],
  ['D Sat-Sun', days(90), (t) => weekday(t) > 4, 2],
  ['SMS', days(300), (t) => [1, 15].includes(dayOfMonth(t)), 24],
  ['SME', days(300), (t) => dayOfMonth(t) === 15 || dayOfMonth(t + DAY) === 1, 24],
  ['SMS 5,20', days(300), (t) => [5, 20].includes(dayOfMonth(t)), 24],
  ['SMS 1,11,21', days(300), (t) => [1, 11, 21].includes(dayOfMonth(t)), 36],
  ['MS Apr-Oct', months, (t) => new Date(t).getUTCMonth() >= 3 && new Date(t).getUTCMonth() <= 9, 7],
];

describe('times that never occur', () => {
  test.each(SCHEDULES)('%s is found, and its forecasts fall on open times', async (name, grid, isOpen, season) => {
    const spell = /^[h3]/.test(name) ? stamp : date;
    const open = grid.filter(isOpen);
    const known = open.slice(0, -5);
    const { series, layout, schema, set } = await build(
      csv(
        'at,y',
        known.map((time, i) => `${spell(time)},${i}`),
      ),
      {},
      5,
    );
    expect(layout.frequency).toBe(name);
    expect(series).toMatchObject([{ values: range(known.length), next: open.slice(-5).map(spell) }]);
    expect([parseFrequency(name), defaultSeason(schema.frequency)]).toEqual([schema.frequency, season]);
    expect(Object.values(cyclesOf(schema.frequency))).toContain(season);
    const [weekdays] = calendarIndices(set.series[0], schema, 0, open.length, ['day_of_week']);
    expect([...weekdays]).toEqual(open.map(weekday));
    const later = grid.filter((time) => time >= open[0]);
    expect(later.map((time) => indexAt(set.series[0], schema, time))).toEqual(
      later.map((time) => open.findLastIndex((step) => step <= time)),
    );
    expect(timeAt({ ...set.series[0], start: open[3] }, schema, -3)).toBe(open[0]);
  });

  test.each([
    ['bh', 'h Mon-Fri 09:00-17:00'],
    ['2h 22-4', '2h Mon-Sun 00:00-04:00,22:00-24:00'],
    ['D sun-thu', 'D Mon-Thu,Sun'],
    ['D Mon-Fri', 'B'],
    ['SM', 'SME'],
    ['SMS-16', 'SMS 1,16'],
    ['ME Nov-Feb', 'ME Jan-Feb,Nov-Dec'],
  ])('%s is %s', (text, name) => expect(formatFrequency(parseFrequency(text))).toBe(name));

  test.each(['D Mon-Fry', 'h 25-26', 'W Mon', '2SMS', 'SMS 30,31', 's 9-17'])('%s is refused', (text) =>
    expect(() => parseFrequency(text)).toThrow(/unknown frequency/),
  );

  test('opening hours keep to local clocks when those change', async () => {
    const rows = days(26, Date.UTC(2024, 2, 4))
      .filter((t) => weekday(t) < 5)
      .flatMap((t) => [9, 10, 11].map((h) => `${stamp(t + h * 60 * MINUTE)},1`));
    const { series } = await build(csv('at,y', rows), { timeZone: 'Europe/Berlin' });
    expect(series[0].next).toEqual(['2024-04-01T09:00:00+02:00']);
  });

  test('pay days that move for a weekend keep their steps', async () => {
    const due = days(366).filter((t) => dayOfMonth(t) === 15 || dayOfMonth(t + DAY) === 1);
    const { series, layout } = await build(
      csv(
        'at,y',
        due.map((t, i) => `${date(t - Math.max(0, weekday(t) - 4) * DAY)},${i}`),
      ),
    );
    expect([layout.frequency, series]).toMatchObject(['SME', [{ values: range(24), next: ['2025-01-15'] }]]);
  });

  test('rows missing at random close nothing', () => {
    const property = fc.property(
      fc.nat(),
      fc.constantFrom(5, 60, 1440),
      fc.constantFrom(0.02, 0.2, 0.35),
      (seed, minutes, share) => {
        const random = new Random(seed);
        const times = Float64Array.from(
          every(minutes, minutes === 1440 ? 12 : 3).filter(() => random.uniform() > share),
        );
        const columns = [
          { type: 'time', name: 'at', values: times },
          { type: 'number', name: 'y', values: times },
        ];
        const { set } = buildSeriesSet({ kind: 'table', table: { rowCount: times.length, columns } }, {});
        expect(set.schema.frequency.open).toBeUndefined();
      },
    );
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  const sixDays = csv(
    'at,y',
    days(27)
      .filter((t) => weekday(t) < 6)
      .map((t) => `${date(t)},1`),
  );

  test('the guess is told, and the user has the last word', async () => {
    expect((await build(sixDays)).warnings).toEqual([expect.stringMatching(/"D Mon-Sat".*--absent\) missing or zero/)]);
    expect((await build(sixDays, { absent: 'closed' })).warnings).toEqual([]);
    for (const [absent, value] of [
      ['missing', NONE],
      ['zero', 0],
    ]) {
      const [{ values, next }] = (await build(sixDays, { absent })).series;
      expect([values[6], next]).toEqual([value, ['2024-01-28']]);
    }
    await expect(build(sixDays, { absent: 'none' })).rejects.toThrow(/"missing", "zero", "closed"/);
  });

  test('a later row at a closed time is left out', async () => {
    const { series, warnings } = await (await build(sixDays)).request(
      'at,y\n2024-12-21,1\n2024-12-22,9\n2024-12-23,2\n',
    );
    expect(series[0].values).toEqual([1, 2]);
    expect(warnings).toEqual([expect.stringMatching(/1 row\(s\) are outside the open times.*2024-12-22/)]);
  });

  test('when stated, each series has its own closed days, and future rows can skip a holiday', async () => {
    const shop = (id, isOpen) =>
      days(20)
        .filter(isOpen)
        .map((t) => `${id},${date(t)},1`);
    const rows = [...shop('a', () => true), ...shop('b', (t) => weekday(t) < 6)];
    const { request } = await build(csv('id,at,y', rows), { absent: 'closed' }, 3);
    const { closed } = await request(csv('id,at,y', [...rows, 'a,2024-01-21,', 'a,2024-01-23,']));
    expect(closed).toEqual([
      [false, true, false],
      [true, false, false],
    ]);
  });
});

describe('sums', () => {
  const DAILY = { frequency: 'D', aggregate: 'sum' };
  const log = csv('sku,at,y', [
    'a,2024-01-01T09:10,1',
    'a,2024-01-01T15:00,2',
    'a,2024-01-03T10:00,4',
    'a,2024-01-04T12:00,',
    'a,2024-01-05T17:30,1',
    'b,2024-01-02T11:11,5',
  ]);

  test('a log has zeros, and its series end together', async () => {
    const { series, layout, warnings, request } = await build(log, { ...DAILY, idColumn: 'sku' });
    expect(series).toMatchObject([{ values: [3, 0, 4, NONE, 1] }, { first: '2024-01-02', values: [5, 0, 0, 0] }]);
    expect([layout.absent, warnings]).toEqual(['zero', [expect.stringMatching(/count as zero.*--absent\) missing/)]]);
    expect((await request(log, { origin: '2024-01-07' })).series[1].values).toEqual([5, 0, 0, 0, 0, 0]);
    const unknown = await build(log, { ...DAILY, idColumn: 'sku', absent: 'missing' });
    expect(unknown.series[0].values).toEqual([3, NONE, 4, NONE, 1]);
  });

  test('readings that are summed have an outage, and no zeros', async () => {
    const rows = every(60, 1)
      .filter((t) => weekday(t) !== 2)
      .map((t) => `${stamp(t)},1`);
    expect((await build(csv('at,y', rows), DAILY)).series[0].values).toEqual([24, 24, NONE, 24, 24, 24, 24]);
  });

  test('an empty cell of a pivot table is zero on request', async () => {
    const text = 'sku,2024-01,2024-02,2024-03,2024-04\na,1,,2,3\nb,,4,,\n';
    expect((await build(text, { absent: 'zero' })).series).toMatchObject([
      { values: [1, 0, 2, 3] },
      { values: [0, 4, 0, 0] },
    ]);
  });

  test.each([
    ['MS', days(95), [31, 29, 31], /last step, 2024-04-01, is only partly there/],
    ['ME', days(120), [31, 29, 31], /last step, 2024-04-30/],
    ['MS', days(121), [31, 29, 31, 30]],
    ['MS', days(121).slice(20), [NONE, 29, 31, 30], /first step, 2024-01-01/],
    ['MS', days(182).filter((t) => weekday(t) < 5), [23, 21, 21, 22, 23, 20]],
    ['W', days(27), [7, 7, 7], /last step, 2024-01-28/],
    ['SME', days(50), [15, 16, 15], /last step, 2024-02-29/],
    ['QS', months.slice(0, 11), [3, 3, 3], /last step, 2018-10-01/],
    ['QS', months.slice(0, 12), [3, 3, 3, 3]],
    [
      'D',
      every(60, 1)
        .slice(0, 84)
        .filter((t) => hour(t) >= 9 && hour(t) < 17),
      [8, 8, 8],
      /last step, 2024-01-04/,
    ],
  ])('a step of %s counts only when it is whole (%#)', async (frequency, times, values, warning) => {
    const { series, warnings } = await build(
      csv(
        'at,y',
        times.map((t) => `${stamp(t)},1`),
      ),
      { frequency, aggregate: 'sum' },
    );
    expect([series[0].values, warnings]).toEqual([values, warning ? [expect.stringMatching(warning)] : []]);
  });

  test("a log's partial month is left out for every item", async () => {
    const random = new Random(1);
    const rows = range(600, () => `fast,${stamp(Date.UTC(2024, 0, 1) + Math.floor(random.uniform() * 125 * DAY))},1`);
    const { series } = await build(csv('id,at,y', [...rows, 'slow,2024-02-14T10:00:00,3']), {
      frequency: 'MS',
      aggregate: 'sum',
    });
    expect(series).toMatchObject([{ next: ['2024-05-01'] }, { values: [3, 0, 0], next: ['2024-05-01'] }]);
  });
});

describe('a covariate of one value or blank', () => {
  const table = (mark) =>
    csv(
      't,y,deal',
      range(9, (t) => `${t},${t < 7 ? t : ''},${t % 3 === 1 ? mark : ''}`),
    );

  test.each([
    ['1', 1],
    ['TRUE', 1],
    ['20', 20],
  ])('%s or blank has zeros', async (mark, value) => {
    const { series, warnings, request } = await build(table(mark), { known: ['deal'] }, 2);
    expect(series[0].known).toEqual([range(9, (t) => (t % 3 === 1 ? value : 0))]);
    expect(warnings).toEqual([expect.stringMatching(/"deal" has one value.*count as 0/)]);
    expect(await request('t,y,deal\n1,5,\n2,,\n3,,\n')).toMatchObject({
      series: [{ known: [[0, 0, 0]] }],
      warnings: [],
    });
  });

  test('is not taken for one that never varies', async () => {
    expect((await build(table('1'), { targets: ['y'] })).schema.past).toEqual([{ name: 'deal', flag: true }]);
    expect((await build(table('x'), { targets: ['y'] })).schema.past).toEqual([{ name: 'deal', categories: ['x'] }]);
  });
});
