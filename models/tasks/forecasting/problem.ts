import type { Problem } from '../../core/problem.js';
import type { Series, SeriesLayout, SeriesSchema } from '../../data/series.js';
import type { ColumnSchema } from '../../data/table.js';

export const FORECASTING = 'forecasting';
export const LONGEST_SEASON = 10_080;

/** What is forecast and how it is scored. It is saved with every forecaster. */
export interface ForecastGoal {
  schema: SeriesSchema;
  horizon: number;
  seasonLength: number;
  /** Ascending. */
  quantiles: number[];
  /** One for each step, summing to the horizon. */
  horizonWeights?: number[];
  metric: string;
  extraMetrics: string[];
}

/** Whole series whose last horizons are scored. `validationWindows` cuts them. */
export interface Validation {
  series: Series[];
  /** How many horizons are held out at the end of each series. */
  windows: Int32Array;
  /** Set when these are the user's own validation data. */
  given?: boolean;
}

export interface ForecastProblem extends Problem, ForecastGoal {
  /** What to learn from. */
  series: Series[];
  validation?: Validation;
  /**
   * Set when `series` were cut short only to make room for a backtest: the same series at full length, in the same
   * order, to carry on learning from once the backtest is taken.
   */
  latest?: Series[];
  /** Set for a member of an ensemble, whose state then keeps its backtest. */
  forEnsemble?: boolean;
  /** The most of each series to hold out for validation. */
  validationFraction?: number;
  /** Where the series were found in the user's data, so that new data is read alike. */
  layout: SeriesLayout;
  inputs: ColumnSchema[];
}

export function seriesKey({ target, id }: Pick<Series, 'target' | 'id'>): string {
  return `${target}:${id}`;
}

export function goalOf(problem: ForecastGoal): ForecastGoal {
  const { schema, horizon, seasonLength, quantiles, horizonWeights, metric, extraMetrics } = problem;
  return { schema, horizon, seasonLength, quantiles, horizonWeights, metric, extraMetrics };
}
