import { factorRow, solveLower, solveUpper } from '../../../../math/cholesky.js';
import { bounded, readChannel } from '../channels.js';
import type { Cut } from '../window-sampler.js';
import { type Context, fillGaps } from './context.js';
import type { Plan } from './plan.js';

/** Keeps a spike in the target from deciding the slopes. */
const LARGEST_CHANGE = 4;
/** Gives a covariate that hardly moves in the context no slope. */
const RIDGE = 0.02;

/**
 * A ridge regression of one window's seasonal changes on those of its covariates. The slopes carry the covariates into the window's
 * own units, whatever their sizes in this series.
 */
export class Regression {
  /** For each regressor, its values over the context and the horizon. */
  readonly regressors: Float64Array[];
  readonly slopes: Float64Array;
  /** What the regressors add to the target, over the context and the horizon. */
  readonly effect: Float64Array;
  private readonly changes: Float64Array[];
  private readonly products: Float64Array;

  constructor(
    private readonly plan: Plan,
    horizon: number,
  ) {
    this.regressors = plan.drivers.map(() => new Float64Array(plan.context + horizon));
    this.changes = plan.drivers.map(() => new Float64Array(plan.context));
    this.slopes = new Float64Array(plan.drivers.length);
    this.products = new Float64Array(plan.drivers.length ** 2);
    this.effect = new Float64Array(plan.context + horizon);
  }

  fit({ series, cut }: Cut, target: Context): void {
    const { slopes, products, effect } = this;
    const { season, context, drivers: regressors } = this.plan;
    const count = regressors.length;
    for (let i = 0; i < count; i++) {
      const values = this.regressors[i];
      const changes = this.changes[i];
      readChannel(regressors[i].channel, series, cut, cut - context - regressors[i].lag, values);
      let moment = 0;
      for (let t = season; t < context; t++) {
        changes[t] = target.real[t] * (values[t] - values[t - season]) || 0;
        moment += changes[t] * bounded(target.changes[t], LARGEST_CHANGE);
      }
      fillGaps(values, season, 0);
      slopes[i] = moment;
      for (let j = 0; j <= i; j++) {
        const other = this.changes[j];
        let sum = 0;
        for (let t = season; t < context; t++) sum += changes[t] * other[t];
        products[i * count + j] = j < i ? sum : sum * (1 + count / (1 + target.realCount)) + RIDGE;
      }
      factorRow(products, count, i);
    }
    solveUpper(products, count, solveLower(products, count, slopes, count), count);
    effect.fill(0);
    for (const [i, values] of this.regressors.entries()) {
      const slope = slopes[i];
      for (let t = 0; t < effect.length; t++) effect[t] += slope * values[t];
    }
  }
}
