import { scoredBacktest, scoringOf } from '../forecaster/backtest.js';
import type { Backtest } from '../forecaster/definition.js';
import { findForecastMetric, scoreForecasts } from '../metrics/metrics.js';
import type { ForecastProblem } from '../problem.js';

const ROUNDS = 25;

/** Sets `into` to `keep × from + add × other`. */
function mix(into: Float64Array, keep: number, from: Float64Array, add: number, other: Float64Array): void {
  for (let i = 0; i < into.length; i++) into[i] = keep * from[i] + add * other[i];
}

function mixBacktests(into: Backtest, keep: number, from: Backtest, add: number, other: Backtest): void {
  mix(into.quantiles, keep, from.quantiles, add, other.quantiles);
  mix(into.means, keep, from.means, add, other.means);
}

function emptyLike({ levels, quantiles, means }: Backtest): Backtest {
  const zeros = (like: Float64Array): Float64Array => new Float64Array(like.length);
  return { levels, quantiles: zeros(quantiles), means: zeros(means), predictSeconds: 0 };
}

/** The backtest of the weighted average, level by level. */
export function blend(backtests: Backtest[], weights: number[]): Backtest {
  const sum = emptyLike(backtests[0]);
  for (const [i, backtest] of backtests.entries()) {
    if (weights[i] === 0) continue;
    mixBacktests(sum, 1, sum, weights[i], backtest);
    sum.predictSeconds += backtest.predictSeconds;
  }
  return sum;
}

function medianOnly(backtest: Backtest, horizon: number): Backtest {
  const quantiles = new Float64Array(backtest.means.length);
  const stride = backtest.levels.length * horizon;
  for (
    let to = 0, from = backtest.levels.indexOf(0.5) * horizon;
    to < quantiles.length;
    to += horizon, from += stride
  ) {
    quantiles.set(backtest.quantiles.subarray(from, from + horizon), to);
  }
  return { ...backtest, levels: [0.5], quantiles };
}

/** Gives a function that scores the backtest as it then stands. Lower is better, and NaN means undefined. */
export function lossOf(backtest: Backtest, problem: ForecastProblem): () => number {
  const forecasts = scoredBacktest(backtest, problem);
  const scoring = scoringOf(problem);
  const metric = findForecastMetric(problem.metric);
  const sign = metric.direction === 'minimize' ? 1 : -1;
  return () => sign * scoreForecasts(metric, forecasts, scoring);
}

/** Adds, again and again, the member that most improves the average, and keeps the best ensemble on the way. */
export function chooseWeights(all: Backtest[], problem: ForecastProblem): { weights: number[]; loss: number } {
  const { pointOnly } = findForecastMetric(problem.metric);
  const backtests = pointOnly ? all.map((backtest) => medianOnly(backtest, problem.horizon)) : all;
  const current = emptyLike(backtests[0]);
  const trial = emptyLike(backtests[0]);
  const trialLoss = lossOf(trial, problem);
  const counts = backtests.map(() => 0);
  let best = { weights: backtests.map((_, i) => Number(i === 0)), loss: Infinity };
  for (let size = 1; size <= ROUNDS; size++) {
    const losses = backtests.map((backtest) => {
      mixBacktests(trial, 1 - 1 / size, current, 1 / size, backtest);
      const loss = trialLoss();
      return Number.isFinite(loss) ? loss : Infinity;
    });
    const loss = Math.min(...losses);
    const chosen = losses.indexOf(loss);
    mixBacktests(current, 1 - 1 / size, current, 1 / size, backtests[chosen]);
    counts[chosen]++;
    if (loss < best.loss) best = { weights: counts.map((count) => count / size), loss };
  }
  return best;
}
