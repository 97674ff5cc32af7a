import { type CallOptions, type Connection, FitserveClientError, type MethodName } from './connection.js';
import type { JobEvent, JobResult } from './messages.js';

const FINAL_STATES: unknown[] = ['JOB_STATE_SUCCEEDED', 'JOB_STATE_FAILED', 'JOB_STATE_CANCELLED'];

/**
 * A job's events, each exactly once: a dropped connection is resumed from the last one seen. Nothing is sent until
 * the first of iterating, `id()` and `result()`. Iterating throws if the job fails or is cancelled.
 */
export class JobStream<Result> implements AsyncIterable<JobEvent> {
  private readonly events = this.follow();
  private readonly unread: JobEvent[] = [];
  private jobId?: string;
  private outcome?: JobResult;
  private failure?: unknown;

  constructor(
    private readonly connection: Connection,
    private readonly start: { method: MethodName; request: object },
    private readonly options: CallOptions,
    private readonly pick: (result: JobResult) => Result | null,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<JobEvent> {
    yield* this.unread.splice(0);
    yield* this.events;
  }

  /** Resolves once the server has accepted the job. */
  async id(): Promise<string> {
    while (!this.jobId) {
      const next = await this.events.next();
      if (next.done) throw this.failure ?? new Error('the stream ended before the job had an id');
      this.unread.push(next.value);
    }
    return this.jobId;
  }

  /** Waits for the end, skipping any events that have not been read. */
  async result(): Promise<Result> {
    while (!(await this.events.next()).done);
    if (this.failure) throw this.failure;
    // Breaking out of a loop over the events ends the stream but not the job, so it can be watched again.
    if (!this.outcome && this.jobId && this.start.method !== 'JobService.WatchJob') {
      const start = { method: 'JobService.WatchJob', request: { jobId: this.jobId } } as const;
      return new JobStream(this.connection, start, this.options, this.pick).result();
    }
    const result = this.outcome && this.pick(this.outcome);
    if (!result) throw new Error("the events that were read do not include the job's result");
    return result;
  }

  private async *follow(): AsyncGenerator<JobEvent> {
    const retrier = this.connection.retrier(this.options);
    let { method, request } = this.start;
    let finished = false;
    try {
      for (;;) {
        try {
          for await (const event of this.connection.stream<JobEvent>(method, [request], this.options)) {
            retrier.progressed();
            this.jobId = event.jobId;
            this.outcome = event.result ?? this.outcome;
            finished = FINAL_STATES.includes(event.state);
            method = 'JobService.WatchJob';
            request = { jobId: event.jobId, afterSequence: event.sequence };
            yield event;
          }
          return;
        } catch (error) {
          if (finished && this.outcome && error instanceof FitserveClientError) return;
          if (finished) throw error;
          await retrier.after(error);
        }
      }
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }
}
