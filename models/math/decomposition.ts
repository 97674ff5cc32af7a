import { lastValues, withoutGaps } from './gaps.js';
import { centred, isPositive, laggedProduct, meanOf } from './moments.js';

const Z_90 = 1.645;
/** Bounds the cost of the seasonality test, which grows with length times season. */
const LONGEST_BASELINE_HISTORY = 50_000;

/** Whether the autocorrelation at one season stands out at the 90% level, given the shorter lags. */
export function isSeasonal(values: Float64Array, season: number): boolean {
  if (season < 2 || values.length <= season) return false;
  const deviations = centred(values);
  const energy = laggedProduct(deviations, 0);
  const allowed = (values.length * (laggedProduct(deviations, season) / energy / Z_90) ** 2 - 1) / 2;
  let shorter = 0;
  for (let lag = 1; lag < season && shorter < allowed; lag++) {
    // No correlation is over 1, so the lags that are left may be unable to change the answer.
    if (shorter + season - lag < allowed) return true;
    shorter += (laggedProduct(deviations, lag) / energy) ** 2;
  }
  return shorter < allowed;
}

/** A centred moving average over one season. Entry i belongs to time i + ⌊season / 2⌋. */
export function movingAverage(values: Float64Array, season: number): Float64Array {
  const half = season >> 1;
  const trend = new Float64Array(Math.max(0, values.length - 2 * half));
  let sum = 0;
  for (let t = 0; t < 2 * half; t++) sum += values[t];
  for (let i = 0; i < trend.length; i++) {
    sum += values[i + 2 * half];
    trend[i] = (season % 2 ? sum : sum - (values[i] + values[i + 2 * half]) / 2) / season;
    sum -= values[i];
  }
  return trend;
}

/** The classical seasonal indices, by time modulo the season. Needs two seasons of values. */
export function seasonalIndices(values: Float64Array, season: number, multiplicative: boolean): Float64Array {
  const trend = movingAverage(values, season);
  const half = season >> 1;
  const indices = new Float64Array(season);
  for (let first = 0; first < season; first++) {
    let sum = 0;
    let count = 0;
    for (let i = first; i < trend.length; i += season, count++) {
      sum += multiplicative ? values[i + half] / trend[i] : values[i + half] - trend[i];
    }
    indices[(first + half) % season] = sum / count;
  }
  const mean = meanOf(indices);
  return indices.map((index) => (multiplicative ? index / mean : index - mean));
}

/** The baseline of the M4 competition: the last value, seasonally adjusted if the series is positive and seasonal. */
export function naive2(history: Float64Array, season: number, horizon: number): Float64Array {
  const values = withoutGaps(lastValues(history, LONGEST_BASELINE_HISTORY), season);
  const last = values.length - 1;
  const forecast = new Float64Array(horizon).fill(values[last]);
  if (values.length < 3 * season || !isPositive(values) || !isSeasonal(values, season)) return forecast;
  const indices = seasonalIndices(values, season, true);
  return forecast.map((value, step) => (value * indices[(last + 1 + step) % season]) / indices[last % season]);
}
