import type { MetricInfo } from '../../../core/task.js';
import { naive2 } from '../../../math/decomposition.js';
import { FitserveError, quote, unknownName } from '../../../support/errors.js';
import * as losses from './losses.js';
import { averageTerms, type Outcome, type ScoredForecast, type Scoring, type Terms, tally } from './scoring.js';

type Score = (forecasts: readonly ScoredForecast[], scoring: Scoring) => number;

export interface ForecastMetric extends MetricInfo {
  /** Levels that it reads beside the median and the scoring's own. */
  levels?: readonly number[];
  /** Set when it reads only the mean and the median, which speeds up ensembling. */
  pointOnly?: boolean;
  /** NaN when it is undefined on these forecasts. `averageTerms` applies the horizon weights and the averaging. */
  score: Score;
}

const meanOf =
  (fill: Terms): Score =>
  (forecasts, scoring) =>
    averageTerms(forecasts, scoring, fill);

const rootOf =
  (score: Score): Score =>
  (forecasts, scoring) =>
    Math.sqrt(score(forecasts, scoring));

const shareOfTarget =
  (fill: Terms): Score =>
  (forecasts, scoring) =>
    tally(forecasts, scoring, fill).sum / tally(forecasts, scoring, losses.absoluteTarget).sum;

const overLevels =
  (score: (loss: Terms) => Score): Score =>
  (forecasts, scoring) =>
    score(losses.quantileLoss(scoring.quantiles))(forecasts, scoring);

const mase = meanOf(losses.scaled(losses.absoluteError));
const smape = meanOf(losses.symmetricPercentageError);
const rmse = rootOf(meanOf(losses.squaredError));
const nrmse: Score = (forecasts, scoring) =>
  rmse(forecasts, scoring) / averageTerms(forecasts, scoring, losses.absoluteTarget);

const baselines = new WeakMap<Outcome, ScoredForecast>();

function baselineOf(outcome: Outcome, season: number): ScoredForecast {
  let baseline = baselines.get(outcome);
  if (!baseline) {
    const mean = naive2(outcome.history, season, outcome.actual.length);
    baseline = { outcome, mean, levels: [0.5], quantiles: mean };
    baselines.set(outcome, baseline);
  }
  return baseline;
}

const owa: Score = (forecasts, scoring) => {
  const naive = forecasts.map(({ outcome }) => baselineOf(outcome, scoring.seasonLength));
  return (smape(forecasts, scoring) / smape(naive, scoring) + mase(forecasts, scoring) / mase(naive, scoring)) / 2;
};

const loss = (name: string, score: Score, levels?: number[]): ForecastMetric => {
  return { name, direction: 'minimize', score, levels };
};

const pointLoss = (name: string, score: Score): ForecastMetric => ({ ...loss(name, score), pointOnly: true });

const USUAL = [
  pointLoss('MASE', mase),
  pointLoss('sMAPE', smape),
  pointLoss('MAPE', meanOf(losses.percentageError)),
  pointLoss('MAE', meanOf(losses.absoluteError)),
  pointLoss('MSE', meanOf(losses.squaredError)),
  pointLoss('RMSE', rmse),
  pointLoss('NRMSE', nrmse),
  pointLoss('ND', shareOfTarget(losses.absoluteError)),
  loss('WQL', overLevels(shareOfTarget)),
  loss('MSIS', meanOf(losses.scaled(losses.intervalScore(0.025, 0.975))), [0.025, 0.975]),
  pointLoss('OWA', owa),
];

const metrics = [
  ...USUAL,
  loss(
    'SQL',
    overLevels((fill) => meanOf(losses.scaled(fill))),
  ),
  loss('MQL', overLevels(meanOf)),
  pointLoss('RMSSE', rootOf(meanOf(losses.scaled(losses.squaredError, 'squaredScale')))),
  pointLoss('WAPE', shareOfTarget(losses.absoluteError)),
  pointLoss('RMSLE', rootOf(meanOf(losses.squaredLogError))),
];

const lookUp = (name: string): ForecastMetric | undefined =>
  metrics.find((metric) => metric.name.toLowerCase() === name.toLowerCase());

/** Adds a metric that Evaluate can report and that selection can aim at. */
export function registerForecastMetric(metric: ForecastMetric): void {
  if (lookUp(metric.name)) {
    throw new FitserveError('already-exists', `there is already a forecast metric ${quote(metric.name)}`);
  }
  metrics.push(metric);
}

export function listForecastMetrics(): readonly ForecastMetric[] {
  return metrics;
}

/** Finds a metric by its name, in any case. */
export function findForecastMetric(name: string, field = 'problem.metric'): ForecastMetric {
  const metric = lookUp(name);
  if (metric) return metric;
  const names = metrics.map((known) => known.name);
  throw unknownName(field, 'forecast metric', name, names);
}

/** The level as far above the median as this one is below it, free of rounding noise. */
export function mirrorLevel(level: number): number {
  return Number((1 - level).toFixed(12));
}

/** For example `coverage_80`: the share of values between the 0.1 and 0.9 quantiles. */
export function intervalCoverage(lowerLevel: number): ForecastMetric {
  const upperLevel = mirrorLevel(lowerLevel);
  const percent = Number((100 * (upperLevel - lowerLevel)).toFixed(8));
  return loss(`coverage_${percent}`, meanOf(losses.covered(upperLevel, lowerLevel)), [lowerLevel, upperLevel]);
}

/** What Evaluate reports unasked: the usual metrics, the figures of each level, and the sizes that they rest on. */
export function usualForecastMetrics(levels: readonly number[]): ForecastMetric[] {
  const total =
    (fill: Terms): Score =>
    (forecasts, scoring) =>
      tally(forecasts, scoring, fill).sum;
  const scale: Terms = ({ outcome }, terms) => void terms.fill(outcome.scale);
  return [
    ...USUAL,
    ...levels.filter((level) => level < 0.5 && levels.includes(mirrorLevel(level))).map(intervalCoverage),
    ...levels.flatMap((level) => [
      loss(`QuantileLoss[${level}]`, total(losses.quantileLoss([level]))),
      loss(`WQL[${level}]`, shareOfTarget(losses.quantileLoss([level]))),
      loss(`Coverage[${level}]`, meanOf(losses.covered(level))),
    ]),
    loss('seasonal_error', meanOf(scale)),
    loss('abs_target_sum', total(losses.absoluteTarget)),
  ];
}

/** Scores forecasts by one metric. NaN when it is undefined on them. */
export function scoreForecasts(metric: ForecastMetric, forecasts: readonly ScoredForecast[], scoring: Scoring): number {
  if (scoring.averaging === 'series') return metric.score(forecasts, scoring);
  const groups: ScoredForecast[][] = [];
  for (const forecast of forecasts) {
    groups[forecast.outcome.group] ??= [];
    groups[forecast.outcome.group].push(forecast);
  }
  const scores = groups.map((group) => metric.score(group, scoring)).filter(Number.isFinite);
  return scores.reduce((sum, score) => sum + score, 0) / scores.length;
}

/** The metrics that are defined on these forecasts, by name. */
export function scoreAll(
  wanted: readonly ForecastMetric[],
  forecasts: readonly ScoredForecast[],
  scoring: Scoring,
): Record<string, number> {
  const scores = wanted.map((metric) => [metric.name, scoreForecasts(metric, forecasts, scoring)] as const);
  return Object.fromEntries(scores.filter(([, score]) => Number.isFinite(score)));
}
