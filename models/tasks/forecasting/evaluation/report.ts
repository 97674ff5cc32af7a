import type { ModelScores } from '../../../core/task.js';
import { numberColumn, tableOf, textColumn } from '../../../data/columns.js';
import type { Series, SeriesSchema } from '../../../data/series.js';
import type { Table } from '../../../data/table.js';
import type { JsonObject } from '../../../support/json.js';
import type { FullForecast } from '../forecaster/forecaster.js';
import { type ForecastMetric, scoreAll, scoreForecasts } from '../metrics/metrics.js';
import { Outcome, type ScoredForecast, type Scoring } from '../metrics/scoring.js';
import type { EvaluationWindow, WindowPlan } from './windows.js';

/** All that is the same for every model of one evaluation. */
export interface Examination {
  horizon: number;
  plan: WindowPlan;
  scoring: Scoring;
  metrics: ForecastMetric[];
  /** Every level that a metric reads. */
  levels: number[];
}

export interface Answers {
  schema: SeriesSchema;
  seriesCount: number;
  windows: EvaluationWindow[];
  forecasts: FullForecast[];
}

function firstSteps(values: Float64Array, rows: number, steps: number): Float64Array {
  const stride = values.length / rows;
  return stride === steps ? values : values.filter((_, at) => at % stride < steps);
}

function perSeriesTable({ schema, windows }: Answers, scored: ScoredForecast[], exam: Examination): Table {
  const bySeries = new Map<Series, ScoredForecast[]>();
  for (const [i, { series }] of windows.entries()) {
    if (!bySeries.get(series)?.push(scored[i])) bySeries.set(series, [scored[i]]);
  }
  const ids = [...bySeries.keys()].map(({ id }) => id);
  const targets = [...bySeries.keys()].map(({ target }) => schema.targets[target]);
  const scoresBy = (metric: ForecastMetric): number[] =>
    [...bySeries.values()]
      .map((own) => scoreForecasts(metric, own, exam.scoring))
      .map((score) => (Number.isFinite(score) ? score : Number.NaN));
  return tableOf([
    textColumn('id', ids),
    ...(schema.targets.length > 1 ? [textColumn('target', targets)] : []),
    ...exam.metrics.map((metric) => numberColumn(metric.name, scoresBy(metric))),
  ]);
}

function detailsOf({ seriesCount, forecasts }: Answers, scored: ScoredForecast[], { plan }: Examination): JsonObject {
  const answeredBy = new Map<string, number>();
  for (const forecast of forecasts) answeredBy.set(forecast.answeredBy, (answeredBy.get(forecast.answeredBy) ?? 0) + 1);
  let missing = 0;
  for (const { outcome } of scored) for (const value of outcome.actual) if (Number.isNaN(value)) missing++;
  return {
    series: seriesCount,
    forecasts: scored.length,
    too_short: seriesCount * plan.windows - scored.length,
    without_scale: scored.filter(({ outcome }) => !(outcome.scale > 0)).length,
    missing_values: missing,
    answered_by: Object.fromEntries(answeredBy),
  };
}

export function reportScores(answers: Answers, exam: Examination): Omit<ModelScores, 'name' | 'predictSeconds'> {
  const { horizon, levels, scoring } = exam;
  const scored = answers.windows.map(({ context, actual, number }, i): ScoredForecast => {
    const group = number * answers.schema.targets.length + context.target;
    const { mean, quantiles } = answers.forecasts[i];
    return {
      outcome: new Outcome(context.values, actual, group, scoring),
      mean: mean.subarray(0, horizon),
      levels,
      quantiles: firstSteps(quantiles, levels.length, horizon),
    };
  });
  return {
    metrics: scoreAll(exam.metrics, scored, scoring),
    details: detailsOf(answers, scored, exam),
    ...(exam.plan.perSeries && { perSeries: perSeriesTable(answers, scored, exam) }),
  };
}
