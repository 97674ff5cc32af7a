import { squaredSeasonalError } from '../metrics/scales.js';
import type { GaussianForecast } from './gaussian.js';

/** With no change to measure, the spread is taken as this share of the level. */
const UNKNOWN_SPREAD = 0.25;

/** The typical size of a change over `lag` steps, however sparse the values are. */
function typicalChange(values: Float64Array, lag: number): number {
  const squared = squaredSeasonalError(values, lag);
  if (!Number.isNaN(squared)) return Math.sqrt(squared);
  const observed = values.filter((value) => !Number.isNaN(value));
  return observed.length > 1 ? Math.sqrt(squaredSeasonalError(observed, 1)) : UNKNOWN_SPREAD * Math.abs(observed[0]);
}

/** How alike two changes over a season are when they are one step apart. */
function changePersistence(values: Float64Array, season: number): number {
  let product = 0;
  let energy = 0;
  for (let t = season + 1; t < values.length; t++) {
    const change = values[t] - values[t - season];
    const previous = values[t - 1] - values[t - 1 - season];
    if (Number.isNaN(change + previous)) continue;
    product += change * previous;
    energy += (change * change + previous * previous) / 2;
  }
  return energy > 0 ? product / energy : 0;
}

/**
 * Repeats the last season, as a seasonal random walk. A missing value is taken from the season before, and a phase
 * that was never seen takes the last value. Needs one observed value.
 */
export function repeatSeason(values: Float64Array, season: number, horizon: number): GaussianForecast {
  const n = values.length;
  const last = values.findLastIndex((value) => !Number.isNaN(value));
  const sigma = typicalChange(values, season);
  const mean = new Float64Array(horizon);
  const deviation = new Float64Array(horizon);
  const persistence = new Float64Array(horizon).fill(season > 1 ? changePersistence(values, season) : 0);
  for (let step = 0; step < horizon; step++) {
    let source = n - season + (step % season);
    while (source >= 0 && Number.isNaN(values[source])) source -= season;
    if (source < 0) source = last;
    const seasons = Math.ceil((n + step - source) / season);
    mean[step] = values[source];
    deviation[step] = sigma * Math.sqrt(seasons);
    if (season === 1) persistence[step] = Math.sqrt((seasons - 1) / seasons);
  }
  return { mean, deviation, persistence };
}
