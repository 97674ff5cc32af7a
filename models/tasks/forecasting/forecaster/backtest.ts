import { DECILES, mergeLevels } from '../../../support/quantile-levels.js';
import {
  type ForecastMetric,
  findForecastMetric,
  intervalCoverage,
  mirrorLevel,
  scoreAll,
} from '../metrics/metrics.js';
import { Outcome, type ScoredForecast, type Scoring } from '../metrics/scoring.js';
import type { ForecastGoal, ForecastProblem, Validation } from '../problem.js';
import type { Backtest, ForecastModel } from './definition.js';
import { Forecaster, type FullForecast } from './forecaster.js';
import { validationWindows } from './windows.js';

/** The metrics that a summary reports: the goal's, and three that are always worth a look. */
function reportedMetrics({ metric, extraMetrics }: ForecastGoal): ForecastMetric[] {
  const names = new Set([metric, ...extraMetrics, 'MASE', 'WQL']);
  return [...[...names].map((name) => findForecastMetric(name)), intervalCoverage(DECILES[0])];
}

export function backtestLevels(goal: ForecastGoal): number[] {
  const forMetrics = reportedMetrics(goal).map(({ levels }) => levels);
  return mergeLevels(DECILES, goal.quantiles, goal.quantiles.map(mirrorLevel), ...forMetrics);
}

export function scoringOf({ seasonLength, quantiles, horizonWeights }: ForecastGoal): Scoring {
  return { seasonLength, quantiles, horizonWeights, averaging: 'series' };
}

export function packBacktest(forecasts: FullForecast[], levels: number[], predictSeconds: number): Backtest {
  const horizon = forecasts[0]?.mean.length ?? 0;
  const quantiles = new Float64Array(forecasts.length * levels.length * horizon);
  const means = new Float64Array(forecasts.length * horizon);
  for (const [window, forecast] of forecasts.entries()) {
    quantiles.set(forecast.quantiles, window * levels.length * horizon);
    means.set(forecast.mean, window * horizon);
  }
  return { levels, quantiles, means, predictSeconds };
}

/** Forecasts the problem's validation windows. There may be none, if every series is too short. */
export async function backtest(model: ForecastModel | Forecaster, problem: ForecastProblem): Promise<Backtest> {
  const forecaster = model instanceof Forecaster ? model : new Forecaster('backtest', model, problem);
  const levels = backtestLevels(problem);
  const contexts = validationWindows(problem).map(({ context }) => context);
  const start = performance.now();
  const forecasts = await forecaster.forecast(contexts, { levels });
  return packBacktest(forecasts, levels, (performance.now() - start) / 1000);
}

/** Kept so that a training loop pays for the scales once. */
const outcomesByValidation = new WeakMap<Validation, Outcome[]>();

function outcomesOf(problem: ForecastProblem): Outcome[] {
  if (!problem.validation) return [];
  const scoring = scoringOf(problem);
  const outcomes =
    outcomesByValidation.get(problem.validation) ??
    validationWindows(problem).map(({ context, actual }) => new Outcome(context.values, actual, 0, scoring));
  outcomesByValidation.set(problem.validation, outcomes);
  return outcomes;
}

/** Each window's forecast beside its outcome, as views of the backtest's arrays. */
export function scoredBacktest({ levels, quantiles, means }: Backtest, problem: ForecastProblem): ScoredForecast[] {
  const { horizon } = problem;
  const size = levels.length * horizon;
  return outcomesOf(problem).map((outcome, window) => ({
    outcome,
    levels,
    mean: means.subarray(window * horizon, (window + 1) * horizon),
    quantiles: quantiles.subarray(window * size, (window + 1) * size),
  }));
}

/** Scores a backtest by the named metrics, or else by those of a summary. One that is undefined is left out. */
export function scoreBacktest(taken: Backtest, problem: ForecastProblem, names?: string[]): Record<string, number> {
  const metrics = names?.map((name) => findForecastMetric(name)) ?? reportedMetrics(problem);
  return scoreAll(metrics, scoredBacktest(taken, problem), scoringOf(problem));
}
