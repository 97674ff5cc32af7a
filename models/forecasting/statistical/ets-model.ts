import { nelderMead } from '../../math/nelder-mead.js';
import { fromResponses, type GaussianForecast } from './gaussian.js';
import { meanOf, straightLine } from './moments.js';

export interface EtsForm {
  error: 'additive' | 'multiplicative';
  trend: 'none' | 'additive' | 'damped';
  seasonal: 'none' | 'additive' | 'multiplicative';
}

const SMALLEST_RATE = 1e-4;
const LOWEST_DAMPING = 0.8;
const HIGHEST_DAMPING = 0.98;
/** Of −2 × the log-likelihood. */
const TOLERANCE = 0.02;
const EVALUATIONS_A_PARAMETER = 60;
const SMALLEST_VARIANCE = 1e-24;

/** Bounded parameters are searched as angles, which reach their bounds and have no flat regions. */
const between = (low: number, high: number, angle: number): number => low + (high - low) * Math.sin(angle) ** 2;

/** One exponential smoothing model of one series, in the innovations form of Hyndman, Koehler, Ord and Snyder. */
export class EtsModel {
  /** The fitted parameters, as searched. */
  point: Float64Array;
  aicc = Infinity;
  private alpha = 0.5;
  private beta = 0.5;
  private gamma = 0.5;
  private damping = 0.5;
  private level = 0.5;
  private slope = 0.5;
  private squaredErrors = 0.5;
  private readonly seasons: Float64Array;
  private readonly steps: number[];

  /** `indices` are the seasonal states to start from, and `[0]` for a model with no season. */
  constructor(
    readonly form: EtsForm,
    private readonly values: Float64Array,
    private readonly indices: Float64Array,
  ) {
    const season = indices.length;
    this.seasons = new Float64Array(season);
    const first = values
      .slice(0, Math.max(10, 2 * season))
      .map((value, t) =>
        form.seasonal === 'multiplicative' ? value / indices[t % season] : value - indices[t % season],
      );
    const line = straightLine(first);
    const change = meanOf(first.map((value, t) => Math.abs(value - first[Math.max(0, t - 1)]))) || 0.01;
    const trended = form.trend !== 'none';
    const parameters = [
      [0.8, 0.4],
      [trended ? line.intercept - line.slope : meanOf(first.subarray(0, 3)), 2 * change],
      trended && [0.15, 0.2],
      trended && [line.slope / 2, -change / 4],
      form.trend === 'damped' && [1.1, -0.5],
      form.seasonal !== 'none' && [0.3, 0.4],
    ].filter((parameter) => parameter !== false);
    this.point = Float64Array.from(parameters, ([start]) => start);
    this.steps = parameters.map(([, step]) => step);
  }

  /** With the starting seasonal states and the variance. */
  get parameterCount(): number {
    return this.point.length + this.indices.length;
  }

  /** Filters the series, and gives −2 × the log-likelihood up to a constant. The final states stay in the model. */
  private filter(point: Float64Array): number {
    const { values, seasons, form } = this;
    const trended = form.trend !== 'none';
    const alpha = between(SMALLEST_RATE, 1 - SMALLEST_RATE, point[0]);
    const beta = trended ? between(SMALLEST_RATE, alpha, point[2]) : 0;
    const gamma = form.seasonal === 'none' ? 0 : between(SMALLEST_RATE, 1 - alpha, point[point.length - 1]);
    const damping = form.trend === 'damped' ? between(LOWEST_DAMPING, HIGHEST_DAMPING, point[4]) : 1;
    const relative = form.error === 'multiplicative';
    const ratios = form.seasonal === 'multiplicative';
    let level = point[1];
    let slope = trended ? point[3] : 0;
    let squaredErrors = 0;
    let logScales = 0;
    let product = 1;
    seasons.set(this.indices);
    for (let t = 0, phase = 0; t < values.length; t++) {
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
      const scaled = relative ? error / expected : error;
      squaredErrors += scaled * scaled;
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
    this.squaredErrors = squaredErrors;
    const variance = Math.max(SMALLEST_VARIANCE, squaredErrors / values.length);
    return values.length * Math.log(variance) + 2 * (logScales + Math.log(product));
  }

  /** Maximises the likelihood, from the solution of a model with the same trend and season if there is one. */
  fit(relative?: EtsModel): void {
    const steps = relative ? this.steps.map((step) => step / 3) : this.steps;
    const options = { steps, tolerance: TOLERANCE, maxEvaluations: EVALUATIONS_A_PARAMETER * steps.length };
    this.point = nelderMead((point) => this.filter(point), (relative ?? this).point, options).point;
    const [n, k] = [this.values.length, this.parameterCount];
    this.aicc = this.filter(this.point) + (2 * k * n) / (n - k - 1);
  }

  /** The variance is exact for additive errors, and right to first order in σ² for multiplicative ones. */
  forecast(horizon: number): GaussianForecast {
    const { seasons, form } = this;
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
    const sigma = Math.sqrt(this.squaredErrors / (n - this.parameterCount));
    const forecast = fromResponses(mean, responses, sigma);
    for (let step = 0; form.error === 'multiplicative' && step < horizon; step++) {
      let variance = 0;
      for (let lag = 0; lag <= step; lag++) variance += (responses[lag] * sizes[step - lag]) ** 2;
      forecast.deviation[step] = sigma * Math.abs(ratioAt(step)) * Math.sqrt(variance);
    }
    return forecast;
  }
}
