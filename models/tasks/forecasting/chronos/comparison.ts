// A backbone is too slow to forecast every held-out window again and again, so weights are compared on a sample.
import type { Budget } from '../../../core/budget.js';
import { meanOf } from '../../../math/moments.js';
import { Random } from '../../../support/random.js';
import { backtestLevels, scoringOf } from '../forecaster/backtest.js';
import type { ForecastModel } from '../forecaster/definition.js';
import { Forecaster } from '../forecaster/forecaster.js';
import { batchesOf, indicesByItem } from '../forecaster/items.js';
import { validationWindows, type Window } from '../forecaster/windows.js';
import { findForecastMetric, scoreAll } from '../metrics/metrics.js';
import { Outcome, type ScoredForecast } from '../metrics/scoring.js';
import type { ForecastProblem } from '../problem.js';

/** The scaled quantile loss: it weighs every series alike, and sees the intervals as well as the median. */
export const COMPARED_METRIC = 'SQL';
/** A one-sided paired test at 5%. The tuned weights were chosen on some of the same windows, so less would flatter. */
const STANDARD_ERRORS = 1.645;
const FEWEST_WINDOWS = 5;
const WINDOWS_A_TURN = 4;

/** The held-out windows, item by item, in a fixed random order. Any first part of them is a fair sample. */
export function shuffledWindows(problem: ForecastProblem): Window[][] {
  const windows = validationWindows(problem);
  const items = indicesByItem(windows.map(({ context }) => context));
  return new Random(0).shuffle(items).map((indices) => indices.map((index) => windows[index]));
}

export async function forecastWindows(
  model: ForecastModel,
  windows: Window[],
  problem: ForecastProblem,
): Promise<ScoredForecast[]> {
  const levels = backtestLevels(problem);
  const contexts = windows.map(({ context }) => context);
  const forecasts = await new Forecaster('backtest', model, problem).forecast(contexts, { levels });
  return windows.map(({ context, actual }, i) => ({
    ...forecasts[i],
    levels,
    outcome: new Outcome(context.values, actual, 0, scoringOf(problem)),
  }));
}

export function scoreWindows(
  forecasts: ScoredForecast[],
  problem: ForecastProblem,
  names: string[],
): Record<string, number> {
  const metrics = names.map((name) => findForecastMetric(name));
  return scoreAll(metrics, forecasts, scoringOf(problem));
}

/** Each model's forecasts of the same windows: as many as the budget allows, and a few at least. */
export async function forecastAlike(
  models: ForecastModel[],
  items: Window[][],
  problem: ForecastProblem,
  budget: Budget,
): Promise<ScoredForecast[][]> {
  const forecasts = models.map((): ScoredForecast[] => []);
  for (const [turn, windows] of batchesOf(items, WINDOWS_A_TURN).entries()) {
    if (turn > 0 && (budget.over || budget.secondsLeft < budget.secondsUsed / turn)) break;
    for (const [i, model] of models.entries()) forecasts[i].push(...(await forecastWindows(model, windows, problem)));
  }
  return forecasts;
}

/** Whether `ours` beats `theirs` on the problem's metric, and window by window by more than chance would. */
export function isClearlyBetter(ours: ScoredForecast[], theirs: ScoredForecast[], problem: ForecastProblem): boolean {
  const gain = (a: ScoredForecast[], b: ScoredForecast[], name: string): number =>
    scoreWindows(b, problem, [name])[name] - scoreWindows(a, problem, [name])[name];
  const gains = Float64Array.from(ours, (one, i) => gain([one], [theirs[i]], COMPARED_METRIC)).filter(Number.isFinite);
  if (gains.length < FEWEST_WINDOWS) return false;
  const mean = meanOf(gains);
  const standardError = Math.sqrt(meanOf(gains.map((one) => (one - mean) ** 2)) / (gains.length - 1));
  const sign = findForecastMetric(problem.metric).direction === 'minimize' ? 1 : -1;
  return mean > STANDARD_ERRORS * standardError && sign * gain(ours, theirs, problem.metric) > 0;
}
