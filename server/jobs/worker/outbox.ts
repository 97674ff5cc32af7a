import { setImmediate as nextTurn } from 'node:timers/promises';
import type { WorkEvent } from '../../../models/index.js';

/** A write costs far more than an event, so events wait this long for company. */
const LINGER_MS = 50;
/** While the database is away, step reports past this many are dropped. Nothing else ever is. */
const MOST_WAITING_EVENTS = 20_000;
const MOST_EVENTS_A_WRITE = 500;

/** Stores one attempt's events in order and in batches, without ever making the work wait. */
export class Outbox {
  private readonly waiting: WorkEvent[] = [];
  private written: Promise<void> = Promise.resolve();
  private timer?: NodeJS.Timeout;

  constructor(
    private lastSequence: number,
    /** Returns the number of the last event stored. */
    private readonly write: (after: number, events: WorkEvent[]) => Promise<number>,
    private readonly onError: (error: unknown) => void,
  ) {}

  add(event: WorkEvent): void {
    if (event.kind === 'step' && this.waiting.length >= MOST_WAITING_EVENTS) return;
    this.waiting.push(event);
    this.timer ??= setTimeout(() => this.flush().catch(this.onError), LINGER_MS);
  }

  /** Resolves once everything added so far is stored. */
  flush(): Promise<void> {
    clearTimeout(this.timer);
    this.written = this.written.then(() => this.writeWaiting());
    return this.written;
  }

  /** Returns the last few events unwritten, for the caller to store with something else. Nothing may be added after. */
  async takeRest(): Promise<WorkEvent[]> {
    clearTimeout(this.timer);
    await (this.waiting.length > MOST_EVENTS_A_WRITE ? this.flush() : this.written);
    return this.waiting.splice(0);
  }

  private async writeWaiting(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    const events = this.waiting.splice(0);
    for (let start = 0; start < events.length; start += MOST_EVENTS_A_WRITE) {
      if (start > 0) await nextTurn();
      this.lastSequence = await this.write(this.lastSequence, events.slice(start, start + MOST_EVENTS_A_WRITE));
    }
  }
}
