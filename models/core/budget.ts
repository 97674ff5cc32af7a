/** Milliseconds, on the scale of `Date.now()`. */
export interface Clock {
  now(): number;
}

export const SYSTEM_CLOCK: Clock = { now: () => Date.now() };

/** Anything with a deadline: a work context, or another budget. */
export interface Timed {
  readonly deadline: number;
  readonly clock?: Clock;
  readonly signal?: AbortSignal;
}

/** Predicting held-out rows and packing a model take a few hundredths of the time that fitting it does. */
const FIT_SHARE = 0.95;
/** Under half, since the second fit has more data, and the first has to be scored in between. */
const FIRST_OF_TWO_FITS_SHARE = 0.45;

/** The time from when it was made until a deadline. Its parts are budgets too, and with no limit so are they. */
export class Budget implements Timed {
  readonly deadline: number;
  readonly clock: Clock;
  readonly signal?: AbortSignal;
  private readonly start: number;

  constructor({ deadline, clock = SYSTEM_CLOCK, signal }: Timed) {
    this.deadline = deadline;
    this.clock = clock;
    this.signal = signal;
    this.start = clock.now();
  }

  get limited(): boolean {
    return this.deadline < Infinity;
  }

  /** Its whole length. */
  get seconds(): number {
    return Math.max(0, (this.deadline - this.start) / 1000);
  }

  get secondsLeft(): number {
    return Math.max(0, (this.deadline - this.clock.now()) / 1000);
  }

  get secondsUsed(): number {
    return (this.clock.now() - this.start) / 1000;
  }

  /** From 0 to 1. With no limit it stays 0. */
  get shareUsed(): number {
    return this.seconds > 0 ? Math.min(1, this.secondsUsed / this.seconds) : 1;
  }

  /** True once the time is up, or the work has been asked to stop. */
  get over(): boolean {
    return this.clock.now() >= this.deadline || this.signal?.aborted === true;
  }

  /** This share of the time that is left. */
  share(share: number): Budget {
    return this.limited ? this.atMost(share * this.secondsLeft) : this.until(Infinity);
  }

  /** All but the last `seconds`. */
  reserve(seconds: number): Budget {
    return this.until(this.limited ? this.deadline - 1000 * seconds : Infinity);
  }

  atMost(seconds: number): Budget {
    return this.until(Math.min(this.deadline, this.clock.now() + 1000 * seconds));
  }

  /** May pass the deadline: for a short last step that is worth a little of the grace before a job is killed. */
  atLeast(seconds: number): Budget {
    return this.until(Math.max(this.deadline, this.clock.now() + 1000 * seconds));
  }

  /** For a fit whose model is then scored and stored. */
  forFit(): Budget {
    return this.share(FIT_SHARE);
  }

  /** For a fit that is only scored, and is followed by another on all of the data. */
  forFirstOfTwoFits(): Budget {
    return this.share(FIRST_OF_TWO_FITS_SHARE);
  }

  /** The context with this deadline. */
  narrow<Context extends Timed>(context: Context): Context {
    return { ...context, deadline: this.deadline };
  }

  private until(deadline: number): Budget {
    return new Budget({ deadline, clock: this.clock, signal: this.signal });
  }
}
