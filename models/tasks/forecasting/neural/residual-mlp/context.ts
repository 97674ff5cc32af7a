import { expectedUnits } from '../typical.js';
import { standardUnits, type Units } from '../units.js';
import type { Cut } from '../window-sampler.js';
import type { Plan } from './plan.js';

/** With fewer seasonal changes than this, their size is mixed with the spread of the values. */
const ENOUGH_CHANGES = 4;
const LEAST_SCALE = 1e-3;

/** Fills each gap from the season before, or else the season after, or else with `fallback`. */
export function fillGaps(values: Float64Array, season: number, fallback: number): void {
  for (let t = season; t < values.length; t++) if (Number.isNaN(values[t])) values[t] = values[t - season];
  for (let t = values.length - 1; t >= 0; t--) {
    if (Number.isNaN(values[t])) values[t] = t + season < values.length ? values[t + season] : fallback;
  }
}

/**
 * The context of one window, in the network's units: the mean absolute change over a season. One object is used for
 * window after window.
 */
export class Context {
  /** With gaps filled, and centred on their mean. */
  readonly values: Float64Array;
  /** Each value less the one a season before. Zero where either is missing, as in the first season. */
  readonly changes: Float64Array;
  /** 1 where a change is real. */
  readonly real: Uint8Array;
  realCount = 0;
  units: Units = { centre: 0, scale: 1 };
  /** The mean absolute deviation of `values`. */
  spread = 1;

  constructor(private readonly plan: Plan) {
    this.values = new Float64Array(plan.context);
    this.changes = new Float64Array(plan.context);
    this.real = new Uint8Array(plan.context);
  }

  read({ series, cut }: Cut): void {
    const { values, changes, real } = this;
    const { season, context, typical } = this.plan;
    const from = cut - context;
    values.fill(Number.NaN, 0, Math.max(0, -from));
    values.set(series.values.subarray(Math.max(0, from), cut), Math.max(0, -from));
    const { centre, scale: deviation } = standardUnits(values, 0, context, expectedUnits(typical, series));
    let sum = 0;
    let count = 0;
    for (let t = season; t < context; t++) {
      const change = values[t] - values[t - season];
      const known = !Number.isNaN(change);
      real[t] = known ? 1 : 0;
      changes[t] = known ? change : 0;
      sum += Math.abs(changes[t]);
      count += real[t];
    }
    const guessed = Math.max(0, ENOUGH_CHANGES - count);
    const scale = Math.max((sum + guessed * deviation) / (count + guessed), LEAST_SCALE * deviation);
    if (count < context - season) fillGaps(values, season, centre);
    const inverse = 1 / scale;
    for (let t = 0; t < context; t++) {
      values[t] = (values[t] - centre) * inverse;
      changes[t] *= inverse;
    }
    this.realCount = count;
    this.units = { centre, scale };
    this.spread = deviation / scale;
  }

  /** The seasonal naive forecast of a step of the horizon. */
  naive(step: number): number {
    const { season, context } = this.plan;
    return this.values[context - season + (step % season)];
  }
}
