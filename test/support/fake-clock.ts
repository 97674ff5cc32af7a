import type { Clock } from '../../models/core/budget.js';

/** Moves only when it is told to, or by `tickSeconds` at each reading, which stands for a machine's speed. */
export class FakeClock implements Clock {
  private time = 0;

  constructor(public tickSeconds = 0) {}

  now() {
    this.advance(this.tickSeconds);
    return this.time;
  }

  advance(seconds: number) {
    this.time += 1000 * seconds;
  }
}
