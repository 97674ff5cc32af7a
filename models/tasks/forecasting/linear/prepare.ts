import { indexAt } from '../../../data/series/times.js';
import type { Series, SeriesSchema } from '../../../data/series.js';
import { modulo } from '../../../data/time/civil.js';
import { lastValues, withoutGaps } from '../../../math/gaps.js';
import { meanOf } from '../../../math/moments.js';
import { seasonalError } from '../metrics/scales.js';

/** A known covariate, or the indicator of one of its categories. */
export interface Regressor {
  covariate: number;
  code?: number;
  mean: number;
  deviation: number;
}

export interface Shape {
  horizon: number;
  season: number;
  /** A longer season, or 0. */
  long: number;
  /** The most recent points that are used. */
  context: number;
  /** The regressors, under their stored name. */
  drivers: Regressor[];
}

const MOST_REGRESSORS = 12;
const MOST_CATEGORIES = 6;
/** Values are linear within this many mean deviations of their mean, and logarithmic beyond, to tame spikes. */
const LINEAR_RANGE = 4;

/** A sequence whose means, over a stretch or over one phase of several seasons, take one subtraction. */
export class PrefixSums {
  private readonly sums: Float64Array;
  private readonly phaseSums: Float64Array;

  constructor(
    readonly values: Float64Array,
    private readonly season: number,
  ) {
    this.sums = new Float64Array(values.length + 1);
    this.phaseSums = new Float64Array(values.length + season);
    for (let t = 0; t < values.length; t++) {
      this.sums[t + 1] = this.sums[t] + values[t];
      this.phaseSums[t + season] = this.phaseSums[t] + values[t];
    }
  }

  /** The mean of up to `count` values before index `end`. */
  mean(end: number, count: number): number {
    const used = Math.min(count, end);
    return (this.sums[end] - this.sums[end - used]) / used;
  }

  /** The mean of the value at `at` and those a whole number of seasons before it, up to `count` in all. */
  profile(at: number, count: number): number {
    const used = Math.min(count, Math.floor(at / this.season) + 1);
    return (this.phaseSums[at + this.season] - this.phaseSums[at - (used - 1) * this.season]) / used;
  }
}

/** A series in units of its typical change over a season. */
export interface PreparedSeries {
  target: PrefixSums;
  /** The size of each change over a season. */
  movement: PrefixSums;
  regressors: PrefixSums[];
  /** The place of its first point in the calendar's seasons. */
  offset: number;
  restore(value: number): number;
}

const readRegressor = (value: number, code: number | undefined): number =>
  code === undefined ? value : Number(value === code);

/** The covariates, and the categories of each, that vary in the training data. */
export function chooseRegressors(series: Series[], { known }: SeriesSchema): Regressor[] {
  const candidates = known.flatMap(({ categories }, covariate): Pick<Regressor, 'covariate' | 'code'>[] =>
    categories ? categories.slice(1, MOST_CATEGORIES + 1).map((_, i) => ({ covariate, code: i + 2 })) : [{ covariate }],
  );
  const regressors = candidates.slice(0, MOST_REGRESSORS).map((candidate) => {
    let count = 0;
    let mean = 0;
    let squares = 0;
    for (const one of series) {
      for (const given of one.known[candidate.covariate].subarray(0, one.values.length)) {
        if (Number.isNaN(given)) continue;
        const departure = readRegressor(given, candidate.code) - mean;
        mean += departure / ++count;
        squares += departure * departure * (1 - 1 / count);
      }
    }
    return { ...candidate, mean, deviation: Math.sqrt(squares / count) };
  });
  return regressors.filter(({ deviation }) => deviation > 0);
}

/** Prepares the last `keep` points. Undefined for a series that never changes over a season. */
export function prepare(series: Series, schema: SeriesSchema, shape: Shape, keep: number): PreparedSeries | undefined {
  const { season, long, horizon } = shape;
  const history = withoutGaps(lastValues(series.values, shape.context), season);
  const unit = seasonalError(history, season);
  if (!(unit > 0)) return undefined;
  const centre = meanOf(history);
  let range = 0;
  for (let t = 0; t < history.length; t++) range += Math.abs(history[t] - centre);
  range *= LINEAR_RANGE / history.length;
  const values = lastValues(history, keep).slice();
  for (let t = 0; t < values.length; t++) values[t] = (Math.asinh((values[t] - centre) / range) * range) / unit;
  const movement = new Float64Array(values.length);
  for (let t = season; t < values.length; t++) movement[t] = Math.abs(values[t] - values[t - season]);
  const first = series.values.length - values.length;
  const regressors = shape.drivers.map(({ covariate, code, mean, deviation }) => {
    const standard = series.known[covariate].slice(first, series.values.length + horizon);
    for (let t = 0; t < standard.length; t++) standard[t] = (readRegressor(standard[t], code) - mean) / deviation || 0;
    return new PrefixSums(standard, season);
  });
  return {
    target: new PrefixSums(values, season),
    movement: new PrefixSums(movement, season),
    regressors,
    offset: modulo(first - indexAt(series, schema, 0), season * Math.max(1, long)),
    restore: (value) => centre + range * Math.sinh((value * unit) / range),
  };
}
