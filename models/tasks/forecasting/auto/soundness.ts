// A metric such as MASE reads only the median, but a forecast also has a mean and quantiles. Each is judged here by
// its own proper loss, against the member's median put in its place, which it ought to beat.

import { scoredBacktest } from '../forecaster/backtest.js';
import type { Backtest } from '../forecaster/definition.js';
import { quantileLoss, squaredError } from '../metrics/losses.js';
import { type Outcome, quantileOf, type ScoredForecast, type Terms } from '../metrics/scoring.js';
import type { ForecastProblem } from '../problem.js';

/** A sound mean or interval can lose to the median by chance on a few windows, but seldom by half. */
const TOLERANCE = 1.5;

/** Scaled metrics drop a constant history, where a wild forecast is plainest, so it gets a unit too. */
function unitOf({ scale, history }: Outcome): number {
  return scale || Math.abs(history.findLast(Number.isFinite) ?? 0) || 1;
}

/** The sum over windows of each one's mean term, passed through `finish`, in the units of its series. */
function total(forecasts: ScoredForecast[], fill: Terms, finish: (mean: number) => number): number {
  const terms = new Float64Array(forecasts[0]?.mean.length ?? 0);
  let all = 0;
  for (const forecast of forecasts) {
    fill(forecast, terms);
    let sum = 0;
    for (let step = 0; step < terms.length; step++) if (!Number.isNaN(terms[step])) sum += terms[step];
    all += finish(sum / terms.length) / unitOf(forecast.outcome);
  }
  return all;
}

interface Losses {
  own: number;
  ofMedian: number;
}

function lossesOf(backtest: Backtest, problem: ForecastProblem): Record<'mean' | 'quantiles', Losses> {
  const forecasts = scoredBacktest(backtest, problem);
  const medians = forecasts.map((forecast) => {
    const median = quantileOf(forecast, 0.5);
    return { ...forecast, mean: median, levels: [0.5], quantiles: median };
  });
  // The backtest's levels are symmetric, so the median's loss at all of them is its loss at 0.5.
  return {
    mean: { own: total(forecasts, squaredError, Math.sqrt), ofMedian: total(medians, squaredError, Math.sqrt) },
    quantiles: {
      own: total(forecasts, quantileLoss(backtest.levels), Number),
      ofMedian: total(medians, quantileLoss([0.5]), Number),
    },
  };
}

const known = new WeakMap<Backtest, ReturnType<typeof lossesOf>>();

/**
 * For each member, how far its mean and its quantiles are beyond the tolerance, as a multiple of the loss that they
 * should have. It is 0 for a sound member, and for one that no other member beats.
 */
export function penaltiesOf(backtests: Backtest[], problem: ForecastProblem): number[] {
  const all = backtests.map((backtest) => {
    const losses = known.get(backtest) ?? lossesOf(backtest, problem);
    known.set(backtest, losses);
    return losses;
  });
  const excess = (member: number, part: 'mean' | 'quantiles'): number => {
    const { own, ofMedian } = all[member][part];
    const fair = Math.max(ofMedian, Math.min(...all.map((losses) => losses[part].own)));
    return own > TOLERANCE * fair ? own / Math.max(fair, Number.EPSILON) - TOLERANCE : 0;
  };
  return all.map((_, member) => Math.max(0, excess(member, 'mean')) + Math.max(0, excess(member, 'quantiles')));
}
