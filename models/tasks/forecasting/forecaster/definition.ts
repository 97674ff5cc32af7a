import type { Runtime } from '../../../core/context.js';
import type { FitContext, InputKind, Resource } from '../../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import type { FitSummary, Predictor } from '../../../core/predictor.js';
import type { Series } from '../../../data/series.js';
import type { ForecastGoal, ForecastProblem } from '../problem.js';

export type Floats = Float32Array | Float64Array;

export interface ForecastRequest {
  /** Always the horizon of training. Known covariates reach its end, with NaN where a value is missing. */
  horizon: number;
  /** The levels that are wanted, ascending. A model may answer at levels of its own instead. */
  levels: readonly number[];
  /** A model that samples returns at least this many paths. Others may ignore it. */
  samples: number;
  /** Give each series a generator of its own, from `seriesSeed(seed, series)`. */
  seed: number;
  /** For an ensemble: answer with this member alone. */
  member?: string;
}

/** A model's answer for one series: quantiles, sample paths or both. Whatever is left out is derived. */
export interface RawForecast {
  /** The ascending levels of `quantiles`; the request's by default. A single level is a point forecast. */
  levels?: readonly number[];
  /** Level by level: `quantiles[level * horizon + step]`. They are sorted if they cross. */
  quantiles?: Floats;
  /** Path by path: `paths[path * horizon + step]`. */
  paths?: Floats;
  mean?: Floats;
  /** The correlation of each step's error with the one before, for drawing paths through the quantiles. */
  persistence?: Floats;
  /** When it is not the estimator itself. */
  answeredBy?: string;
}

export interface ForecastModel extends Omit<Predictor, 'predict'> {
  /** A series with fewer observed values gets the fall-back; 1 by default, and 0 for a model that takes new series. */
  readonly minHistory?: number;
  /** An item's targets are sent in one call, for a model that reads them together. */
  readonly wholeItems?: boolean;
  /** The names that `ForecastRequest.member` may take. */
  readonly members?: readonly string[];
  /** An answer for each series, in order. One that is undefined or not finite is replaced by the fall-back's. */
  forecast(
    series: readonly Series[],
    request: ForecastRequest,
  ): (RawForecast | undefined)[] | Promise<(RawForecast | undefined)[]>;
}

/** Forecasts of a problem's validation windows, as plain data. */
export interface Backtest {
  levels: number[];
  /** `[window][level][step]`. */
  quantiles: Float64Array;
  /** `[window][step]`. */
  means: Float64Array;
  predictSeconds: number;
}

export interface ForecastFit<State> {
  /** Plain data. */
  state: State;
  summary?: FitSummary;
  /** From `backtest`. It gives the summary's metrics, the calibration, and the model's weight in an ensemble. */
  backtest?: Backtest;
}

export interface ForecastFitContext<State = unknown> extends Omit<FitContext, 'offer'> {
  /** Hands over the best model so far, which is stored if the fit has to be killed at its deadline. */
  offer(fit: ForecastFit<State>): Promise<void>;
}

export interface LoadedSettings<Schema extends HyperparameterSchema = HyperparameterSchema> {
  goal: ForecastGoal;
  hyperparameters: Hyperparameters<Schema>;
  runtime: Runtime;
  /** The definition's `format` when the state was saved. */
  format: number;
}

/** All that a forecaster has to say about itself. `defineForecaster` makes an estimator of it. */
export interface ForecasterDefinition<Schema extends HyperparameterSchema = HyperparameterSchema, State = unknown> {
  readonly name: string;
  readonly description: string;
  readonly hyperparameters: Schema;
  /** Covariates of other kinds are removed before `fit` and `forecast`, with a warning. None by default. */
  readonly inputs?: readonly InputKind[];
  readonly resource?: Resource;
  /** False keeps it out of `auto` unless a request lists it. */
  readonly joinsAuto?: boolean;
  /** The version of `State`; 1 by default. */
  readonly format?: number;
  /**
   * How the model gets both a backtest and the latest data.
   * - `per-series`: `fit` learns nothing, and each series is fitted when it is forecast.
   * - `continued`: `fit` always gets `problem.validation`. It learns from `problem.series`, takes its `backtest`,
   *   and then carries on with `problem.latest` if that is set.
   * - `refitted`, the default: `fit` learns from `problem.series`, and an ensemble fits it twice.
   */
  readonly learning?: 'per-series' | 'continued' | 'refitted';
  /** Widens or narrows the intervals until they cover the backtest that `fit` returns as often as they claim. */
  readonly calibrate?: boolean;
  /** False if a series' answer depends on the others in its request, which is then never merged with another. */
  independentSeries?(hyperparameters: Hyperparameters<Schema>): boolean;
  /** The catalogue's models that `fit` may ask its context for. */
  pretrained?(problem: ForecastProblem, hyperparameters: Hyperparameters<Schema>, secondsLeft: number): string[];
  check?(problem: ForecastProblem, hyperparameters: Hyperparameters<Schema>): void;
  fit(
    problem: ForecastProblem,
    hyperparameters: Hyperparameters<Schema>,
    context: ForecastFitContext<State>,
  ): ForecastFit<State> | Promise<ForecastFit<State>>;
  load(state: State, settings: LoadedSettings<Schema>): ForecastModel | Promise<ForecastModel>;
}
