import type { Series } from '../../../data/series.js';
import type { ForecastProblem } from '../problem.js';

export const DAYS_A_WEEK = 7;

/** The length that three quarters of the series do not exceed. */
export function typicalLength(series: readonly Series[]): number {
  const lengths = Int32Array.from(series, ({ values }) => values.length).sort();
  return lengths[Math.floor(0.75 * lengths.length)];
}

/** The season that a network works with. Metrics give daily data none, but it has its week. 1 if the data is too short. */
export function cycleOf({ seasonLength, schema: { frequency }, series }: ForecastProblem): number {
  const daily = frequency.unit === 'day' && frequency.multiple === 1;
  const season = seasonLength === 1 && daily ? DAYS_A_WEEK : seasonLength;
  return typicalLength(series) >= 2 * season ? season : 1;
}
