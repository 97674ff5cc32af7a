import { setImmediate as nextTurn } from 'node:timers/promises';
import type { WorkEvent } from '../../../models/context.js';

/** While the database is away, step reports past this many are dropped. Nothing else ever is. */
const MOST_WAITING_EVENTS = 20_000;
const MOST_EVENTS_A_WRITE = 500;

/** Stores one attempt's events in order and in batches, without ever making the work wait. */
export class Outbox {
  private readonly waiting: WorkEvent[] = [];
  private written: Promise<void> = Promise.resolve();
  private writeIsDue = false;

  constructor(
    private lastSequence: number,
    /** Returns the number of the last event stored. */
    private readonly write: (after: number, events: WorkEvent[]) => Promise<number>,
    private readonly onError: (error: unknown) => void,
  ) {}

  add(event: WorkEvent): void {
    if (event.kind === 'step' && this.waiting.length >= MOST_WAITING_EVENTS) return;
    this.waiting.push(event);
    if (this.writeIsDue) return;
    this.writeIsDue = true;
    this.written = this.written.then(() => this.writeWaiting());
    this.written.catch(this.onError);
  }

  /** Resolves once everything added so far is stored. */
  flush(): Promise<void> {
    return this.written;
  }

  private async writeWaiting(): Promise<void> {
    await nextTurn();
    this.writeIsDue = false;
    const events = this.waiting.splice(0);
    for (let start = 0; start < events.length; start += MOST_EVENTS_A_WRITE) {
      if (start > 0) await nextTurn();
      this.lastSequence = await this.write(this.lastSequence, events.slice(start, start + MOST_EVENTS_A_WRITE));
    }
  }
}
