// A basis expansion, as in N-BEATS, but with bases made from the window: each is a correction to the seasonal naive
// forecast, a season long, and the network gives its coefficient. Stored networks depend on their order.
import type { Context } from './context.js';
import type { FeatureWriter } from './feature-writer.js';
import type { Plan } from './plan.js';
import { meanBetween, pastSeasons } from './summary.js';

const MEDIAN_SEASONS = 7;
/** A sorting network: exchanging these pairs in turn leaves the median of seven in the middle. */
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
  /** Scratch space: seven seasons to take the median of, and the basis that is being computed. */
  private readonly rows: Float64Array;
  private readonly basis: Float64Array;
  private readonly levels: Float64Array;
  private readonly noLevels: Float64Array;

  constructor(
    private readonly plan: Plan,
    horizon: number,
  ) {
    this.width = Math.min(horizon, plan.season);
    this.rows = new Float64Array(MEDIAN_SEASONS * this.width);
    this.basis = new Float64Array(this.width);
    this.levels = new Float64Array(pastSeasons(plan) + 1);
    this.noLevels = this.levels.slice();
  }

  /** The change from each past season to the next. */
  writeChanges(values: Float64Array, writer: FeatureWriter): void {
    const { context, season } = this.plan;
    for (let back = pastSeasons(this.plan); back > 0; back--) {
      writer.putChanges(values, context - back * season, this.width, season);
    }
  }

  /** From the last season to the median and the mean of the recent ones, each less its entry in `levels`. */
  writeAverages(values: Float64Array, writer: FeatureWriter, levels = this.noLevels): void {
    this.writeMedianSeason(values, writer, levels);
    this.writeMeanSeason(values, writer, levels);
  }

  write(window: Context, writer: FeatureWriter): void {
    const { context, season } = this.plan;
    const { values } = window;
    // A strong season is not noise to be smoothed away, and would dwarf the other bases.
    const damping = Math.min(1, 1 / window.spread);
    const moveTo = (level: number): void => writer.putRange(values, context - season, this.width, level, -damping);
    const contextMean = 0;
    this.writeChanges(values, writer);
    this.writeAverages(values, writer);
    this.writeDrift(window, writer);
    moveTo(contextMean);
    if (season === 1) return;
    const seasonMeans = this.seasonMeans(values);
    this.writeAverages(values, writer, seasonMeans);
    moveTo(seasonMeans[0]);
    moveTo(values[context - 1]);
    this.writeSmoothing(values, writer, damping);
    this.writeVolatility(window, writer);
  }

  /** The latest first. */
  private seasonMeans(values: Float64Array): Float64Array {
    const { context, season } = this.plan;
    for (let back = 0; back < this.levels.length; back++) {
      this.levels[back] = meanBetween(values, context - (back + 1) * season, context - back * season);
    }
    return this.levels;
  }

  private writeMedianSeason(values: Float64Array, writer: FeatureWriter, levels: Float64Array): void {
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
    writer.putRange(rows, (MEDIAN_SEASONS >> 1) * width, width, -levels[0]);
  }

  private writeMeanSeason(values: Float64Array, writer: FeatureWriter, levels: Float64Array): void {
    const { context, season } = this.plan;
    const last = context - season;
    const sums = this.basis.fill(0);
    for (let back = 1; back < levels.length; back++) {
      const start = last - back * season;
      const shift = levels[back] - levels[0];
      for (let i = 0; i < sums.length; i++) sums[i] += values[start + i] - values[last + i] - shift;
    }
    writer.putRange(sums, 0, sums.length, 0, 1 / levels.length);
  }

  /** The mean of the seasonal changes that were observed. */
  private writeDrift({ changes, realCount }: Context, writer: FeatureWriter): void {
    const { context, season } = this.plan;
    const drift = (meanBetween(changes, season, context) * (context - season)) / Math.max(1, realCount);
    writer.putRange(this.basis.fill(drift), 0, this.width);
  }

  /** From each value of the last season to the mean of its neighbours. The season's end wraps round to its start. */
  private writeSmoothing(values: Float64Array, writer: FeatureWriter, damping: number): void {
    const { context, season } = this.plan;
    const last = context - season;
    for (let t = last; t < last + this.width; t++) {
      this.basis[t - last] = (values[t - 1] + values[t + 1 < context ? t + 1 : last]) / 2 - values[t];
    }
    writer.putRange(this.basis, 0, this.width, 0, damping);
  }

  /** The mean absolute seasonal change at each step of the season, less the usual 1. Mostly for the intervals. */
  private writeVolatility({ changes, realCount }: Context, writer: FeatureWriter): void {
    const { context, season } = this.plan;
    const sums = this.basis.fill(0);
    for (let start = season; start < context; start += season) {
      for (let i = 0; i < sums.length; i++) sums[i] += Math.abs(changes[start + i]);
    }
    const seasons = Math.max(1, realCount / season);
    writer.putRange(sums, 0, sums.length, seasons, 1 / seasons);
  }
}
