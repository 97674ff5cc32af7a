import type { LeaderboardEntry } from '../../../core/predictor.js';
import { mapRecord } from '../../../engine/arrays.js';
import { scoreBacktest } from '../forecaster/backtest.js';
import type { Backtest, ForecastFit } from '../forecaster/definition.js';
import { findForecastMetric } from '../metrics/metrics.js';
import type { ForecastProblem } from '../problem.js';
import type { EnsembleState } from './ensemble.js';
import type { MemberResult } from './member.js';
import { estimateScore, fillIn, weightBeside } from './partial.js';
import { blend, chooseWeights, lossOf, secondsASeries } from './weights.js';

interface Standing extends MemberResult {
  weight: number;
  /** For a member that forecast a sample of the windows: what filled in the rest of its backtest. */
  others?: Backtest;
}

/** The members so far, best first, and their ensemble. */
export interface Standings {
  members: (Standing & { loss: number })[];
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

function blendOf(members: Standing[]): Backtest {
  return blend(
    members.map(({ backtest }) => backtest),
    members.map(({ weight }) => weight),
  );
}

/** Scores of the member's backtest, estimated for all windows if it forecast only some. */
function scoresOf(
  { backtest, windows, others }: Standing,
  { horizon }: ForecastProblem,
  score: (of: Backtest) => Record<string, number>,
): Record<string, number> {
  if (!windows || !others) return score(backtest);
  const ofOthers = score(others);
  const share = (windows.length * horizon) / others.means.length;
  return mapRecord(score(backtest), (ofFilled, name) => estimateScore(ofFilled, ofOthers[name], share));
}

function withSampled(
  members: Standing[],
  result: MemberResult,
  problem: ForecastProblem,
  mostSeconds: number,
): Standing[] {
  const { windows = [] } = result;
  const others = blendOf(members);
  const backtest = fillIn(result.backtest, windows, others, problem.horizon);
  const affordable = secondsASeries(others, problem) + secondsASeries(backtest, problem) <= mostSeconds;
  const weight = affordable && windows.length > 0 ? weightBeside(others, backtest, windows.length, problem) : 0;
  const earlier = members.map((member) => ({ ...member, weight: (1 - weight) * member.weight }));
  return [...earlier, { ...result, backtest, others, weight }];
}

/** `results` come in the order that breaks ties, the simplest model first. One at least has forecast every window. */
export function rank(results: MemberResult[], given: ForecastProblem, mostSeconds = Infinity): Standings {
  const whole = results.filter(({ windows }) => !windows);
  const problem = selectionProblem(whole[0], given);
  const backtests = whole.map(({ backtest }) => backtest);
  const scored = backtests[0].means.length > 0;
  const weights = scored ? chooseWeights(backtests, problem, mostSeconds) : unscoredWeights(whole, problem);
  let weighed = whole.map((result, i): Standing => ({ ...result, weight: weights[i] }));
  for (const result of results) if (result.windows) weighed = withSampled(weighed, result, problem, mostSeconds);
  const losses = (backtest: Backtest): { loss: number } => ({ loss: lossOf(backtest, problem)() });
  const { loss } = losses(blendOf(weighed));
  const members = weighed.map((member) => ({ ...member, loss: scoresOf(member, problem, losses).loss }));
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
  const leaderboard = members.map((member): LeaderboardEntry => {
    const { candidate, backtest, fitSeconds, weight } = member;
    const scores = scoresOf(member, problem, (of) => scoreBacktest(of, problem));
    const { [metric]: score = Number.NaN, ...metrics } = scores;
    return { name: candidate.name, score, fitSeconds, predictSeconds: backtest.predictSeconds, weight, metrics };
  });
  const backtest = blendOf(members);
  const windows = backtest.means.length / problem.horizon;
  const alone = `no series is long enough for a backtest, so ${members[0].candidate.name} answers alone`;
  const unscored = windows > 0 ? [] : [alone];
  const sampled = members.flatMap(({ candidate, predictor, windows: own }) => {
    const points = predictor.hyperparameters.context_length;
    return own
      ? [`${candidate.name} reads up to ${points} points, and was scored on ${own.length} of the ${windows} windows`]
      : [];
  });
  // A backbone that has no say would only add its weights to the model.
  const kept = members.filter((member) => member.weight > 0 || !member.windows);
  return {
    state: {
      members: kept.map(({ candidate, weight, predictor }) => ({ name: candidate.name, weight, predictor })),
    },
    summary: { leaderboard, notes: [...unscored, ...sampled, ...notes], details: { validation_windows: windows } },
    backtest,
  };
}
