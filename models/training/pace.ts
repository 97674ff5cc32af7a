/** A run is put on the clock only after this share of its time, so that a slow start does not change its result. */
const GRACE = 0.02;
const RUN_MILLISECONDS = 300;

/** Says how far along training is, by its step budget or by its deadline, whichever is nearer. */
export class Pace {
  private readonly start = Date.now();
  /** Unknown until the first run. */
  private stepMilliseconds = 0;
  private runs = 0;

  constructor(
    private readonly budget: number,
    private readonly end: number,
    /** The progress of earlier attempts. */
    private readonly resumedAt: number,
  ) {}

  /** The progress at `step`, which is `ahead` steps from now. */
  progress(step: number, ahead = 0): number {
    const bySteps = step / this.budget;
    const elapsed = (Date.now() + ahead * this.stepMilliseconds - this.start) / Math.max(1, this.end - this.start);
    if (this.budget < Infinity && elapsed < GRACE) return Math.min(1, Math.max(bySteps, this.resumedAt));
    return Math.min(1, Math.max(bySteps, this.resumedAt + (1 - this.resumedAt) * elapsed));
  }

  /** How many steps to take in the next run, leaving `spare` milliseconds. 0 when time is up. */
  affordable(spare: number): number {
    const left = this.end - spare - Date.now();
    if (this.runs === 0) return left > 0 ? 1 : 0;
    if (left < this.stepMilliseconds) return 0;
    return Math.max(1, Math.floor(Math.min(RUN_MILLISECONDS, left / 2) / this.stepMilliseconds));
  }

  record(steps: number, milliseconds: number): void {
    const seen = Math.max(1e-3, milliseconds / steps);
    // The first runs pay for allocation, and are forgotten.
    this.stepMilliseconds = this.runs++ < 3 ? seen : (this.stepMilliseconds + seen) / 2;
  }
}
