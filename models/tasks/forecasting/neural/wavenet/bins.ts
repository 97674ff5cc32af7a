/** The outermost bins lie this many mean absolute deviations from the context's mean, and are open-ended. */
const REACH = 30;

/** Bins that are evenly spaced in asinh of the scaled value: fine near the mean, and coarse far from it. */
export class Bins {
  /** In asinh units. */
  readonly positions: Float32Array;
  /** As scaled values. */
  readonly centres: Float64Array;
  private readonly edge = Math.asinh(REACH);
  private readonly spacing: number;

  constructor(readonly count: number) {
    this.spacing = (2 * this.edge) / (count - 1);
    this.positions = Float32Array.from({ length: count }, (_, bin) => bin * this.spacing - this.edge);
    this.centres = Float64Array.from(this.positions, Math.sinh);
  }

  /** A missing value has the bin of zero. */
  of(scaled: number): number {
    const bin = Math.round((Math.asinh(scaled || 0) + this.edge) / this.spacing);
    return Math.max(0, Math.min(this.count - 1, bin));
  }
}
