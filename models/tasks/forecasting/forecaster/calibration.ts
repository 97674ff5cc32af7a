import { sortedQuantile } from '../../../math/sorted-quantile.js';
import { mirrorLevel } from '../metrics/metrics.js';
import { quantileOf, type ScoredForecast } from '../metrics/scoring.js';
import { type Knots, quantilesAt, uncross } from './quantile-function.js';

/** By how much to stretch each central interval about the median. */
export interface Calibration {
  /** The lower levels of the intervals, ascending. */
  levels: number[];
  factors: number[];
}

/** Narrower intervals hold too few points between their ends to say how wide they should be. */
const INNERMOST_LEVEL = 0.3;
const MOST_STRETCH = 4;
/** A backtest of this many windows earns half of the correction that it suggests. */
const HALF_TRUST_WINDOWS = 3;

/** The stretch at which as many values fall beyond the two ends as the level says. */
function stretchFor(forecasts: readonly ScoredForecast[], level: number): number {
  const ratios = new Float64Array(2 * forecasts.length * forecasts[0].mean.length);
  let count = 0;
  for (const forecast of forecasts) {
    const median = quantileOf(forecast, 0.5);
    for (const end of [quantileOf(forecast, level), quantileOf(forecast, mirrorLevel(level))]) {
      for (let step = 0; step < median.length; step++) {
        const ratio = (forecast.outcome.actual[step] - median[step]) / (end[step] - median[step]);
        // An end that sits on the median, as with sales that are mostly zero, cannot be stretched and has no say.
        if (Number.isFinite(ratio)) ratios[count++] = ratio;
      }
    }
  }
  if (count === 0) return 1;
  const stretch = sortedQuantile(ratios.subarray(0, count).sort(), 1 - level);
  return Math.min(MOST_STRETCH, Math.max(1 / MOST_STRETCH, stretch));
}

export function fitCalibration(forecasts: readonly ScoredForecast[]): Calibration {
  const all = forecasts[0].levels;
  const levels = all.filter((level) => level <= INNERMOST_LEVEL && all.includes(mirrorLevel(level)));
  const trust = forecasts.length / (forecasts.length + HALF_TRUST_WINDOWS);
  return { levels, factors: levels.map((level) => stretchFor(forecasts, level) ** trust) };
}

export function stretchAt({ levels, factors }: Calibration, level: number): number {
  const tail = Math.min(level, 1 - level);
  const above = levels.findIndex((known) => known >= tail);
  if (above <= 0) return factors.at(above) ?? 1;
  const share = (tail - levels[above - 1]) / (levels[above] - levels[above - 1]);
  return factors[above - 1] + share * (factors[above] - factors[above - 1]);
}

/** Stretches the knots in place. */
export function applyCalibration(calibration: Calibration, knots: Knots): void {
  const median = quantilesAt(knots, [0.5]);
  const horizon = median.length;
  for (const [i, level] of knots.levels.entries()) {
    const factor = stretchAt(calibration, level);
    for (let step = 0, at = i * horizon; step < horizon; step++, at++) {
      knots.quantiles[at] = median[step] + factor * (knots.quantiles[at] - median[step]);
    }
  }
  uncross(knots.quantiles, horizon);
}

/** The correlation of neighbouring steps' errors, from how often they have the same sign. */
export function errorPersistence(forecasts: readonly ScoredForecast[]): number {
  let agreement = 0;
  let count = 0;
  for (const forecast of forecasts) {
    const { actual } = forecast.outcome;
    const median = quantileOf(forecast, 0.5);
    for (let step = 1; step < median.length; step++) {
      const sign = Math.sign(actual[step] - median[step]) * Math.sign(actual[step - 1] - median[step - 1]);
      if (!sign) continue;
      agreement += sign;
      count++;
    }
  }
  return Math.sin((Math.PI / 2) * (agreement / (count + 1)));
}
