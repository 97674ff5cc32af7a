import { setTimeout as sleep } from 'node:timers/promises';
import { StorageFault } from '../../store/faults.js';
import { StaleAttempt } from '../../store/job-attempts.js';
import type { Logger } from '../../telemetry/log.js';

const RETRY_MS = 250;
const LOG_EVERY_MS = 10_000;
/** Longer than any retry's pause, so a fault that has not come back by then is over. */
const FAULT_MEMORY_MS = 1500;

/** Carries a worker through times when its database is down or its disk is full. */
export class Persistence {
  private latest?: { fault: StorageFault; time: number };
  private loggedTime = 0;

  constructor(private readonly log: Logger) {}

  /** A fault that holds work up just now, and that waiting alone will not end. */
  get blockage(): StorageFault | undefined {
    const { latest } = this;
    if (!latest || latest.fault.kind === 'unavailable') return undefined;
    return Date.now() - latest.time < FAULT_MEMORY_MS ? latest.fault : undefined;
  }

  /** Tries until the storage works, or until `signal` aborts. */
  async retry<Result>(action: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
    for (;;) {
      try {
        return await action();
      } catch (error) {
        if (!(error instanceof StorageFault)) throw error;
        this.report(error);
      }
      signal.throwIfAborted();
      await sleep(RETRY_MS);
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
    this.latest = { fault: error, time };
    if (time - this.loggedTime < LOG_EVERY_MS) return;
    this.loggedTime = time;
    this.log.warn({ fault: error.message, cause: String(error.cause) }, 'jobs are waiting for the storage');
  };
}
