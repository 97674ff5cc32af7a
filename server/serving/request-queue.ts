import { FitserveError, type ModelInput, type Prediction, type PredictOptions } from '../../models/index.js';
import type { CallTrace } from '../telemetry/call-trace.js';
import type { InputShape } from './merge.js';

/** Requests this large gain nothing from sharing a run, and joining them would hold up the event loop. */
const MOST_BATCH_BYTES = 16 * 2 ** 20;

export interface Caller {
  readonly cancelled: boolean;
  /** On the clock of `Date.now()`; Infinity when the caller set none. */
  readonly deadline: number;
  readonly trace?: CallTrace;
}

export interface Request {
  input: ModelInput;
  options: PredictOptions;
  shape: InputShape;
  caller: Caller;
  /** On the clock of `performance.now()`. */
  arrival: number;
  resolve(prediction: Prediction): void;
  reject(error: unknown): void;
}

/** The bounds of the queues, and what all of them hold together. */
export interface QueueBudget {
  readonly maxQueuedRequests: number;
  readonly maxQueuedBytes: number;
  readonly maxBatchRows: number;
  queuedBytes: number;
}

function full(what: string, limit: number, flag: string): FitserveError {
  return new FitserveError('limit-exceeded', `the server is busy: ${limit} ${what} are waiting (set by ${flag})`);
}

/** The requests that wait for one model. */
export class RequestQueue {
  private waiting: Request[] = [];
  /** Parts of a batch that failed as a whole, which go before everything else. */
  private readonly retries: Request[][] = [];

  constructor(
    private readonly budget: QueueBudget,
    private readonly fail: (request: Request, error: unknown) => void,
  ) {}

  get length(): number {
    return this.retries.reduce((sum, batch) => sum + batch.length, this.waiting.length);
  }

  add(request: Request): void {
    const { budget } = this;
    const tooLarge = (): boolean =>
      budget.queuedBytes > 0 && budget.queuedBytes + request.shape.bytes > budget.maxQueuedBytes;
    if (this.waiting.length >= budget.maxQueuedRequests || tooLarge()) {
      this.dropAbandoned();
      if (tooLarge()) throw full('bytes', budget.maxQueuedBytes, '--max-queued-bytes');
      if (this.waiting.length >= budget.maxQueuedRequests) {
        throw full('requests for this model', budget.maxQueuedRequests, '--max-queued-requests');
      }
    }
    budget.queuedBytes += request.shape.bytes;
    this.waiting.push(request);
  }

  retry(batches: Request[][]): void {
    this.retries.unshift(...batches);
  }

  /** The oldest request and those that can share its run. They stay in the queue until `take`. */
  peek(): Request[] | undefined {
    while (this.retries.length > 0) {
      this.retries[0] = this.retries[0].filter((request) => this.isWanted(request, Date.now()));
      if (this.retries[0].length > 0) return this.retries[0];
      this.retries.shift();
    }
    this.dropAbandoned();
    if (this.waiting.length === 0) return undefined;
    const [first] = this.waiting;
    const batch = [first];
    let { rows, bytes } = first.shape;
    for (let i = 1; rows > 0 && i < this.waiting.length; i++) {
      const { shape } = this.waiting[i];
      if (shape.rows === 0 || shape.key !== first.shape.key) continue;
      rows += shape.rows;
      bytes += shape.bytes;
      if (rows > this.budget.maxBatchRows || bytes > MOST_BATCH_BYTES) break;
      batch.push(this.waiting[i]);
    }
    return batch;
  }

  /** `batch` is what `peek` has just returned. */
  take(batch: Request[]): void {
    if (batch === this.retries[0]) {
      this.retries.shift();
      return;
    }
    let next = 0;
    this.waiting = this.waiting.filter((request) => {
      if (request !== batch[next]) return true;
      next++;
      return false;
    });
    for (const { shape } of batch) this.budget.queuedBytes -= shape.bytes;
  }

  failAll(error: unknown): void {
    for (const { shape } of this.waiting) this.budget.queuedBytes -= shape.bytes;
    for (const request of [...this.retries.splice(0).flat(), ...this.waiting.splice(0)]) this.fail(request, error);
  }

  private isWanted(request: Request, now: number): boolean {
    const { cancelled, deadline } = request.caller;
    if (!cancelled && now < deadline) return true;
    const kind = now < deadline ? 'cancelled' : 'deadline-exceeded';
    this.fail(request, new FitserveError(kind, 'the call ended while its request was waiting'));
    return false;
  }

  private dropAbandoned(): void {
    const now = Date.now();
    this.waiting = this.waiting.filter((request) => {
      if (this.isWanted(request, now)) return true;
      this.budget.queuedBytes -= request.shape.bytes;
      return false;
    });
  }
}
