import { setTimeout as sleep } from 'node:timers/promises';
import { StorageFault } from '../../store/faults.js';
import { StaleAttempt } from '../../store/job-attempts.js';
import type { Logger } from '../../telemetry/log.js';

const RETRY_MS = 250;
const LOG_EVERY_MS = 10_000;

/** Carries a worker through times when its database is down or its disk is full. */
export class Persistence {
  private readonly stuck = new Map<() => unknown, StorageFault>();
  private loggedTime = 0;

  constructor(private readonly log: Logger) {}

  /** A fault that holds work up just now, and that waiting alone will not end. */
  get blockage(): StorageFault | undefined {
    return [...this.stuck.values()].find(({ kind }) => kind !== 'unavailable');
  }

  /** Tries until the storage works, or until `signal` aborts. */
  async retry<Result>(action: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
    try {
      for (;;) {
        try {
          return await this.attempt(action);
        } catch (error) {
          if (!(error instanceof StorageFault)) throw error;
          this.report(error);
        }
        signal.throwIfAborted();
        await sleep(RETRY_MS);
      }
    } finally {
      this.stuck.delete(action);
    }
  }

  /** One try. If the storage fails it, work counts as held up until the same `action` gets through. */
  async attempt<Result>(action: () => Promise<Result>): Promise<Result> {
    try {
      const result = await action();
      this.stuck.delete(action);
      return result;
    } catch (error) {
      if (error instanceof StorageFault) this.stuck.set(action, error);
      throw error;
    }
  }

  /** For an error of background work, which has no caller to tell. */
  readonly report = (error: unknown): void => {
    if (error instanceof StaleAttempt) return;
    if (!(error instanceof StorageFault)) {
      this.log.error({ err: error }, 'unexpected error in the job worker');
      return;
    }
    const time = Date.now();
    if (time - this.loggedTime < LOG_EVERY_MS) return;
    this.loggedTime = time;
    this.log.warn({ fault: error.message, cause: String(error.cause) }, 'jobs are waiting for the storage');
  };
}
