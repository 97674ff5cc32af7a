import { addWeighted, selectEnsemble, weightsOf } from '../../../automl/selection.js';
import { scoredBacktest, scoringOf } from '../forecaster/backtest.js';
import type { Backtest } from '../forecaster/definition.js';
import { findForecastMetric, scoreForecasts } from '../metrics/metrics.js';
import type { ForecastProblem } from '../problem.js';
import { penaltiesOf } from './soundness.js';

/** The backtest of the weighted average, level by level. */
export function blend(backtests: Backtest[], weights: number[]): Backtest {
  const [{ levels, quantiles, means }] = backtests;
  const zeros = (like: Float64Array): Float64Array => new Float64Array(like.length);
  const sum = { levels, quantiles: zeros(quantiles), means: zeros(means), predictSeconds: 0 };
  for (const [i, backtest] of backtests.entries()) {
    if (weights[i] === 0) continue;
    addWeighted(sum.quantiles, weights[i], backtest.quantiles);
    addWeighted(sum.means, weights[i], backtest.means);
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

/** The means, then the quantiles. */
function flatten({ means, quantiles }: Backtest): Float64Array {
  const values = new Float64Array(means.length + quantiles.length);
  values.set(means);
  values.set(quantiles, means.length);
  return values;
}

export function secondsASeries({ predictSeconds, means }: Backtest, { horizon }: ForecastProblem): number {
  return (predictSeconds * horizon) / means.length || 0;
}

/** Selects by the problem's metric, made worse for each member whose mean or quantiles are unsound. */
export function chooseWeights(all: Backtest[], problem: ForecastProblem, mostSeconds = Infinity): number[] {
  const { pointOnly } = findForecastMetric(problem.metric);
  const backtests = pointOnly ? all.map((backtest) => medianOnly(backtest, problem.horizon)) : all;
  const predictions = backtests.map(flatten);
  const penalties = penaltiesOf(all, problem);
  const mean = new Float64Array(predictions[0].length);
  const split = backtests[0].means.length;
  const metricLoss = lossOf(
    { ...backtests[0], means: mean.subarray(0, split), quantiles: mean.subarray(split) },
    problem,
  );
  const loss = (picks: number[]): number => {
    const plain = metricLoss();
    const penalty = picks.reduce((sum, member) => sum + penalties[member], 0) / picks.length;
    // A perfect median must not hide the penalty.
    return plain + Math.max(Math.abs(plain), Number.EPSILON) * penalty;
  };
  const costs = all.map((backtest) => secondsASeries(backtest, problem));
  // The quickest member is always allowed.
  const most = Math.max(mostSeconds, Math.min(...costs));
  const allows = (picks: number[]): boolean => [...new Set(picks)].reduce((sum, i) => sum + costs[i], 0) <= most;
  const selection = { predictionsOf: (i: number) => predictions[i], mean, loss, allows };
  const weights = weightsOf(selectEnsemble([...all.keys()], selection));
  return all.map((_, i) => weights.get(i) ?? 0);
}
