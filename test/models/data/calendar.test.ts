import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { tableFromRows } from '../../../models/data/rows.js';
import { buildSeriesSet } from '../../../models/data/series/build.js';
import { calendarFeatures, calendarIndices } from '../../../models/data/series/calendar-features.js';
import { formatTimes, indexAt, sliceSeries, timeAt } from '../../../models/data/series/times.js';
import { defaultSeason, formatFrequency, parseFrequency } from '../../../models/data/time/frequency.js';
import { fixture, PROPERTY } from './support.js';

// Times by pandas, and seasons and features by GluonTS: see bench/peers/data_fixtures.py.
const CALENDARS = JSON.parse(readFileSync(fixture('calendars.json'), 'utf8'));

function startingAt(start, frequency, timeZone) {
  const { set } = buildSeriesSet(
    { kind: 'series', series: [{ start, values: new Float64Array(3) }] },
    { frequency, timeZone },
  );
  return [set.series[0], set.schema] as const;
}

describe.each(CALENDARS)('$frequency', ({ frequency, times, season, features }) => {
  test('has the times of pandas, and the season and features of GluonTS', () => {
    const [series, schema] = startingAt(times[0], frequency);
    expect(
      formatTimes(series, schema, 0, times.length).map((time) => (time.length > 10 ? time : `${time}T00:00:00`)),
    ).toEqual(times);
    expect(defaultSeason(schema.frequency)).toBe(season);
    const close = features.map((values) => values.map((value) => expect.closeTo(value, 4)));
    expect(calendarFeatures(series, schema, 0, times.length).map((values) => [...values])).toEqual(close);
  });

  test('is inferred from times with a gap, in any order', () => {
    const rows = times.map((time, y) => ({ time, y })).filter(({ y }) => y !== 3);
    const { set, layout } = buildSeriesSet({ kind: 'table', table: tableFromRows(rows.reverse()) }, {});
    expect(layout.frequency).toBe(frequency);
    expect([...set.series[0].values]).toEqual(times.map((_, y) => (y === 3 ? Number.NaN : y)));
  });
});

test('old spellings mean what the new ones do', () => {
  const spellings = {
    H: 'h',
    '15T': '15min',
    S: 's',
    M: 'ME',
    'Q-DEC': 'QE',
    A: 'YE',
    'AS-JAN': 'YS',
    '1d': 'D',
    monthly: 'MS',
    '250ms': '250ms',
  };
  for (const [old, current] of Object.entries(spellings)) expect(formatFrequency(parseFrequency(old))).toBe(current);
  expect(() => parseFrequency('5m')).toThrow(/write "5min" or "5MS"/);
  expect(() => parseFrequency('0h')).toThrow(/valid choices/);
});

test('indexAt undoes timeAt, and a slice keeps its times', () => {
  const frequencies = fc.constantFrom(...CALENDARS.map(({ frequency }) => frequency));
  const starts = fc.constantFrom('2024-01-30', '2024-01-31', '2023-02-28', '2021-11-01T09:30');
  const zones = fc.constantFrom(undefined, 'America/New_York', '+05:30');
  const property = fc.property(
    frequencies,
    starts,
    zones,
    fc.integer({ min: -90, max: 90 }),
    (frequency, start, zone, index) => {
      const [series, schema] = startingAt(start, frequency, zone);
      const time = timeAt(series, schema, index);
      expect([indexAt(series, schema, time), indexAt(series, schema, time - 1)].map((found) => found + 0)).toEqual([
        index,
        index - 1,
      ]);
      expect(indexAt(series, schema, formatTimes(series, schema, index, 1)[0]) + 0).toBe(index);
      expect(timeAt(sliceSeries(series, schema, 1, 3), schema, index - 1)).toBe(time);
    },
  );
  fc.assert(property, PROPERTY);
});

test('features follow local clocks, and cycle for a series with no times', () => {
  const hours = (series, schema) => [...calendarIndices(series, schema, 23, 4, ['hour_of_day'])[0]];
  expect(hours(...startingAt('2024-03-30T01:00', 'h', 'Europe/Berlin'))).toEqual([0, 1, 3, 4]);
  const [series, schema] = startingAt(undefined, 'h');
  expect(hours(series, schema)).toEqual([23, 0, 1, 2]);
  expect(formatTimes(series, schema, 3, 2)).toEqual(['3', '4']);
});
