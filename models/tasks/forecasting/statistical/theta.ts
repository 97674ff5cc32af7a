import { isSeasonal, seasonalIndices } from '../../../math/decomposition.js';
import { isPositive, straightLine } from '../../../math/moments.js';
import { nelderMead } from '../../../math/nelder-mead.js';
import { defineForecaster } from '../forecaster/define.js';
import { fromResponses, type GaussianForecast } from '../forecaster/gaussian.js';
import { CONTEXT_LENGTH, perSeriesModel, SEASON_LENGTH } from './per-series.js';

const LOWEST_ALPHA = 0.1;
const SMALLEST_INDEX = 0.01;

/** A drift that the series leaves uncertain is pulled towards the middle of its range, which is the classic θ of 2. */
function driftWithin(low: number, high: number, fitted: number, variance: number): number {
  const middle = (low + high) / 2;
  const evenSpread = (high - low) ** 2 / 12;
  const trust = evenSpread / (evenSpread + variance) || 0;
  return Math.min(high, Math.max(low, middle + trust * (fitted - middle)));
}

/**
 * Smooths exponentially with a constant drift, from the starting level that fits best. The errors are linear in that
 * level and in the drift, so both come from least squares, with the drift kept between `low` and `high`.
 */
function smooth(
  values: Float64Array,
  alpha: number,
  low: number,
  high: number,
): { error: number; next: number; drift: number } {
  // The forecast of each value is `base + onStart × start + onDrift × drift`.
  let base = values[0];
  let onStart = 1;
  let onDrift = 0;
  let [ee, es, ed, ss, sd, dd] = [0, 0, 0, 0, 0, 0];
  for (let t = 0; t < values.length; t++) {
    const error = values[t] - base;
    ee += error * error;
    es += error * onStart;
    ed += error * onDrift;
    ss += onStart * onStart;
    sd += onStart * onDrift;
    dd += onDrift * onDrift;
    base += alpha * error;
    // Left to decay, it would reach the subnormal numbers, which are slow.
    onStart = onStart > 1e-20 ? onStart * (1 - alpha) : 0;
    onDrift = onDrift * (1 - alpha) + 1;
  }
  const precision = dd - (sd * sd) / ss;
  const fitted = (ed - (es * sd) / ss) / precision;
  const noise = Math.max(0, ee - (es * es) / ss - fitted * fitted * precision) / values.length;
  const drift = driftWithin(low, high, fitted, noise / precision);
  const start = (es - sd * drift) / ss;
  const error = ee - 2 * ed * drift + dd * drift * drift - ss * start * start;
  return { error: Math.max(0, error), next: base + onStart * start + onDrift * drift, drift };
}

/** The theta method is exponential smoothing with a drift of `1 − 1/θ` times the slope of the trend line. */
function thetaLine(values: Float64Array, horizon: number, theta: number | undefined): GaussianForecast {
  const { slope } = straightLine(values);
  const drifts = theta === undefined ? [0, slope] : [slope * (1 - 1 / theta)];
  const [low, high] = [Math.min(...drifts), Math.max(...drifts)];
  const alphaOf = (angle: number): number => LOWEST_ALPHA + (1 - LOWEST_ALPHA) * Math.sin(angle) ** 2;
  const loss = (point: Float64Array): number => Math.log(smooth(values, alphaOf(point[0]), low, high).error);
  const alpha = alphaOf(nelderMead(loss, [0.7], { steps: [0.4], tolerance: 1e-6, maxEvaluations: 40 }).point[0]);
  const { error, next, drift } = smooth(values, alpha, low, high);
  const mean = new Float64Array(horizon).map((_, step) => next + step * drift);
  const responses = new Float64Array(horizon).fill(alpha).fill(1, 0, 1);
  return fromResponses(mean, responses, Math.sqrt(error / Math.max(1, values.length - 3)));
}

function fitTheta(values: Float64Array, season: number, horizon: number, theta?: number): GaussianForecast {
  if (values.length < 2 * season || !isSeasonal(values, season)) return thetaLine(values, horizon, theta);
  const ratios = isPositive(values) ? seasonalIndices(values, season, true) : undefined;
  const multiplicative = ratios?.every((index) => index >= SMALLEST_INDEX) === true;
  const indices = multiplicative ? ratios : seasonalIndices(values, season, false);
  const adjusted = values.map((value, t) =>
    multiplicative ? value / indices[t % season] : value - indices[t % season],
  );
  const forecast = thetaLine(adjusted, horizon, theta);
  for (let step = 0; step < horizon; step++) {
    const index = indices[(values.length + step) % season];
    forecast.mean[step] = multiplicative ? forecast.mean[step] * index : forecast.mean[step] + index;
    if (multiplicative) forecast.deviation[step] *= index;
  }
  return forecast;
}

export const theta = defineForecaster({
  name: 'theta',
  description: 'The theta method: exponential smoothing with a share of the trend, on seasonally adjusted values.',
  hyperparameters: {
    theta: {
      type: 'float',
      min: 1,
      max: 1_000,
      description: '1 keeps none of the trend, and the classic 2 keeps half. Fitted to each series by default.',
      search: { type: 'float', low: 1, high: 10, log: true },
    },
    season_length: SEASON_LENGTH,
    context_length: CONTEXT_LENGTH,
  },
  learning: 'per-series',
  fit: () => ({ state: null }),
  load: (_, { goal, hyperparameters }) =>
    perSeriesModel(goal, hyperparameters, 4, (values, season, horizon) =>
      fitTheta(values, season, horizon, hyperparameters.theta),
    ),
});
