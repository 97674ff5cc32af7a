// The per-step terms that the forecast metrics average.
import { quantileOf, type Terms } from './scoring.js';

export const absoluteTarget: Terms = ({ outcome }, terms) => {
  for (let h = 0; h < terms.length; h++) terms[h] = Math.abs(outcome.actual[h]);
};

export const absoluteError: Terms = (forecast, terms) => {
  const { actual } = forecast.outcome;
  const median = quantileOf(forecast, 0.5);
  for (let h = 0; h < terms.length; h++) terms[h] = Math.abs(actual[h] - median[h]);
};

export const squaredError: Terms = ({ outcome, mean }, terms) => {
  for (let h = 0; h < terms.length; h++) terms[h] = (outcome.actual[h] - mean[h]) ** 2;
};

export const percentageError: Terms = (forecast, terms) => {
  absoluteError(forecast, terms);
  for (let h = 0; h < terms.length; h++) terms[h] /= Math.abs(forecast.outcome.actual[h]);
};

export const symmetricPercentageError: Terms = (forecast, terms) => {
  const { actual } = forecast.outcome;
  const median = quantileOf(forecast, 0.5);
  for (let h = 0; h < terms.length; h++) {
    terms[h] = (2 * Math.abs(actual[h] - median[h])) / (Math.abs(actual[h]) + Math.abs(median[h]));
  }
};

export const squaredLogError: Terms = (forecast, terms) => {
  const { actual } = forecast.outcome;
  const median = quantileOf(forecast, 0.5);
  // Without the floor, a forecast far below zero would escape its error by being undefined.
  for (let h = 0; h < terms.length; h++) terms[h] = (Math.log1p(actual[h]) - Math.log1p(Math.max(0, median[h]))) ** 2;
};

/** Twice the pinball loss, averaged over the levels. */
export function quantileLoss(levels: readonly number[]): Terms {
  return (forecast, terms) => {
    const { actual } = forecast.outcome;
    terms.fill(0);
    for (const level of levels) {
      const quantile = quantileOf(forecast, level);
      for (let h = 0; h < terms.length; h++) {
        const error = actual[h] - quantile[h];
        terms[h] += (Math.abs(error) + (2 * level - 1) * error) / levels.length;
      }
    }
  };
}

/** 1 where the value is at most the upper quantile, and at least the lower one if there is one. */
export function covered(upperLevel: number, lowerLevel?: number): Terms {
  return (forecast, terms) => {
    const { actual } = forecast.outcome;
    const upper = quantileOf(forecast, upperLevel);
    const lower = lowerLevel === undefined ? undefined : quantileOf(forecast, lowerLevel);
    for (let h = 0; h < terms.length; h++) {
      const inside = actual[h] <= upper[h] && (lower === undefined || actual[h] >= lower[h]);
      terms[h] = Number.isNaN(actual[h]) ? Number.NaN : Number(inside);
    }
  };
}

/** The width of a central interval, plus a penalty for each value outside it. */
export function intervalScore(lowerLevel: number, upperLevel: number): Terms {
  return (forecast, terms) => {
    const { actual } = forecast.outcome;
    const lower = quantileOf(forecast, lowerLevel);
    const upper = quantileOf(forecast, upperLevel);
    for (let h = 0; h < terms.length; h++) {
      const outside = Math.max(0, lower[h] - actual[h]) + Math.max(0, actual[h] - upper[h]);
      terms[h] = upper[h] - lower[h] + outside / lowerLevel;
    }
  };
}

/** Divides by a scale of the history. A series whose scale is zero or undefined drops out. */
export function scaled(fill: Terms, by: 'scale' | 'squaredScale' = 'scale'): Terms {
  return (forecast, terms) => {
    fill(forecast, terms);
    const scale = forecast.outcome[by];
    for (let h = 0; h < terms.length; h++) terms[h] /= scale;
  };
}
