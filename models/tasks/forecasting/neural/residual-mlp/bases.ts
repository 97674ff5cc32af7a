// Corrections to the seasonal naive forecast, each a season long. The network says how much of each to add.
import type { Context } from './context.js';
import type { Plan } from './plan.js';
import { meanBetween, pastSeasons } from './summary.js';
import type { Tape } from './tape.js';

const MEDIAN_SEASONS = 7;
/** Exchanging these pairs in turn leaves the median of seven in the middle. */
const MEDIAN_NETWORK = [0, 5, 0, 3, 1, 6, 2, 4, 0, 1, 3, 5, 2, 6, 2, 3, 3, 6, 4, 5, 1, 4, 1, 3, 3, 4];

/** Of seven rows, column by column, into the middle row. It has no branches, which random data would defeat. */
function medianOfRows(rows: Float64Array, width: number): void {
  for (let pair = 0; pair < MEDIAN_NETWORK.length; pair += 2) {
    const low = MEDIAN_NETWORK[pair] * width;
    const high = MEDIAN_NETWORK[pair + 1] * width;
    for (let i = 0; i < width; i++) {
      const middle = (rows[low + i] + rows[high + i]) * 0.5;
      const half = Math.abs(rows[low + i] - middle);
      rows[low + i] = middle - half;
      rows[high + i] = middle + half;
    }
  }
}

/** Writes bases for the `width` steps of a season that the horizon reaches. */
export class Bases {
  readonly width: number;
  private readonly rows: Float64Array;
  private readonly levels: Float64Array;
  private readonly noLevels: Float64Array;

  constructor(
    private readonly plan: Plan,
    horizon: number,
  ) {
    this.width = Math.min(horizon, plan.season);
    this.rows = new Float64Array(MEDIAN_SEASONS * this.width);
    this.levels = new Float64Array(pastSeasons(plan) + 1);
    this.noLevels = this.levels.slice();
  }

  /** The change from each past season to the next. */
  writeChanges(values: Float64Array, tape: Tape): void {
    const { context, season } = this.plan;
    for (let back = pastSeasons(this.plan); back > 0; back--) {
      tape.putChanges(values, context - back * season, this.width, season);
    }
  }

  /** From the last season to the median and the mean of the recent ones, each less its entry in `levels`. */
  writeAverages(values: Float64Array, tape: Tape, levels = this.noLevels): void {
    const { context, season } = this.plan;
    const { rows, width } = this;
    const last = context - season;
    // With fewer than seven seasons, the latest count twice.
    for (let row = 0; row < MEDIAN_SEASONS; row++) {
      const back = row % levels.length;
      const start = last - back * season;
      for (let i = 0; i < width; i++) rows[row * width + i] = values[start + i] - values[last + i] - levels[back];
    }
    medianOfRows(rows, width);
    tape.putRange(rows, (MEDIAN_SEASONS >> 1) * width, width, -levels[0]);
    rows.fill(0, 0, width);
    for (let back = 1; back < levels.length; back++) {
      const start = last - back * season;
      const shift = levels[back] - levels[0];
      for (let i = 0; i < width; i++) rows[i] += values[start + i] - values[last + i] - shift;
    }
    tape.putRange(rows, 0, width, 0, 1 / levels.length);
  }

  write({ values, changes, spread, realCount }: Context, tape: Tape): void {
    const { context, season } = this.plan;
    const { width, levels, rows } = this;
    const last = context - season;
    // A strong season is not noise to be smoothed away, and would dwarf the other bases.
    const damping = Math.min(1, 1 / spread);
    this.writeChanges(values, tape);
    this.writeAverages(values, tape);
    const drift = (meanBetween(changes, season, context) * last) / Math.max(1, realCount);
    tape.putRange(rows.fill(drift, 0, width), 0, width);
    tape.putRange(values, last, width, 0, -damping);
    if (season === 1) return;
    for (let back = 0; back < levels.length; back++) {
      levels[back] = meanBetween(values, last - back * season, context - back * season);
    }
    this.writeAverages(values, tape, levels);
    tape.putRange(values, last, width, levels[0], -damping);
    tape.putRange(values, last, width, values[context - 1], -damping);
    for (let t = last; t < last + width; t++) {
      rows[t - last] = (values[t - 1] + values[t + 1 < context ? t + 1 : last]) / 2 - values[t];
    }
    tape.putRange(rows, 0, width, 0, damping);
    // How restless each step of the season is, mostly for the intervals.
    rows.fill(0, 0, width);
    for (let start = season; start < context; start += season) {
      for (let i = 0; i < width; i++) rows[i] += Math.abs(changes[start + i]);
    }
    const seasons = Math.max(1, realCount / season);
    tape.putRange(rows, 0, width, seasons, 1 / seasons);
  }
}
