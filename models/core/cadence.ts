import { type Clock, SYSTEM_CLOCK } from './budget.js';

export interface Spacing {
  /** The least time from the start of one turn to the next. */
  seconds?: number;
  /** The most of the time that the turns may take, going by the last one. */
  share?: number;
  /** The wait before the first turn; none by default. */
  firstSeconds?: number;
}

/** Spaces out a chore that interrupts work, such as a report, an offer or a checkpoint, by what it is seen to cost. */
export class Cadence {
  private next: number;

  constructor(
    private readonly spacing: Spacing,
    private readonly clock: Clock = SYSTEM_CLOCK,
  ) {
    this.next = clock.now() + 1000 * (spacing.firstSeconds ?? 0);
  }

  get due(): boolean {
    return this.clock.now() >= this.next;
  }

  /** Starts a turn, due or not. Call the result when the chore is done: it gives the seconds that it took. */
  begin(leastSeconds = 0): () => number {
    const { seconds = 0, share = 1 } = this.spacing;
    const start = this.clock.now();
    this.next = Infinity;
    return () => {
      const taken = (this.clock.now() - start) / 1000;
      this.next = start + 1000 * Math.max(seconds, leastSeconds, taken / share);
      return taken;
    };
  }

  /** Counts a turn that took no time worth measuring. */
  restart(): void {
    this.begin()();
  }

  async ifDue(chore: () => unknown, leastSeconds = 0): Promise<void> {
    if (!this.due) return;
    const end = this.begin(leastSeconds);
    try {
      await chore();
    } finally {
      end();
    }
  }
}
