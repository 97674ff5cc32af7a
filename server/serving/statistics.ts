import { SECONDS_BUCKETS, Tally } from '../telemetry/tally.js';

const BATCH_BUCKETS = [1, 2, 4, 8, 16, 32, 64, 128, 256, 1024];

/** What one version of a model has done in this process. */
export class ModelStatistics {
  /** Each request's wait for its run. */
  readonly queueSeconds = new Tally(SECONDS_BUCKETS);
  /** Each run's own time. */
  readonly computeSeconds = new Tally(SECONDS_BUCKETS);
  /** Requests in each run. */
  readonly batchSize = new Tally(BATCH_BUCKETS);
  readonly succeeded = { count: 0, seconds: 0, computeSeconds: 0 };
  readonly failed = { count: 0, seconds: 0 };
  /** Rows or series answered. */
  predictions = 0;
  inlineRuns = 0;
  loads = 0;
  loadFailures = 0;
  /** On the clock of `Date.now()`; 0 before the first. */
  lastRunTime = 0;

  constructor(
    readonly name: string,
    readonly version: number,
  ) {}
}
