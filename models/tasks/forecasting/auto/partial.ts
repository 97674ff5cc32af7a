// A member that was backtested on a sample of the windows is weighed against the ensemble of the others.
import type { Backtest } from '../forecaster/definition.js';
import type { ForecastProblem } from '../problem.js';
import { chooseWeights } from './weights.js';

/** An even split counts as this many windows: a small sample cannot place a weight, and plain averages are hard to beat. */
const PRIOR_WINDOWS = 16;

/** The others' backtest, with the sampled windows replaced. Any blend of the two then differs on those alone. */
export function fillIn(sampled: Backtest, windows: number[], others: Backtest, horizon: number): Backtest {
  const filled = { ...others, quantiles: others.quantiles.slice(), means: others.means.slice() };
  for (const [part, size] of [
    ['quantiles', others.levels.length * horizon],
    ['means', horizon],
  ] as const) {
    for (const [i, window] of windows.entries()) {
      filled[part].set(sampled[part].subarray(i * size, (i + 1) * size), window * size);
    }
  }
  const share = sampled.means.length / others.means.length || 1;
  return { ...filled, predictSeconds: sampled.predictSeconds / share };
}

/** A member that does not help on its sample gets nothing, since it is costly to serve. */
export function weightBeside(others: Backtest, filled: Backtest, sampled: number, problem: ForecastProblem): number {
  const [, weight] = chooseWeights([others, filled], problem);
  return weight > 0 ? (sampled * weight + PRIOR_WINDOWS / 2) / (sampled + PRIOR_WINDOWS) : 0;
}

/** The difference estimator of a score on all windows: the others', plus the gap that the sample shows. */
export function estimateScore(ofFilled: number, ofOthers: number, share: number): number {
  return ofOthers + (ofFilled - ofOthers) / share;
}
