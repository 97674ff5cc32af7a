import { movingAverage } from '../../../math/decomposition.js';
import { centred, laggedProduct, varianceOf } from '../../../math/moments.js';

/** The 5% point of the KPSS statistic for a constant level. */
const KPSS_CRITICAL = 0.463;
/** A season that explains more of the detrended variance than this is differenced away (Wang, Smith and Hyndman). */
const STRONG_SEASON = 0.64;
/** The season's shape at a point is the mean over this many seasons on either side, so that it may drift. */
const SEASONS_AROUND = 4;

export function difference(values: Float64Array, lag: number): Float64Array {
  const changes = new Float64Array(Math.max(0, values.length - lag));
  for (let t = 0; t < changes.length; t++) changes[t] = values[t + lag] - values[t];
  return changes;
}

/** Whether the test of Kwiatkowski, Phillips, Schmidt and Shin rejects a constant level. */
export function wanders(values: Float64Array): boolean {
  const n = values.length;
  const deviations = centred(values);
  let squaredSums = 0;
  for (let t = 0, sum = 0; t < n; t++) {
    sum += deviations[t];
    squaredSums += sum * sum;
  }
  const lags = Math.floor((3 * Math.sqrt(n)) / 13);
  let longRun = laggedProduct(deviations, 0);
  for (let lag = 1; lag <= lags; lag++) longRun += 2 * (1 - lag / (lags + 1)) * laggedProduct(deviations, lag);
  return longRun > 1e-24 * n && squaredSums / (n * longRun) > KPSS_CRITICAL;
}

export function hasStrongSeason(values: Float64Array, season: number): boolean {
  if (season < 2 || values.length <= 2 * season) return false;
  const trend = movingAverage(values, season);
  const detrended = values.map((value, t) => value - trend[Math.min(trend.length - 1, Math.max(0, t - (season >> 1)))]);
  const remainder = detrended.map((value, t) => {
    let sum = 0;
    let count = 0;
    const last = Math.min(values.length - 1, t + SEASONS_AROUND * season);
    for (let at = Math.max(t % season, t - SEASONS_AROUND * season); at <= last; at += season, count++)
      sum += detrended[at];
    return value - sum / count;
  });
  return 1 - varianceOf(remainder) / varianceOf(detrended) > STRONG_SEASON;
}
