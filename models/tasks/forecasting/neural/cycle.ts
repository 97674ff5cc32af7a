import type { Series } from '../../../data/series.js';
import type { ForecastProblem } from '../problem.js';
import { modelSeason } from '../seasons.js';

/** The length that three quarters of the series do not exceed. */
export function typicalLength(series: readonly Series[]): number {
  const lengths = Int32Array.from(series, ({ values }) => values.length).sort();
  return lengths[Math.floor(0.75 * lengths.length)];
}

/** The season that a network works with, or 1 if the data is too short to show it twice. */
export function cycleOf(problem: ForecastProblem): number {
  const season = modelSeason(problem);
  return typicalLength(problem.series) >= 2 * season ? season : 1;
}
