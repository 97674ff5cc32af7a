import type { PrefixSums, PreparedSeries, Shape } from './prepare.js';

const SHORT_PROFILE = 7;
const LONG_PROFILE = 28;
const LONG_SEASONS_AVERAGED = 4;
const MOST_POSITIONS = 7;
const MOVEMENT_SEASONS = 14;
/** The first few covariates also get interactions and squares, since the cost of a fit grows with the square of their number. */
const NONLINEAR_REGRESSORS = 3;

/** The points before an origin that its features read. */
export function reachOf({ season, long }: Shape): number {
  return Math.max((4 * LONG_PROFILE + 1) * season, (LONG_SEASONS_AVERAGED + 1) * long);
}

/** No origin may have fewer points before it. */
export function earliestOrigin({ season, long }: Shape): number {
  return Math.max(3 * season + 1, long + season);
}

/** What is known at an origin about one later step. Most features are departures from the seasonal naive forecast. */
export class LagFeatures {
  private row: number[] = [];
  private count = 0;

  constructor(private readonly shape: Shape) {}

  /** The index of the last value before the origin that has the step's phase. */
  naiveIndex(origin: number, step: number): number {
    return origin - this.shape.season + (step % this.shape.season);
  }

  /** The array is overwritten by the next call. */
  read(series: PreparedSeries, origin: number, step: number): number[] {
    const { season, long } = this.shape;
    const source = this.naiveIndex(origin, step);
    this.count = 0;
    this.put(1);
    this.putLags(series.target, origin, source);
    if (long > 0) this.putLongSeason(series.target, origin + step, source, step < long);
    const positions = season > 1 && long <= MOST_POSITIONS * season ? Math.floor(long / season) : 0;
    const position = Math.floor(((series.offset + origin + step) % long) / season);
    for (let i = 1; i < positions; i++) this.put(i === position ? 1 : 0);
    for (const regressor of series.regressors) this.putRegressor(regressor, origin, step, source);
    this.putUnusualness(series.target, origin, source);
    for (let i = 0; i < Math.min(NONLINEAR_REGRESSORS, series.regressors.length); i++) {
      this.putNonlinear(series.regressors[i], series.movement, origin, step);
    }
    return this.row;
  }

  private put(value: number): void {
    this.row[this.count++] = value;
  }

  private putLags(target: PrefixSums, origin: number, source: number): void {
    const { season } = this.shape;
    const { values } = target;
    const naive = values[source];
    const level = target.mean(origin, season);
    this.put(values[source - season] - naive);
    this.put(values[source - 2 * season] - naive);
    this.put(target.profile(source, SHORT_PROFILE) - naive);
    this.put(target.profile(source, LONG_PROFILE) - naive);
    this.put(target.mean(origin, 4 * LONG_PROFILE * season) - level);
    if (season === 1) return;
    const last = origin - 1;
    const quarter = Math.ceil(season / 4);
    this.put(level - naive);
    this.put(values[last] - naive);
    this.put(values[last] - values[last - season]);
    this.put(values[last] - target.profile(last - season, SHORT_PROFILE));
    this.put(values[last - 1] - target.profile(last - 1 - season, SHORT_PROFILE));
    this.put(target.mean(origin, quarter) - target.mean(origin - season, quarter));
    this.put(level - target.mean(origin - season, season));
    this.put(level - target.mean(origin, SHORT_PROFILE * season));
    this.put(level - target.mean(origin, LONG_PROFILE * season));
  }

  /** How the seasonal naive forecast fared at the same place in earlier long seasons, and where the values stood. */
  private putLongSeason({ values }: PrefixSums, time: number, source: number, seen: boolean): void {
    const { long } = this.shape;
    const count = Math.min(LONG_SEASONS_AVERAGED, Math.floor(source / long));
    let errors = 0;
    let levels = 0;
    for (let lag = long; seen && lag <= count * long; lag += long) {
      errors += values[time - lag] - values[source - lag];
      levels += values[time - lag] - values[source];
    }
    this.put(seen ? values[time - long] - values[source] : 0);
    this.put(seen ? values[time - long] - values[source - long] : 0);
    this.put(errors / count);
    this.put(levels / count);
  }

  /** Lets a large departure fade faster than a small one. */
  private putUnusualness(target: PrefixSums, origin: number, source: number): void {
    const naive = target.values[source];
    const departure = naive - target.profile(source, SHORT_PROFILE);
    this.put(Math.tanh(departure));
    this.put(Math.abs(departure));
    this.put(Math.tanh(target.values[origin - 1] - naive));
  }

  /** A covariate moves the target more in restless weeks, at restless hours, and at its own extremes. */
  private putNonlinear(regressor: PrefixSums, movement: PrefixSums, origin: number, step: number): void {
    const { season, long } = this.shape;
    const x = regressor.values;
    const source = this.naiveIndex(origin, step);
    const now = x[origin + step];
    const lately = Math.sqrt(Math.abs(movement.mean(origin, MOVEMENT_SEASONS * season)));
    const atPhase = Math.sqrt(Math.abs(movement.profile(source, MOVEMENT_SEASONS)));
    this.put(lately * (now - x[source]));
    this.put(lately * (now - x[origin - 1]));
    this.put(atPhase * (now - regressor.profile(source, SHORT_PROFILE)));
    if (long > 0) this.put(lately * (now - x[origin + step - long]));
    this.put(now ** 2 - x[source] ** 2);
    this.put(now ** 2 - x[origin - 1] ** 2);
  }

  private putRegressor(regressor: PrefixSums, origin: number, step: number, source: number): void {
    const { season, long, horizon } = this.shape;
    const x = regressor.values;
    const time = origin + step;
    this.put(x[time]);
    this.put(x[time] - x[source]);
    this.put(x[time] - regressor.profile(source, SHORT_PROFILE));
    this.put(x[time] - regressor.profile(source, LONG_PROFILE));
    this.put(x[time] - x[time - 1]);
    this.put(x[source] - x[source - season]);
    this.put(x[source] - x[source - 2 * season]);
    if (long > 0) this.put(x[time] - x[time - long]);
    if (season === 1) return;
    this.put(x[origin - 1] - regressor.profile(origin - 1 - season, SHORT_PROFILE));
    this.put(regressor.mean(Math.min(x.length, origin + horizon, time + season - (step % season)), season) - x[time]);
    this.put(regressor.mean(origin, season) - regressor.mean(origin, SHORT_PROFILE * season));
  }
}
