/** The stretch of one variable around a cutoff. Places count from the cutoff: −1 is the last point that is known. */
export class Window {
  private readonly values: Float64Array;
  private readonly sums: Float64Array;
  /** The points before the cutoff, from the first that is not missing. */
  readonly length: number;

  /** A gap takes the value of a season before, or else the last one. With `code`, values are 1 where they equal it. */
  constructor(
    source: Float64Array,
    cutoff: number,
    reach: { back: number; ahead: number; season: number; code?: number },
  ) {
    let start = Math.max(0, cutoff - reach.back);
    while (start < cutoff && Number.isNaN(source[start])) start++;
    const values = source.slice(start, cutoff + reach.ahead);
    this.length = cutoff - start;
    this.values = values;
    this.sums = new Float64Array(values.length + 1);
    for (let i = 0; i < values.length; i++) {
      if (reach.code !== undefined) values[i] = Number(values[i] === reach.code);
      else if (Number.isNaN(values[i]) && i > 0) values[i] = values[i >= reach.season ? i - reach.season : i - 1];
      this.sums[i + 1] = this.sums[i] + values[i];
    }
  }

  /** NaN outside the stretch. */
  at(place: number): number {
    const i = this.length + place;
    return i >= 0 && i < this.values.length ? this.values[i] : Number.NaN;
  }

  /** Over as much of the places from `from` up to `to` as the stretch has. */
  mean(from: number, to: number): number {
    const start = Math.max(0, this.length + from);
    const end = Math.min(this.values.length, this.length + to);
    return end > start ? (this.sums[end] - this.sums[start]) / (end - start) : Number.NaN;
  }

  /** The mean absolute change across `distance`, over the last `count` known points. */
  change(distance: number, count: number): number {
    const { values, length } = this;
    const start = Math.max(distance, length - count);
    let sum = 0;
    for (let i = start; i < length; i++) sum += Math.abs(values[i] - values[i - distance]);
    return start < length ? sum / (length - start) : Number.NaN;
  }

  /** Of the last `count` known points. */
  describe(count: number): { low: number; high: number; deviation: number; zeros: number } {
    const start = Math.max(0, this.length - count);
    const mean = this.mean(-count, 0);
    let low = Infinity;
    let high = -Infinity;
    let deviation = 0;
    let zeros = 0;
    for (let i = start; i < this.length; i++) {
      const value = this.values[i];
      if (value < low) low = value;
      if (value > high) high = value;
      if (value === 0) zeros++;
      deviation += Math.abs(value - mean);
    }
    return { low, high, deviation: deviation / (this.length - start), zeros: zeros / (this.length - start) };
  }
}
