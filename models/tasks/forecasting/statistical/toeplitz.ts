import type { GaussianForecast } from '../forecaster/gaussian.js';

/**
 * Exact inference for a stationary Gaussian process on a regular grid. Its covariance matrix is constant along
 * diagonals, so Schur's algorithm gives the Cholesky factor a column at a time, in n² steps and no more than n memory.
 */
export class StationaryProcess {
  /** By lag, for the caller to fill: as many as there are observed and forecast steps. */
  readonly covariances: Float64Array;
  /** After `observe`: the mean square of the standardised innovations, which is the best factor for the covariances. */
  scale = Number.NaN;
  /** The current column of the factor, from the diagonal down. */
  private readonly column: Float64Array;
  private readonly partner: Float64Array;
  private readonly residuals: Float64Array;

  constructor(
    private readonly values: Float64Array,
    private readonly horizon: number,
  ) {
    const length = values.length + horizon;
    [this.covariances, this.column, this.partner, this.residuals] = [0, 1, 2, 3].map(() => new Float64Array(length));
  }

  /** Takes `innovation` times column `k` off the residuals, and moves on to the next column. */
  private advance(k: number, innovation: number): void {
    const { column, partner, residuals } = this;
    const length = column.length;
    if (k + 1 === length) return;
    const reflection = partner[k + 1] / column[0];
    const shrink = Math.sqrt((1 - reflection) * (1 + reflection));
    const stretch = 1 / shrink;
    let own = column[0];
    for (let i = 0, row = k + 1; row < length; i++, row++) {
      const rotated = (own - reflection * partner[row]) * stretch;
      own = column[i + 1];
      residuals[row] -= innovation * own;
      column[i] = rotated;
      partner[row] = shrink * partner[row] - reflection * rotated;
    }
  }

  /** Conditions on the values. Gives −2 × the log-likelihood at the best scale, up to a constant. */
  observe(): number {
    const { values, covariances, column, residuals } = this;
    const root = Math.sqrt(covariances[0]);
    for (let lag = 0; lag < column.length; lag++) column[lag] = covariances[lag] / root;
    this.partner.set(column);
    residuals.fill(0).set(values);
    let squares = 0;
    let logDeterminant = 0;
    for (let k = 0; k < values.length; k++) {
      const innovation = residuals[k] / column[0];
      squares += innovation * innovation;
      logDeterminant += 2 * Math.log(column[0]);
      this.advance(k, innovation);
    }
    this.scale = squares / values.length;
    return values.length * Math.log(this.scale) + logDeterminant;
  }

  forecast(): GaussianForecast {
    const { column, horizon } = this;
    const n = this.values.length;
    this.observe();
    const mean = this.residuals.slice(n).map((residual) => -residual);
    const variances = new Float64Array(horizon);
    const neighbours = new Float64Array(horizon);
    for (let k = 0; k < horizon; k++) {
      for (let step = k; step < horizon; step++) {
        variances[step] += column[step - k] ** 2;
        if (step > k) neighbours[step] += column[step - k] * column[step - k - 1];
      }
      this.advance(n + k, 0);
    }
    return {
      mean,
      deviation: variances.map((variance) => Math.sqrt(variance * this.scale)),
      persistence: neighbours.map((sum, step) =>
        step > 0 ? sum / Math.sqrt(variances[step] * variances[step - 1]) : 0,
      ),
    };
  }
}
