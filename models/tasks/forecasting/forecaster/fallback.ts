import type { Series } from '../../../data/series.js';
import { lastValues } from '../../../math/gaps.js';
import { sortedQuantile } from '../../../math/sorted-quantile.js';
import { DECILES } from '../../../support/quantile-levels.js';
import type { ForecastProblem } from '../problem.js';
import type { ForecastRequest, RawForecast } from './definition.js';
import { gaussianQuantiles } from './gaussian.js';
import { repeatSeason } from './repeat.js';

/** For each target, the deciles of the training series' recent values. */
export type TypicalValues = number[][];

const MOST_POOLED_VALUES = 50_000;

export function typicalValues({ schema, series, horizon, seasonLength }: ForecastProblem): TypicalValues {
  const each = Math.min(Math.max(horizon, seasonLength), Math.ceil(MOST_POOLED_VALUES / series.length));
  const pools = schema.targets.map((): number[] => []);
  for (const { values, target } of series) {
    const end = values.findLastIndex((value) => !Number.isNaN(value)) + 1;
    for (const value of lastValues(values.subarray(0, end), each)) if (!Number.isNaN(value)) pools[target].push(value);
  }
  return pools.map((pool) => {
    const sorted = Float64Array.from(pool).sort();
    return DECILES.map((level) => (sorted.length > 0 ? sortedQuantile(sorted, level) : 0));
  });
}

export function hasObserved(values: Float64Array, count: number): boolean {
  let missing = count;
  for (let t = values.length - 1; t >= 0 && missing > 0; t--) if (!Number.isNaN(values[t])) missing--;
  return missing <= 0;
}

/** The answer for a series that the model cannot forecast: the simplest model that its history allows. */
export function fallBack(
  { values, target }: Series,
  { horizon, levels }: ForecastRequest,
  season: number,
  typical?: TypicalValues,
): RawForecast {
  if (!hasObserved(values, 1)) {
    const quantiles = new Float64Array(DECILES.length * horizon);
    for (const [i, value] of (typical?.[target] ?? []).entries()) quantiles.fill(value, i * horizon, (i + 1) * horizon);
    return { levels: DECILES, quantiles, answeredBy: 'training-average' };
  }
  const seasonal = season > 1 && values.length >= season;
  const forecast = gaussianQuantiles(repeatSeason(values, seasonal ? season : 1, horizon), levels);
  return { ...forecast, answeredBy: seasonal ? 'seasonal-naive' : 'naive' };
}
