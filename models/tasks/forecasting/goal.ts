import type { ProblemSpec } from '../../core/problem.js';
import type { SeriesLayout } from '../../data/series.js';
import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { checkLevels, DECILES, mergeLevels } from '../../support/quantile-levels.js';
import { findForecastMetric } from './metrics/metrics.js';
import { type ForecastGoal, LONGEST_SEASON } from './problem.js';

export function checkWholeNumber(field: string, value: number | undefined, lowest: number, highest = Infinity): void {
  if (value === undefined || (Number.isInteger(value) && value >= lowest && value <= highest)) return;
  const range = highest === Infinity ? `of at least ${lowest}` : `from ${lowest} to ${highest}`;
  throw invalidInput(field, `must be a whole number ${range}, got ${quote(value)}`);
}

function normalisedWeights(weights: number[] | undefined, horizon: number): number[] | undefined {
  if (!weights?.length) return undefined;
  const field = 'problem.horizon_weights';
  if (weights.length !== horizon) {
    throw invalidInput(field, `needs a weight for each of the ${horizon} steps, got ${weights.length}`);
  }
  const bad = weights.find((weight) => !(weight >= 0 && Number.isFinite(weight)));
  if (bad !== undefined) throw invalidInput(field, `each must be finite and not negative, got ${quote(bad)}`);
  const largest = weights.reduce((most, weight) => Math.max(most, weight));
  if (largest === 0) throw invalidInput(field, 'at least one must be above zero');
  const sum = weights.reduce((total, weight) => total + weight / largest, 0);
  return weights.map((weight) => ((weight / largest) * horizon) / sum);
}

/** Checks the part of a request that needs no data, and fills in its defaults. */
export function checkGoal(spec: ProblemSpec): Omit<ForecastGoal, 'schema' | 'seasonLength'> {
  const { horizon } = spec;
  if (horizon === undefined) throw invalidInput('problem.horizon', 'say how many steps to forecast');
  checkWholeNumber('problem.horizon', horizon, 1);
  checkLimit('max-horizon', horizon, 'problem.horizon');
  checkWholeNumber('problem.season_length', spec.seasonLength, 1, LONGEST_SEASON);
  checkLevels(spec.quantiles ?? [], 'problem.quantiles');
  return {
    horizon,
    quantiles: mergeLevels(spec.quantiles?.length ? spec.quantiles : DECILES),
    horizonWeights: normalisedWeights(spec.horizonWeights, horizon),
    metric: findForecastMetric(spec.metric ?? 'MASE').name,
    extraMetrics: (spec.extraMetrics ?? []).map((name) => findForecastMetric(name, 'problem.extra_metrics').name),
  };
}

/** Of the layout's fields, those that no other task reads. */
export const SERIES_FIELDS = [
  'timeColumn',
  'timeOfDayColumn',
  'frequency',
  'timeZone',
  'known',
  'past',
  'statics',
  'layout',
  'matrixLayout',
  'aggregate',
  'absent',
] as const;
const LAYOUT_FIELDS: (keyof SeriesLayout)[] = ['targets', 'idColumn', 'categorical', 'ignore', ...SERIES_FIELDS];

/** The fields of a request that say where its series are. */
export function layoutOf(spec: ProblemSpec): SeriesLayout {
  return Object.fromEntries(
    LAYOUT_FIELDS.flatMap((field) => (spec[field] === undefined ? [] : [[field, spec[field]]])),
  );
}
