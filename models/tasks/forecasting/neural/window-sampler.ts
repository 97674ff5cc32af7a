import type { Series } from '../../../data/series.js';
import type { Random } from '../../../support/random.js';

/** A place in a series: the context ends just before `cut`, and the horizon starts there. */
export interface Cut {
  series: Series;
  cut: number;
}

export interface SamplingPlan {
  horizon: number;
  /** A window gets at least this much context, if its series is twice as long. */
  shortestContext: number;
  /** Also draws windows with little or no context, which teach a model to forecast a new series. */
  coldStarts: boolean;
}

/** Many short series give their recent windows, and a few long ones give their whole history. */
const ENOUGH_WINDOWS = 400_000;
const RECENT_HORIZONS = 10;
/** Makes the newest window of a range four times as likely as the oldest. */
const RECENCY = 0.6;
/** With fewer series the lean toward recent windows fades, since it would cost too much variety. */
const FULL_RECENCY_SERIES = 100;
const COLD_SHARES = { least: 0.1, most: 0.4 };
const FRESH_SHARE = 0.2;

/** Draws cuts from a range in each series. A series with few cuts is drawn less often, so that it is not memorised. */
class CutRanges {
  private readonly ranges: { series: Series; first: number; count: number }[] = [];
  private readonly cumulative: number[] = [];
  private weight = 0;
  size = 0;

  add(series: Series, first: number, last: number, fullCount: number): void {
    const count = last - first + 1;
    if (count <= 0) return;
    this.size += count;
    this.weight += Math.min(count, fullCount);
    this.ranges.push({ series, first, count });
    this.cumulative.push(this.weight);
  }

  draw(random: Random): Cut {
    const point = random.uniform() * this.weight;
    let low = 0;
    for (let high = this.cumulative.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (this.cumulative[middle] > point) high = middle;
      else low = middle + 1;
    }
    const { series, first, count } = this.ranges[low];
    const uniform = random.uniform();
    const recency = RECENCY * Math.min(1, this.ranges.length / FULL_RECENCY_SERIES);
    const age = uniform * (1 - recency + recency * uniform);
    return { series, cut: first + count - 1 - Math.floor(age * count) };
  }
}

export class WindowSampler {
  private readonly usual = new CutRanges();
  private readonly cold = new CutRanges();
  private readonly fresh = new CutRanges();

  /** `before` holds the same series as they were when shorter. Windows that reach past those get a share of their own. */
  constructor(all: readonly Series[], plan: SamplingPlan, before?: readonly Series[]) {
    const { horizon, shortestContext, coldStarts } = plan;
    const recent = RECENT_HORIZONS * horizon;
    const span = Math.max(recent, Math.ceil(ENOUGH_WINDOWS / all.length));
    for (const [index, series] of all.entries()) {
      const { length } = series.values;
      if (length === 0) continue;
      const earliest = Math.min(shortestContext, length >> 1);
      // A horizon may hang half over the end, so that the newest points are learned at early steps too.
      const last = Math.max(earliest, length - Math.ceil(horizon / 2));
      const first = Math.max(earliest, last - span + 1);
      this.usual.add(series, first, last, recent);
      if (coldStarts) this.cold.add(series, 0, earliest, 1);
      const seen = before?.[index].values.length ?? length;
      if (seen < length) this.fresh.add(series, Math.max(first, seen - horizon + 1), last, recent);
    }
  }

  /** How many different windows there are to draw. */
  get size(): number {
    return this.usual.size;
  }

  draw(random: Random): Cut {
    const choice = random.uniform();
    const natural = this.cold.size / (this.cold.size + this.usual.size);
    if (this.cold.size > 0 && choice < Math.min(COLD_SHARES.most, Math.max(COLD_SHARES.least, natural))) {
      // The shorter the history, the more the statics have to say.
      const { series, cut } = this.cold.draw(random);
      return { series, cut: random.int(cut + 1) };
    }
    return (choice > 1 - FRESH_SHARE && this.fresh.size > 0 ? this.fresh : this.usual).draw(random);
  }
}
