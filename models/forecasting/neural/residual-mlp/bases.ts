// Corrections to the seasonal naive forecast, each a season long. The network says how much of each to add.
import type { Context } from './context.js';
import type { Plan } from './plan.js';
import { meanBetween, pastSeasons } from './summary.js';
import type { Tape } from './tape.js';

const MEDIAN_SEASONS = 7;

/** Writes bases for the `width` steps of a season that the horizon reaches. */
export class Bases {
  readonly width: number;
  private readonly sorted = new Float64Array(MEDIAN_SEASONS);
  private readonly levels: Float64Array;
  private readonly noLevels: Float64Array;

  constructor(
    private readonly plan: Plan,
    horizon: number,
  ) {
    this.width = Math.min(horizon, plan.season);
    this.levels = new Float64Array(pastSeasons(plan) + 1);
    this.noLevels = this.levels.slice();
  }

  /** The change from each past season to the next. */
  writeChanges(values: Float64Array, tape: Tape): void {
    const { context, season } = this.plan;
    for (let back = pastSeasons(this.plan); back > 0; back--) {
      const start = context - back * season;
      for (let t = start; t < start + this.width; t++) tape.put(values[t] - values[t - season]);
    }
  }

  /** From the last season to the median and the mean of the recent ones, each less its entry in `levels`. */
  writeAverages(values: Float64Array, tape: Tape, levels = this.noLevels): void {
    const { context, season } = this.plan;
    const { sorted, width } = this;
    const last = context - season;
    const count = Math.min(MEDIAN_SEASONS, levels.length);
    for (let t = last; t < last + width; t++) {
      for (let back = 0; back < count; back++) {
        const value = values[t - back * season] - levels[back];
        let place = back;
        for (; place > 0 && sorted[place - 1] > value; place--) sorted[place] = sorted[place - 1];
        sorted[place] = value;
      }
      tape.put((sorted[count >> 1] + sorted[(count - 1) >> 1]) / 2 - values[t] + levels[0]);
    }
    for (let t = last; t < last + width; t++) {
      let sum = 0;
      for (let back = 0; back < levels.length; back++) sum += values[t - back * season] - levels[back];
      tape.put(sum / levels.length - values[t] + levels[0]);
    }
  }

  write({ values, changes, spread, realCount }: Context, tape: Tape): void {
    const { context, season } = this.plan;
    const { width, levels } = this;
    const last = context - season;
    // A strong season is not noise to be smoothed away, and would dwarf the other bases.
    const damping = Math.min(1, 1 / spread);
    this.writeChanges(values, tape);
    this.writeAverages(values, tape);
    const drift = (meanBetween(changes, season, context) * last) / Math.max(1, realCount);
    for (let step = 0; step < width; step++) tape.put(drift);
    for (let t = last; t < last + width; t++) tape.put(-values[t] * damping);
    if (season === 1) return;
    for (let back = 0; back < levels.length; back++) {
      levels[back] = meanBetween(values, last - back * season, context - back * season);
    }
    this.writeAverages(values, tape, levels);
    for (let t = last; t < last + width; t++) tape.put((levels[0] - values[t]) * damping);
    for (let t = last; t < last + width; t++) tape.put((values[context - 1] - values[t]) * damping);
    for (let t = last; t < last + width; t++) {
      tape.put(((values[t - 1] + values[t + 1 < context ? t + 1 : last]) / 2 - values[t]) * damping);
    }
    // How restless each step of the season is, mostly for the intervals.
    for (let t = last; t < last + width; t++) {
      let size = 0;
      for (let at = t; at >= season; at -= season) size += Math.abs(changes[at]);
      tape.put((size * season) / Math.max(season, realCount) - 1);
    }
  }
}
