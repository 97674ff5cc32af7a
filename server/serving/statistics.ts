import { Histogram, SECONDS_BUCKETS } from '../telemetry/readings.js';

const BATCH_BUCKETS = [1, 2, 4, 8, 16, 32, 64, 128, 256, 1024];

/** What one version of a model has done in this process. */
export class ModelStatistics {
  /** Each request's wait for its run. */
  readonly queueSeconds = new Histogram(SECONDS_BUCKETS);
  /** Each run's own time. */
  readonly computeSeconds = new Histogram(SECONDS_BUCKETS);
  /** Requests in each run. */
  readonly batchSize = new Histogram(BATCH_BUCKETS);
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
