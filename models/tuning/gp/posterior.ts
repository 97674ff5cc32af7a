import { dot, factorRow, solveLower, solveUpper } from '../../math/cholesky.js';
import { normalCdf, normalDensity } from '../../math/normal.js';
import { type Inputs, matern, maternSlope, squaredGap } from './kernel.js';
import { bestProfile, type KernelSettings } from './likelihood.js';
import type { Warped } from './warps.js';

/** Below this the density underflows, and the leading term of the tail's series is as good. */
const FAR_TAIL = -30;
const LEAST_VARIANCE = 1e-12;

/** log E[max(z + Z, 0)] for a standard normal Z, and its derivative. */
export function logImprovement(z: number): { value: number; slope: number } {
  if (z < FAR_TAIL) return { value: -0.5 * z * z - Math.log(Math.sqrt(2 * Math.PI) * z * z), slope: -z - 2 / z };
  const below = normalCdf(z);
  const expected = normalDensity(z) + z * below;
  return { value: Math.log(expected), slope: below / expected };
}

/** What a Gaussian process believes after seeing some losses, in units of the signal's deviation about its mean. */
export class Posterior {
  private readonly rows: Float64Array[] = [];
  private readonly categorical: boolean[];
  private readonly weights: Float64Array;
  private readonly noise: number;
  private readonly stride: number;
  private readonly factor: Float64Array;
  /** K⁻¹ times the losses. */
  private readonly solved: Float64Array;
  private readonly correlations: Float64Array;
  private readonly slopes: Float64Array;

  /**
   * `pending` are points whose losses are still to come. Each is taken to turn out as expected, which leaves the
   * mean alone and removes the doubt around it, so that the next suggestion goes elsewhere.
   */
  constructor(inputs: Inputs, warps: Warped[], settings: KernelSettings, pending: Float64Array[] = []) {
    const size = inputs.rows.length;
    this.categorical = inputs.categorical;
    this.weights = settings.map((logLength) => Math.exp(-2 * logLength));
    this.noise = Math.exp(settings[settings.length - 1]);
    this.stride = size + pending.length;
    this.factor = new Float64Array(this.stride ** 2);
    this.correlations = new Float64Array(this.stride);
    this.slopes = new Float64Array(this.stride);
    for (const row of inputs.rows) this.add(row, this.noise);
    const { whitened, variance } = bestProfile(this.factor, this.stride, warps);
    this.solved = new Float64Array(this.stride);
    this.solved.set(solveUpper(this.factor, this.stride, whitened, size).map((value) => value / Math.sqrt(variance)));
    for (const row of pending) this.add(row, Math.min(this.noise, 1e-6));
  }

  private add(row: Float64Array, noise: number): void {
    const index = this.rows.length;
    this.factor.set(this.correlate(row).subarray(0, index), index * this.stride);
    this.factor[index * this.stride + index] = 1 + noise;
    factorRow(this.factor, this.stride, index);
    this.rows.push(row);
  }

  private correlate(x: Float64Array, withSlopes = false): Float64Array {
    const { rows, weights, categorical, correlations } = this;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      let squared = 0;
      for (let d = 0; d < x.length; d++) squared += weights[d] * squaredGap(x[d], row[d], categorical[d]);
      correlations[i] = matern(squared);
      if (withSlopes) this.slopes[i] = maternSlope(squared, correlations[i]);
    }
    return correlations;
  }

  mean(x: Float64Array): number {
    return dot(this.correlate(x), this.solved);
  }

  /** The doubt that the nearest point alone would leave. The others can only lessen it. */
  private mostDeviation(correlations: Float64Array): number {
    let nearest = 0;
    for (let i = 0; i < correlations.length; i++) nearest = Math.max(nearest, correlations[i]);
    return Math.sqrt(Math.max(LEAST_VARIANCE, 1 - nearest ** 2 / (1 + this.noise)));
  }

  /**
   * The log of the expected improvement on `best`. Its gradient by `x` is written to `gradient`, if one is given.
   * Where it is plainly below `toBeat`, the answer is −∞, and most of the work is spared.
   */
  logExpectedImprovement(x: Float64Array, best: number, gradient?: Float64Array, toBeat = -Infinity): number {
    const { factor, stride, rows, solved } = this;
    const correlations = this.correlate(x, gradient !== undefined);
    const mean = dot(correlations, solved);
    if (toBeat > -Infinity) {
      const most = this.mostDeviation(correlations);
      if (logImprovement((best - mean) / most).value + Math.log(most) < toBeat) return -Infinity;
    }
    const whitened = solveLower(factor, stride, correlations, stride);
    const variance = Math.max(LEAST_VARIANCE, 1 - dot(whitened, whitened));
    const deviation = Math.sqrt(variance);
    const z = (best - mean) / deviation;
    const { value, slope } = logImprovement(z);
    if (gradient) {
      const explained = solveUpper(factor, stride, whitened, stride);
      const [byMean, byVariance] = [-slope / deviation, (1 - slope * z) / (2 * variance)];
      gradient.fill(0);
      for (let i = 0; i < stride; i++) {
        const pull = (byMean * solved[i] - 2 * byVariance * explained[i]) * this.slopes[i];
        for (let d = 0; d < x.length; d++) gradient[d] += pull * (x[d] - rows[i][d]);
      }
      for (let d = 0; d < x.length; d++) gradient[d] *= this.categorical[d] ? 0 : 2 * this.weights[d];
    }
    return value + Math.log(deviation);
  }
}
