import { leastSquares } from '../../../math/least-squares.js';
import { laggedProduct, meanOf } from '../../../math/moments.js';
import { ArmaFilter } from './arma-filter.js';
import { multiplyInto, rootsExceed, stepUp } from './polynomials.js';

/** The degrees of the AR, MA, seasonal AR and seasonal MA polynomials, and 1 if there is a mean or drift. */
export type Orders = readonly [p: number, q: number, P: number, Q: number, constant: number];

/** A model with a root nearer the unit circle forecasts badly, however well it fits. */
const SMALLEST_ROOT = 1.01;
const SMALLEST_VARIANCE = 1e-20;
/** Of −2 × the log-likelihood. */
const TOLERANCE = 0.02;

function lagsOf(degree: number, seasonalDegree: number, season: number): Int32Array {
  const lags = new Set<number>();
  for (let j = 0; j <= seasonalDegree; j++) for (let i = 0; i <= degree; i++) lags.add(i + j * season);
  lags.delete(0);
  return Int32Array.from(lags).sort();
}

/** A seasonal ARMA model of values that are already differenced, and scaled to a variance near 1. */
export class ArmaModel {
  readonly filter: ArmaFilter;
  /** For each polynomial, the inverse hyperbolic tangents of its reflection coefficients; then the mean. */
  readonly point: Float64Array;
  aicc = Infinity;
  variance = Number.NaN;
  private readonly factors: Float64Array[];
  private readonly deviations: Float64Array;

  /** It starts from `near`, a fitted model of the same values, as far as their orders overlap. */
  constructor(
    readonly orders: Orders,
    private readonly values: Float64Array,
    private readonly season: number,
    near?: ArmaModel,
  ) {
    const [p, q, P, Q, constant] = orders;
    this.filter = new ArmaFilter(lagsOf(p, P, season), lagsOf(q, Q, season));
    this.factors = [p, q, P, Q].map((degree) => new Float64Array(degree + 1).fill(1));
    this.deviations = new Float64Array(values.length);
    this.point = new Float64Array(p + q + P + Q + constant);
    for (let part = 0, at = 0, from = 0; near && part < this.factors.length; part++) {
      this.point.set(near.point.subarray(from, from + Math.min(orders[part], near.orders[part])), at);
      at += orders[part];
      from += near.orders[part];
    }
    if (constant) this.point[this.point.length - 1] = meanOf(values);
  }

  private meanAt(point: Float64Array): number {
    return this.orders[4] ? point[point.length - 1] : 0;
  }

  /** Errors whose sum of squares the likelihood falls with. Gives the factor by which they exceed the innovations. */
  private errorsAt(point: Float64Array, errors: Float64Array, exact: boolean): number {
    const { factors, filter, values, deviations } = this;
    for (let part = 0, at = 0; part < factors.length; part++) {
      for (let degree = 1; degree < factors[part].length; degree++)
        stepUp(factors[part], degree, Math.tanh(point[at++]));
    }
    multiplyInto(filter.ar, factors[0], factors[2], this.season);
    multiplyInto(filter.ma, factors[1], factors[3], this.season);
    const mean = this.meanAt(point);
    for (let t = 0; t < values.length; t++) deviations[t] = values[t] - mean;
    if (!exact) {
      filter.conditional(deviations, errors);
      return 1;
    }
    const factor = Math.exp(filter.exact(deviations, errors) / (2 * values.length));
    for (let t = 0; t < errors.length; t++) errors[t] *= factor;
    return factor;
  }

  /** Maximises the exact or the conditional likelihood. */
  fit(exact: boolean): this {
    const n = this.values.length;
    const k = this.point.length + 1;
    if (n <= k + 1) return this;
    const errors = new Float64Array(n);
    leastSquares((point, into) => void this.errorsAt(point, into, exact), this.point, n, TOLERANCE / n);
    const factor = this.errorsAt(this.point, errors, exact);
    const squares = laggedProduct(errors, 0);
    this.variance = squares / factor ** 2 / (n - k + 1);
    const aicc = n * Math.log(Math.max(SMALLEST_VARIANCE, squares / n)) + (2 * k * n) / (n - k - 1);
    this.aicc = Number.isNaN(aicc) ? Infinity : aicc;
    return this;
  }

  get wellBehaved(): boolean {
    const radius = (part: number): number => (part < 2 ? SMALLEST_ROOT : SMALLEST_ROOT ** Math.min(this.season, 12));
    return this.factors.every((factor, part) => rootsExceed(factor, radius(part)));
  }

  /** The next values of the differenced series. */
  forecast(horizon: number): Float64Array {
    const { filter } = this;
    this.errorsAt(this.point, new Float64Array(this.values.length), true);
    const ahead = new Float64Array(Math.max(horizon, filter.state.length));
    ahead.set(filter.state);
    for (let step = filter.state.length; step < horizon; step++) ahead[step] = filter.extend(ahead, step);
    return ahead.subarray(0, horizon).map((value) => value + this.meanAt(this.point));
  }
}
