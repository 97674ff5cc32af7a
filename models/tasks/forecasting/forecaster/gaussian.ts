import { normalQuantile } from '../../../math/normal.js';
import type { RawForecast } from './definition.js';

/** A forecast whose errors are normal. */
export interface GaussianForecast {
  mean: Float64Array;
  deviation: Float64Array;
  /** The correlation of each step's error with the one before. */
  persistence: Float64Array;
}

/** The forecast of a linear model in which a shock of size `sigma` moves the value `lag` steps on by `responses[lag]`. */
export function fromResponses(mean: Float64Array, responses: Float64Array, sigma: number): GaussianForecast {
  const deviation = new Float64Array(mean.length);
  const persistence = new Float64Array(mean.length);
  let variance = 0;
  let covariance = 0;
  for (let step = 0; step < mean.length; step++) {
    const earlier = variance;
    variance += responses[step] ** 2;
    deviation[step] = sigma * Math.sqrt(variance);
    if (step === 0) continue;
    covariance += responses[step] * responses[step - 1];
    persistence[step] = covariance / Math.sqrt(variance * earlier);
  }
  return { mean, deviation, persistence };
}

const scoresByLevels = new WeakMap<readonly number[], number[]>();

export function gaussianQuantiles(forecast: GaussianForecast, levels: readonly number[]): RawForecast {
  const { mean, deviation, persistence } = forecast;
  const scores = scoresByLevels.get(levels) ?? levels.map(normalQuantile);
  scoresByLevels.set(levels, scores);
  const quantiles = new Float64Array(levels.length * mean.length);
  for (let level = 0, at = 0; level < levels.length; level++) {
    for (let step = 0; step < mean.length; step++) quantiles[at++] = mean[step] + scores[level] * deviation[step];
  }
  return { quantiles, mean, persistence };
}
