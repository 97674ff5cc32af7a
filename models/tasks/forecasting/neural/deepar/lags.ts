import type { Frequency, FrequencyUnit } from '../../../../data/series.js';

const NEAREST_LAGS = 7;
const LONGEST_LAG = 1_200;
const HOUR = 3_600;
const DAY = 24 * HOUR;

/** In seconds: the last three minutes and hours, the last week's days, and the weeks of the last month. */
const CLOCK_PERIODS = [
  ...[1, 2, 3].flatMap((count) => [60 * count, HOUR * count]),
  ...[1, 2, 3, 4, 5, 6, 7, 14, 21, 28, 30].map((days) => days * DAY),
];

/** The periods worth looking back over, in each unit. */
const PERIODS: Record<FrequencyUnit, number[]> = {
  second: CLOCK_PERIODS,
  minute: CLOCK_PERIODS.map((seconds) => seconds / 60),
  hour: CLOCK_PERIODS.map((seconds) => seconds / HOUR),
  day: [7, 14, 21, 28, 30, 56, 84, 364, 728, 1092],
  'business-day': [5, 10, 15, 20, 260, 520, 780],
  week: [8, 12, 52, 104, 156],
  month: [12, 24, 36],
  quarter: [4, 8, 12],
  year: [],
  step: [],
};

/** The last seven steps, and those around each calendar period and the first three seasons. Ascending. */
export function lagsFor({ unit, multiple }: Frequency, season: number, longest: number): number[] {
  const periods = [...PERIODS[unit].map((period) => Math.round(period / multiple)), season, 2 * season, 3 * season];
  const around = periods.flatMap((period) => [period - 1, period, period + 1]);
  const reach = Math.min(longest, Math.max(LONGEST_LAG, season + 1));
  const nearest = Array.from({ length: NEAREST_LAGS }, (_, i) => i + 1);
  return [...new Set([...nearest, ...around.filter((lag) => lag > 0 && lag <= reach)])].sort((a, b) => a - b);
}
