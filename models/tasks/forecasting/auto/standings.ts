import type { LeaderboardEntry } from '../../../core/predictor.js';
import { scoreBacktest } from '../forecaster/backtest.js';
import type { ForecastFit } from '../forecaster/definition.js';
import { findForecastMetric } from '../metrics/metrics.js';
import type { ForecastProblem } from '../problem.js';
import type { EnsembleState } from './ensemble.js';
import type { MemberResult } from './member.js';
import { blend, chooseWeights, lossOf } from './weights.js';

/** The members so far, best first, and their ensemble. */
export interface Standings {
  members: (MemberResult & { loss: number; weight: number })[];
  /** The ensemble's. Infinity when nothing could be scored. */
  loss: number;
}

/** Selection needs a metric that is defined: MASE is not on constant histories, nor MAPE on zeros. */
function selectionProblem({ backtest }: MemberResult, problem: ForecastProblem): ForecastProblem {
  return Number.isFinite(lossOf(backtest, problem)()) ? problem : { ...problem, metric: 'MAE' };
}

/**
 * With nothing to score, one member answers alone. Theta follows a trend and is seldom far off, but it needs two
 * seasons to see one, so where there is a whole season the first member, usually seasonal naive, is the safer.
 */
function unscoredWeights(results: MemberResult[], { series, seasonLength }: ForecastProblem): number[] {
  const seasonal = seasonLength > 1 && series.some(({ values }) => values.length >= seasonLength);
  const theta = seasonal ? -1 : results.findIndex(({ candidate }) => candidate.estimator === 'theta');
  return results.map((_, i) => Number(i === Math.max(0, theta)));
}

/** `results` come in the order that breaks ties, the simplest model first. */
export function rank(results: MemberResult[], given: ForecastProblem): Standings {
  const problem = selectionProblem(results[0], given);
  const backtests = results.map(({ backtest }) => backtest);
  const scored = backtests[0].means.length > 0;
  const weights = scored ? chooseWeights(backtests, problem) : unscoredWeights(results, problem);
  const loss = lossOf(blend(backtests, weights), problem)();
  const members = results.map((result, i) => ({
    ...result,
    weight: weights[i],
    loss: lossOf(result.backtest, problem)(),
  }));
  return {
    members: members.sort((a, b) => a.loss - b.loss || b.weight - a.weight),
    loss: Number.isFinite(loss) ? loss : Infinity,
  };
}

export function ensembleFit(
  { members }: Standings,
  problem: ForecastProblem,
  notes: string[],
): ForecastFit<EnsembleState> {
  const metric = findForecastMetric(problem.metric).name;
  const leaderboard = members.map(({ candidate, backtest, fitSeconds, weight }): LeaderboardEntry => {
    const { [metric]: score = Number.NaN, ...metrics } = scoreBacktest(backtest, problem);
    return { name: candidate.name, score, fitSeconds, predictSeconds: backtest.predictSeconds, weight, metrics };
  });
  const backtest = blend(
    members.map((member) => member.backtest),
    members.map((member) => member.weight),
  );
  const windows = backtest.means.length / problem.horizon;
  const alone = `no series is long enough for a backtest, so ${members[0].candidate.name} answers alone`;
  const unscored = windows > 0 ? [] : [alone];
  return {
    state: {
      members: members.map(({ candidate, weight, predictor }) => ({ name: candidate.name, weight, predictor })),
    },
    summary: { leaderboard, notes: [...unscored, ...notes], details: { validation_windows: windows } },
    backtest,
  };
}
