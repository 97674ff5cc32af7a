import type { Budget } from '../core/budget.js';

/** A run is put on the clock only after this share of its time, so that a slow start does not change its result. */
const GRACE = 0.02;
const RUN_SECONDS = 0.3;

/** Says how far along training is, by its steps or by its time, whichever is nearer its end. */
export class Pace {
  /** Unknown until the first run. */
  private stepSeconds = 0;
  private runs = 0;

  constructor(
    private readonly steps: number,
    private readonly time: Budget,
    /** The progress of earlier attempts. */
    private readonly resumedAt: number,
  ) {}

  /** The progress at `step`, which is `ahead` steps from now. */
  progress(step: number, ahead = 0): number {
    const bySteps = step / this.steps;
    const elapsed = (this.time.secondsUsed + ahead * this.stepSeconds) / Math.max(1e-3, this.time.seconds);
    if (this.steps < Infinity && elapsed < GRACE) return Math.min(1, Math.max(bySteps, this.resumedAt));
    return Math.min(1, Math.max(bySteps, this.resumedAt + (1 - this.resumedAt) * elapsed));
  }

  /** How many steps to take in the next run, leaving `spare` seconds. 0 when time is up. */
  affordable(spare: number): number {
    const left = this.time.secondsLeft - spare;
    if (this.runs === 0) return left > 0 ? 1 : 0;
    if (left < this.stepSeconds) return 0;
    return Math.max(1, Math.floor(Math.min(RUN_SECONDS, left / 2) / this.stepSeconds));
  }

  record(steps: number, milliseconds: number): void {
    const seen = Math.max(1e-3, milliseconds / steps) / 1000;
    // The first runs pay for allocation, and are forgotten.
    this.stepSeconds = this.runs++ < 3 ? seen : (this.stepSeconds + seen) / 2;
  }
}
