import { FitserveError, fromErrorRecord } from '../../models/index.js';
import type { Database } from '../store/database/database.js';
import { eventsTopic, isFinal, type Job, type JobEvent } from '../store/job-records.js';
import { EVENTS_PER_READ, type JobStore } from '../store/jobs.js';
import { Repeater } from './repeater.js';

interface Watcher {
  jobId: string;
  sequence: number;
  wake(): void;
}

function throwUnlessSucceeded({ id, state, error }: Job): void {
  if (error) throw fromErrorRecord(error);
  if (state === 'cancelled') throw new FitserveError('cancelled', `job ${id} was cancelled`);
}

/** Each watcher reads the stored events at its own pace, so a slow one costs a job nothing and holds one page. */
export class Watching {
  private readonly watchers = new Set<Watcher>();
  private readonly poller: Repeater;

  constructor(
    private readonly database: Database,
    private readonly jobs: JobStore,
    /** What keeps this process from storing anything just now, if anything does. */
    private readonly blockage: () => FitserveError | undefined,
  ) {
    // A watcher that wakes meets the same error, and reports it to its caller.
    this.poller = new Repeater(
      () => this.poll(),
      database.pollMs,
      () => this.wakeAll(),
    );
  }

  /** Ends as the job did: by returning, or by throwing its error. */
  async *follow(jobId: string, afterSequence: number, signal: AbortSignal): AsyncGenerator<JobEvent> {
    let job = await this.jobs.get(jobId);
    const watcher: Watcher = { jobId, sequence: afterSequence, wake: () => {} };
    const wake = (): void => watcher.wake();
    const stopListening = this.database.signals.on(eventsTopic(jobId), wake);
    signal.addEventListener('abort', wake);
    this.watchers.add(watcher);
    try {
      while (!isFinal(job.state) || watcher.sequence < job.lastSequence) {
        const woken = new Promise<void>((resolve) => {
          watcher.wake = resolve;
        });
        signal.throwIfAborted();
        const events = await this.jobs.eventsAfter(jobId, watcher.sequence);
        for (const event of events) {
          watcher.sequence = event.sequence;
          yield event;
        }
        if (events.length === EVENTS_PER_READ) continue;
        // A job's last event is a state, so any other means that it goes on.
        if ((events.at(-1)?.body.kind ?? 'state') === 'state') job = await this.jobs.get(jobId);
        if (isFinal(job.state) || watcher.sequence < job.lastSequence) continue;
        this.throwIfBlocked(jobId);
        await woken;
      }
      throwUnlessSucceeded(job);
    } finally {
      this.watchers.delete(watcher);
      signal.removeEventListener('abort', wake);
      stopListening();
    }
  }

  close(): Promise<void> {
    return this.poller.stop();
  }

  private throwIfBlocked(jobId: string): void {
    const fault = this.blockage();
    if (fault) throw new FitserveError(fault.kind, `${fault.message}. Job ${jobId} goes on once that is mended`);
  }

  private wakeAll(): void {
    for (const watcher of this.watchers) watcher.wake();
  }

  /** One query for all watchers, to find what other processes wrote. */
  private async poll(): Promise<void> {
    if (this.watchers.size === 0) return;
    if (this.blockage()) return this.wakeAll();
    const unfinished = await this.jobs.unfinished();
    for (const watcher of this.watchers) {
      if ((unfinished.get(watcher.jobId) ?? Infinity) > watcher.sequence) watcher.wake();
    }
  }
}
