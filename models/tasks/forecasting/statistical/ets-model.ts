import { leastSquares } from '../../../math/least-squares.js';
import { laggedProduct, meanOf, straightLine } from '../../../math/moments.js';
import { fromResponses, type GaussianForecast } from '../forecaster/gaussian.js';

export interface EtsForm {
  error: 'additive' | 'multiplicative';
  trend: 'none' | 'additive' | 'damped';
  seasonal: 'none' | 'additive' | 'multiplicative';
  /** The most of an error that the level may take up. */
  fastestLevel: number;
}

/** Is given the states before the value at `t` is seen. */
type StateWatcher = (t: number, level: number, slope: number, damping: number) => void;

const SMALLEST_RATE = 1e-4;
/** A slope that follows the last few points must not run on for ever, so an undamped one adapts at most this share as fast as the level. */
const STEADY_TREND = 0.1;
const LOWEST_DAMPING = 0.8;
const HIGHEST_DAMPING = 0.98;
/** Of −2 × the log-likelihood. */
const TOLERANCE = 0.02;
/** Past these, fitting the starting seasonal states costs much and changes little, and they stay as decomposed. */
const LONGEST_FITTED_SEASON = 24;
const MOST_FITTED_SEASONS = 30;
const SMALLEST_VARIANCE = 1e-24;

/** Bounded parameters are searched as angles, which reach their bounds and have no flat regions. */
const between = (low: number, high: number, angle: number): number => low + (high - low) * Math.sin(angle) ** 2;

/** One exponential smoothing model of one series, in the innovations form of Hyndman, Koehler, Ord and Snyder. */
export class EtsModel {
  /** The fitted parameters, as searched. */
  readonly point: Float64Array;
  aicc = Infinity;
  alpha = Number.NaN;
  private beta = Number.NaN;
  private gamma = Number.NaN;
  private damping = Number.NaN;
  private level = Number.NaN;
  private slope = Number.NaN;
  /** The geometric mean of the fitted values if errors are relative to them, or else 1. */
  private typicalSize = Number.NaN;
  private sigma = Number.NaN;
  private readonly seasons: Float64Array;
  /** The starting level and slope are searched as departures from these, in units of `change`. */
  private readonly line: { intercept: number; slope: number };
  private readonly change: number;
  /** Where the starting seasonal states begin in `point`, after the season's rate. */
  private readonly seasonsAt: number;

  /** `indices` are the seasonal states to start from, and `[0]` for a model with no season. */
  constructor(
    readonly form: EtsForm,
    private readonly values: Float64Array,
    private readonly indices: Float64Array,
  ) {
    const season = indices.length;
    const ratios = form.seasonal === 'multiplicative';
    const first = values
      .slice(0, Math.max(10, 2 * season))
      .map((value, t) => (ratios ? value / indices[t % season] : value - indices[t % season]));
    const { intercept, slope } = straightLine(first);
    this.line =
      form.trend === 'none' ? { intercept: meanOf(first), slope: 0 } : { intercept: intercept - slope, slope };
    this.change = 4 * meanOf(first.map((value, t) => Math.abs(value - first[Math.max(0, t - 1)]))) || 0.01;
    this.seasons = new Float64Array(season);
    const start = [0.7, 0];
    if (form.trend !== 'none') start.push(0.2, 0);
    if (form.trend === 'damped') start.push(1.2);
    if (form.seasonal !== 'none') start.push(0.25);
    this.seasonsAt = start.length;
    const fitsSeasons = season <= LONGEST_FITTED_SEASON && values.length <= MOST_FITTED_SEASONS * season;
    this.point = new Float64Array(start.length + (fitsSeasons ? season - 1 : 0));
    this.point.set(start);
  }

  /** With the starting seasonal states and the variance. */
  get parameterCount(): number {
    return this.seasonsAt + this.indices.length;
  }

  /** The last state takes up what the others gain, so that their sum stays the same. */
  private startSeasons(point: Float64Array): void {
    const { seasons } = this;
    const unit = this.form.seasonal === 'multiplicative' ? this.change / Math.abs(this.line.intercept) : this.change;
    seasons.set(this.indices);
    for (let at = this.seasonsAt; at < point.length; at++) {
      seasons[at - this.seasonsAt] += unit * point[at];
      seasons[seasons.length - 1] -= unit * point[at];
    }
  }

  /** Filters the series into errors whose sum of squares the likelihood falls with. The final states stay. */
  private filter(point: Float64Array, errors: Float64Array, watch?: StateWatcher): void {
    const { values, seasons, form } = this;
    const trended = form.trend !== 'none';
    const alpha = between(SMALLEST_RATE, form.fastestLevel - SMALLEST_RATE, point[0]);
    const beta = trended ? between(SMALLEST_RATE, form.trend === 'damped' ? alpha : STEADY_TREND * alpha, point[2]) : 0;
    const gamma = form.seasonal === 'none' ? 0 : between(SMALLEST_RATE, 1 - alpha, point[this.seasonsAt - 1]);
    const damping = form.trend === 'damped' ? between(LOWEST_DAMPING, HIGHEST_DAMPING, point[4]) : 1;
    const relative = form.error === 'multiplicative';
    const ratios = form.seasonal === 'multiplicative';
    let level = this.line.intercept + this.change * point[1];
    let slope = trended ? this.line.slope + (this.change * point[3]) / 4 : 0;
    let logScales = 0;
    let product = 1;
    this.startSeasons(point);
    for (let t = 0, phase = 0; t < values.length; t++) {
      watch?.(t, level, slope, damping);
      slope *= damping;
      const base = level + slope;
      const index = seasons[phase];
      const expected = ratios ? base * index : base + index;
      const error = values[t] - expected;
      const adjusted = ratios ? error * (1 / index) : error;
      level = base + alpha * adjusted;
      slope += beta * adjusted;
      if (gamma > 0) seasons[phase] = index + gamma * (ratios ? error / base : error);
      if (++phase === seasons.length) phase = 0;
      errors[t] = relative ? error / expected : error;
      if (!relative) continue;
      // One logarithm for many steps.
      product *= Math.abs(expected);
      if (product > 1e-100 && product < 1e100) continue;
      logScales += Math.log(product);
      product = 1;
    }
    this.alpha = alpha;
    this.beta = beta;
    this.gamma = gamma;
    this.damping = damping;
    this.level = level;
    this.slope = slope;
    const typicalSize = Math.exp((logScales + Math.log(product)) / values.length);
    this.typicalSize = typicalSize;
    for (let t = 0; relative && t < errors.length; t++) errors[t] *= typicalSize;
  }

  /** Maximises the likelihood, from the solution of a model with the same trend and season if there is one. */
  fit(relative?: EtsModel): void {
    const [n, k] = [this.values.length, this.parameterCount];
    if (relative) this.point.set(relative.point);
    leastSquares((point, errors) => this.filter(point, errors), this.point, n, TOLERANCE / n);
    const errors = new Float64Array(n);
    this.filter(this.point, errors);
    const squares = laggedProduct(errors, 0);
    this.sigma = Math.sqrt(squares / (n - k)) / this.typicalSize;
    this.aicc = n * Math.log(Math.max(SMALLEST_VARIANCE, squares / n)) + (2 * k * n) / (n - k - 1);
  }

  /** The sum of the squared errors of forecasts up to `steps` ahead, made from every point of the series. */
  squaredErrorAhead(steps: number): number {
    const { values, seasons } = this;
    const ratios = this.form.seasonal === 'multiplicative';
    let sum = 0;
    this.filter(this.point, new Float64Array(values.length), (from, level, slope, damping) => {
      let [base, rise] = [level, slope];
      for (let t = from; t < Math.min(from + steps, values.length); t++) {
        rise *= damping;
        base += rise;
        const index = seasons[t % seasons.length];
        sum += (values[t] - (ratios ? base * index : base + index)) ** 2;
      }
    });
    return sum;
  }

  /** The variance is exact for additive errors, and right to first order in σ² for multiplicative ones. */
  forecast(horizon: number): GaussianForecast {
    const { seasons, form, sigma } = this;
    const n = this.values.length;
    const [mean, responses, sizes] = [0, 1, 2].map(() => new Float64Array(horizon));
    const ratioAt = (step: number): number =>
      form.seasonal === 'multiplicative' ? seasons[(n + step) % seasons.length] : 1;
    for (let step = 0, growth = 0; step < horizon; step++) {
      responses[step] =
        step === 0 ? 1 : this.alpha + this.beta * growth + (step % seasons.length === 0 ? this.gamma : 0);
      growth += this.damping ** (step + 1);
      const base = this.level + growth * this.slope;
      sizes[step] = form.seasonal === 'multiplicative' ? base : base + seasons[(n + step) % seasons.length];
      mean[step] = sizes[step] * ratioAt(step);
    }
    const forecast = fromResponses(mean, responses, sigma);
    for (let step = 0; form.error === 'multiplicative' && step < horizon; step++) {
      let variance = 0;
      for (let lag = 0; lag <= step; lag++) variance += (responses[lag] * sizes[step - lag]) ** 2;
      forecast.deviation[step] = sigma * Math.abs(ratioAt(step)) * Math.sqrt(variance);
    }
    return forecast;
  }
}
