import { laggedProduct } from '../../../math/moments.js';
import { stepDown, stepUp } from './polynomials.js';

/** Below this the filter's gain has settled, and is no longer updated. */
const SETTLED = 1e-7;

/**
 * Turns a series that follows `ar(B) y = ma(B) e` into its innovations. The caller fills `ar` and `ma`, and lists
 * the lags at which they can be other than zero.
 */
export class ArmaFilter {
  readonly ar: Float64Array;
  readonly ma: Float64Array;
  /** After `exact`: the forecasts of the next steps. */
  readonly state: Float64Array;
  private readonly gain: Float64Array;
  private readonly change: Float64Array;
  private readonly reflections: Float64Array;
  private readonly partial: Float64Array;
  private readonly arCovariances: Float64Array;
  private readonly maCovariances: Float64Array;

  constructor(
    private readonly arLags: Int32Array,
    private readonly maLags: Int32Array,
  ) {
    const p = arLags.at(-1) ?? 0;
    const q = maLags.at(-1) ?? 0;
    const size = Math.max(p, q + 1);
    [this.ar, this.reflections, this.partial] = [0, 1, 2].map(() => new Float64Array(p + 1));
    [this.ma, this.maCovariances] = [0, 1].map(() => new Float64Array(q + 1));
    [this.state, this.gain, this.change] = [0, 1, 2].map(() => new Float64Array(size));
    this.arCovariances = new Float64Array(size + q + 1);
  }

  /** What the autoregression expects at index `at` of `values`. */
  extend(values: Float64Array, at: number): number {
    const { ar, arLags } = this;
    let sum = 0;
    for (let i = 0; i < arLags.length; i++) sum -= ar[arLags[i]] * values[at - arLags[i]];
    return sum;
  }

  /** Innovations on the assumption that all before the series was zero. Cheap, and close for a long series. */
  conditional(values: Float64Array, errors: Float64Array): void {
    const { ar, ma, arLags, maLags } = this;
    errors.set(values);
    for (let i = 0; i < arLags.length; i++) {
      const lag = arLags[i];
      const coefficient = ar[lag];
      for (let t = lag; t < values.length; t++) errors[t] += coefficient * values[t - lag];
    }
    for (let t = 1, usable = 0; maLags.length > 0 && t < values.length; t++) {
      if (usable < maLags.length && maLags[usable] <= t) usable++;
      let error = errors[t];
      for (let i = usable - 1; i >= 0; i--) error -= ma[maLags[i]] * errors[t - maLags[i]];
      errors[t] = error;
    }
  }

  /** Puts the autocovariances at lags 1, 2, … into `gain`, and gives the variance. NaN if it is not stationary. */
  private autocovariances(): number {
    const { reflections, partial, arCovariances, maCovariances, gain } = this;
    reflections.set(this.ar);
    if (!stepDown(reflections)) return Number.NaN;
    let variance = 1;
    for (let lag = 1; lag < reflections.length; lag++) variance /= 1 - reflections[lag] ** 2;
    arCovariances[0] = variance;
    for (let lag = 1; lag < reflections.length; lag++) {
      stepUp(partial, lag, reflections[lag]);
      let sum = 0;
      for (let i = 1; i <= lag; i++) sum -= partial[i] * arCovariances[lag - i];
      arCovariances[lag] = sum;
    }
    for (let lag = reflections.length; lag < arCovariances.length; lag++)
      arCovariances[lag] = this.extend(arCovariances, lag);
    for (let lag = 0; lag < maCovariances.length; lag++) maCovariances[lag] = laggedProduct(this.ma, lag);
    for (let lag = gain.length; ; lag--) {
      let sum = maCovariances[0] * arCovariances[lag];
      for (let i = 1; i < maCovariances.length; i++) {
        sum += maCovariances[i] * (arCovariances[lag + i] + arCovariances[Math.abs(lag - i)]);
      }
      if (lag === 0) return sum;
      gain[lag - 1] = sum;
    }
  }

  /**
   * The standardised innovations of the exact likelihood, by the Chandrasekhar recursions, which cost as much as the
   * state is long where the Kalman filter costs its square. Gives the sum of the logarithms of their variances.
   */
  exact(values: Float64Array, errors: Float64Array): number {
    const { state, gain, change } = this;
    const last = state.length - 1;
    let variance = this.autocovariances();
    let weight = -1 / variance;
    let logVariances = 0;
    let product = 1;
    let settled = false;
    state.fill(0);
    change.set(gain);
    for (let t = 0; t < values.length; t++) {
      const error = values[t] - state[0];
      errors[t] = error / Math.sqrt(variance);
      product *= variance;
      if (product > 1e100) {
        logVariances += Math.log(product);
        product = 1;
      }
      const pull = error / variance;
      const nextState = this.extend(state, last + 1);
      for (let i = 0; i < last; i++) state[i] = state[i + 1] + pull * gain[i];
      state[last] = nextState + pull * gain[last];
      if (settled) continue;

      const lead = change[0];
      const push = lead * weight;
      weight += (push * push) / variance;
      variance += lead * push;
      const back = lead / variance;
      const nextChange = this.extend(change, last + 1);
      for (let i = 0; i <= last; i++) {
        const shifted = i < last ? change[i + 1] : nextChange;
        gain[i] += push * shifted;
        change[i] = shifted - back * gain[i];
      }
      settled = variance < 1 + SETTLED;
    }
    return logVariances + Math.log(product);
  }
}
