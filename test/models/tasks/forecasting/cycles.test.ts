import { expect, test } from 'vitest';
import { parseFrequency } from '../../../../models/data/time/frequency.js';
import { daysAWeek, longSeason } from '../../../../models/tasks/forecasting/seasons.js';
import { lagsOf } from '../../../../models/tasks/forecasting/trees/lags.js';

// `gbdt` and `gaussian-process` derive these when they load, so they are part of the stored format.
test.each([
  ['s', 3600, 3600, 0, 86_400],
  ['s', 1, 60, 3600, 86_400],
  ['9ms', 1, 1, 0, 9_600_000],
  ['15min', 96, 96, 672, 672],
  ['7min', 1, 1440, 0, 1440],
  ['h', 24, 24, 168, 168],
  ['h', 1, 24, 168, 24],
  ['24h', 1, 7, 0, 7],
  ['D', 1, 7, 364, 364],
  ['2D', 1, 182, 0, 182],
  ['B', 5, 5, 260, 260],
  ['W', 1, 52, 0, 52],
  ['MS', 12, 12, 0, undefined],
  ['QS', 1, 4, 0, 4],
  ['YS', 1, 1, 0, undefined],
  ['step', 6, 6, 0, undefined],
])('%s with a season of %d keeps its lags', (spelling, seasonLength, period, longPeriod, long) => {
  const frequency = parseFrequency(spelling);
  expect(lagsOf({ schema: { frequency }, seasonLength, horizon: 4 })).toMatchObject({ period, longPeriod });
  expect(longSeason(frequency, seasonLength)).toBe(long);
});

test('a season is a day by the calendar, not by its length', () => {
  const days = (spelling, season) => daysAWeek(parseFrequency(spelling), season);
  expect([days('h', 24), days('4h', 6)]).toEqual([7, 7]);
  expect([days('W', 52), days('s', 3600), days('D', 1)]).toEqual([undefined, undefined, undefined]);
});
