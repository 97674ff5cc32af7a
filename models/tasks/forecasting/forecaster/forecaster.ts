import type { Series } from '../../../data/series.js';
import { FitserveError, invalidInput, quote } from '../../../support/errors.js';
import { DECILES, mergeLevels } from '../../../support/quantile-levels.js';
import { Random } from '../../../support/random.js';
import type { ForecastGoal } from '../problem.js';
import { applyCalibration, type Calibration, stretchAt } from './calibration.js';
import type { Floats, ForecastModel, ForecastRequest, RawForecast } from './definition.js';
import { fallBack, hasObserved, type TypicalValues } from './fallback.js';
import { batchesOf, indicesByItem } from './items.js';
import {
  type Knots,
  meanOfKnots,
  meanOfPaths,
  pathsThrough,
  quantilesAt,
  quantilesOfPaths,
  uncross,
} from './quantile-function.js';
import { seriesSeed } from './seed.js';

/** Exactly what was asked for: finite, ordered, and not negative if the history never was. */
export interface FullForecast {
  /** `quantiles[level * horizon + step]`, at the request's levels. */
  quantiles: Float64Array;
  mean: Float64Array;
  /** `paths[path * horizon + step]`. */
  paths: Float64Array;
  answeredBy: string;
  /** Set when the model could not forecast the series. */
  fellBack?: boolean;
}

/** What is learned around a model, the same way for all of them. */
export interface Finishing {
  calibration?: Calibration;
  /** The correlation of neighbouring steps' errors in the backtest. */
  persistence?: number;
  typical?: TypicalValues;
  /** The season that the fall-back repeats; the goal's by default. */
  season?: number;
}

export type Question = Pick<ForecastRequest, 'levels'> & Partial<Pick<ForecastRequest, 'samples' | 'seed' | 'member'>>;

/** Used for sample paths when neither the model nor a backtest says how errors carry over. */
const DEFAULT_PERSISTENCE = 0.7;
/** Bounds what a model holds at once, and what is lost when a deadline interrupts it. */
const BATCH_VALUES = 1 << 21;
const MOST_BATCH_SERIES = 512;
const NO_PATHS = new Float64Array(0);

function allFinite(values: Floats | undefined): boolean {
  if (values) for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

function neverNegative(values: Float64Array): boolean {
  for (let t = 0; t < values.length; t++) if (values[t] < 0) return false;
  return true;
}

function floorAtZero(values: Float64Array): void {
  for (let i = 0; i < values.length; i++) if (values[i] <= 0) values[i] = 0;
}

function padded(values: Float64Array, length: number): Float64Array {
  if (values.length >= length) return values.subarray(0, length);
  const longer = new Float64Array(length).fill(Number.NaN);
  longer.set(values);
  return longer;
}

/** A model, and all that is done around every model to give a full answer for any checked series. */
export class Forecaster {
  constructor(
    readonly name: string,
    readonly model: ForecastModel,
    readonly goal: ForecastGoal,
    private readonly finishing: Finishing = {},
  ) {}

  async forecast(series: readonly Series[], question: Question): Promise<FullForecast[]> {
    const { samples = 0, seed = 0, member } = question;
    // The deciles are always there, so that a derived mean or path does not depend on the levels asked for.
    const request = {
      horizon: this.goal.horizon,
      levels: mergeLevels(question.levels, DECILES),
      samples,
      seed,
      member,
    };
    const valuesEach = request.horizon * (request.levels.length + samples);
    const batchSize = Math.min(MOST_BATCH_SERIES, Math.ceil(BATCH_VALUES / valuesEach));
    const forecasts = new Array<FullForecast>(series.length);
    const together = this.model.wholeItems ? indicesByItem(series) : series.map((_, index) => [index]);
    for (const indices of batchesOf(together, batchSize)) {
      const batch = indices.map((index) => this.asModelSees(series[index]));
      const answers = await this.ask(batch, request);
      for (const [i, one] of batch.entries()) {
        forecasts[indices[i]] = this.finish(one, answers.get(one), request, question.levels);
      }
    }
    return forecasts;
  }

  private asModelSees(series: Series): Series {
    const { schema, horizon } = this.goal;
    return {
      ...series,
      known: schema.known.map((_, i) => padded(series.known[i], series.values.length + horizon)),
      past: schema.past.length > 0 ? series.past : [],
      statics: series.statics.subarray(0, schema.statics.length),
    };
  }

  private async ask(batch: Series[], request: ForecastRequest): Promise<Map<Series, RawForecast | undefined>> {
    const able = batch.filter(({ values }) => hasObserved(values, this.model.minHistory ?? 1));
    const answers = able.length > 0 ? await this.model.forecast(able, request) : [];
    if (answers.length !== able.length || !answers.every((answer) => !answer || hasShape(answer, request))) {
      throw new FitserveError('internal', `forecaster ${quote(this.name)} gave an answer of the wrong shape`);
    }
    return new Map(able.map((one, i) => [one, answers[i]]));
  }

  /** An ensemble's calibration does not fit one of its members alone. */
  private calibrationFor({ member }: ForecastRequest): Calibration | undefined {
    return member !== undefined && this.model.members ? undefined : this.finishing.calibration;
  }

  private finish(
    series: Series,
    answer: RawForecast | undefined,
    request: ForecastRequest,
    levels: readonly number[],
  ): FullForecast {
    const calibration = this.calibrationFor(request);
    const { typical, season = this.goal.seasonLength } = this.finishing;
    const answered = answer && allFinite(answer.quantiles) && allFinite(answer.paths) && allFinite(answer.mean);
    const raw = answered ? answer : fallBack(series, request, season, typical);
    const knots = knotsOf(raw, request);
    if (answered && calibration) applyCalibration(calibration, knots);
    const forecast = {
      quantiles: quantilesAt(knots, levels),
      mean: raw.mean ? Float64Array.from(raw.mean) : meanOf(raw, knots, request),
      paths: request.samples > 0 ? this.pathsOf(series, raw, knots, request) : NO_PATHS,
      answeredBy: raw.answeredBy ?? this.name,
      fellBack: !answered,
    };
    if (!allFinite(forecast.quantiles) || !allFinite(forecast.mean)) {
      throw invalidInput(`series ${quote(series.id)}`, 'its values are too large to forecast; scale them down');
    }
    if (hasObserved(series.values, 1) ? neverNegative(series.values) : (typical?.[series.target][0] ?? 0) >= 0) {
      for (const values of [forecast.quantiles, forecast.mean, forecast.paths]) floorAtZero(values);
    }
    return forecast;
  }

  private pathsOf(series: Series, raw: RawForecast, knots: Knots, request: ForecastRequest): Float64Array {
    const { horizon, samples, seed } = request;
    const { persistence = DEFAULT_PERSISTENCE } = this.finishing;
    const calibration = this.calibrationFor(request);
    if (!raw.paths || raw.paths.length < samples * horizon) {
      return pathsThrough(knots, raw.persistence ?? persistence, samples, new Random(seriesSeed(seed, series)));
    }
    const paths = Float64Array.from(raw.paths.subarray(0, samples * horizon));
    if (!calibration) return paths;
    const median = quantilesAt(knots, [0.5]);
    const stretch = stretchAt(calibration, DECILES[0]);
    return paths.map((value, at) => median[at % horizon] + stretch * (value - median[at % horizon]));
  }
}

function hasShape({ levels, quantiles, paths, mean }: RawForecast, request: ForecastRequest): boolean {
  const { horizon } = request;
  if (quantiles && quantiles.length !== (levels ?? request.levels).length * horizon) return false;
  if (paths && (paths.length === 0 || paths.length % horizon !== 0)) return false;
  return mean ? mean.length === horizon : Boolean(quantiles ?? paths);
}

function knotsOf({ levels, quantiles, paths, mean }: RawForecast, request: ForecastRequest): Knots {
  if (quantiles) {
    const knots = { levels: levels ?? request.levels, quantiles: new Float64Array(quantiles) };
    uncross(knots.quantiles, request.horizon);
    return knots;
  }
  if (paths) return { levels: request.levels, quantiles: quantilesOfPaths(paths, request.horizon, request.levels) };
  return { levels: [0.5], quantiles: Float64Array.from(mean ?? []) };
}

function meanOf(raw: RawForecast, knots: Knots, { horizon }: ForecastRequest): Float64Array {
  if (raw.paths && !raw.quantiles) return meanOfPaths(raw.paths, horizon);
  return meanOfKnots(raw.levels ? knots : { levels: DECILES, quantiles: quantilesAt(knots, DECILES) });
}
