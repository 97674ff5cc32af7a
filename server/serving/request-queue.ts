import { FitserveError, type ModelInput, type Prediction, type PredictOptions } from '../../models/index.js';
import type { CallTrace } from '../telemetry/call-trace.js';
import { FairClock } from './fair-order.js';
import type { InputShape } from './merge.js';

/** Requests or replies this large gain nothing from sharing a run, and joining them would hold up the event loop. */
const MOST_BATCH_BYTES = 16 * 2 ** 20;
/** In sharing a model among callers, a request costs one turn, and one more for each this many bytes in and out. */
const BYTES_A_TURN = 64 * 1024;
/** Each model may hold this share of --max-queued-bytes whatever the others hold, so that one cannot shut out all. */
const RESERVED_SHARE = 1 / 64;

export interface Caller {
  readonly cancelled: boolean;
  /** On the clock of `Date.now()`; Infinity when the caller set none. */
  readonly deadline: number;
  readonly connection: unknown;
  readonly trace?: CallTrace;
}

export interface Request {
  input: ModelInput;
  options: PredictOptions;
  shape: InputShape;
  /** An estimate. */
  replyBytes: number;
  /** Its place in the fair order, given only once requests have to take turns. */
  turn: number | undefined;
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

/** The requests that wait for one model. When they do not all fit one run, their callers take turns. */
export class RequestQueue {
  private waiting: Request[] = [];
  /** Parts of a batch that failed as a whole, which go before everything else. */
  private readonly retries: Request[][] = [];
  private readonly clock = new FairClock<unknown>();
  private ownBytes = 0;

  constructor(
    private readonly budget: QueueBudget,
    private readonly fail: (request: Request, error: unknown) => void,
  ) {}

  get length(): number {
    return this.retries.reduce((sum, batch) => sum + batch.length, this.waiting.length);
  }

  add(request: Request): void {
    if (this.faultOfAdding(request)) {
      this.dropAbandoned();
      for (let fault = this.faultOfAdding(request); fault; fault = this.faultOfAdding(request)) {
        if (!this.shedFor(request, fault)) throw fault;
      }
    }
    this.count(request.shape.bytes);
    this.waiting.push(request);
  }

  retry(batches: Request[][]): void {
    this.retries.unshift(...batches);
  }

  /** The next request and those that can share its run. They stay in the queue until `take`. */
  peek(): Request[] | undefined {
    while (this.retries.length > 0) {
      this.retries[0] = this.retries[0].filter((request) => this.isWanted(request, Date.now()));
      if (this.retries[0].length > 0) return this.retries[0];
      this.retries.shift();
    }
    this.dropAbandoned();
    if (this.waiting.length === 0) return undefined;
    const batch = this.firstBatch();
    if (batch.length === this.waiting.length) return batch;
    this.sortFairly();
    return this.firstBatch();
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
    for (const { shape } of batch) this.count(-shape.bytes);
    if (this.waiting.length === 0) this.clock.reset();
    else this.clock.advance(batch[0].turn ?? 0);
  }

  failAll(error: unknown): void {
    this.count(-this.ownBytes);
    for (const request of [...this.retries.splice(0).flat(), ...this.waiting.splice(0)]) this.fail(request, error);
  }

  private count(bytes: number): void {
    this.ownBytes += bytes;
    this.budget.queuedBytes += bytes;
  }

  private faultOfAdding({ shape: { bytes } }: Request): FitserveError | undefined {
    const { queuedBytes, maxQueuedBytes, maxQueuedRequests } = this.budget;
    const overAll = queuedBytes > 0 && queuedBytes + bytes > maxQueuedBytes;
    if (overAll && this.ownBytes + bytes > maxQueuedBytes * RESERVED_SHARE) {
      return full('bytes', maxQueuedBytes, '--max-queued-bytes');
    }
    if (this.waiting.length < maxQueuedRequests) return undefined;
    return full('requests for this model', maxQueuedRequests, '--max-queued-requests');
  }

  /** Longest-queue drop: fails the last request of the caller with the most waiting, unless that is the newcomer. */
  private shedFor({ caller }: Request, fault: FitserveError): boolean {
    const counts = new Map<unknown, number>();
    for (const {
      caller: { connection },
    } of this.waiting)
      counts.set(connection, (counts.get(connection) ?? 0) + 1);
    const [heaviest, most] = [...counts].reduce((a, b) => (b[1] > a[1] ? b : a), [undefined, 0]);
    if (most <= (counts.get(caller.connection) ?? 0) + 1) return false;
    const [shed] = this.waiting.splice(
      this.waiting.findLastIndex((one) => one.caller.connection === heaviest),
      1,
    );
    this.count(-shed.shape.bytes);
    this.fail(shed, fault);
    return true;
  }

  private firstBatch(): Request[] {
    const [first] = this.waiting;
    const batch = [first];
    let { rows } = first.shape;
    let bytes = Math.max(first.shape.bytes, first.replyBytes);
    for (let i = 1; rows > 0 && i < this.waiting.length; i++) {
      const { shape, replyBytes } = this.waiting[i];
      if (shape.rows === 0 || shape.key !== first.shape.key) continue;
      rows += shape.rows;
      bytes += Math.max(shape.bytes, replyBytes);
      if (rows > this.budget.maxBatchRows || bytes > MOST_BATCH_BYTES) break;
      batch.push(this.waiting[i]);
    }
    return batch;
  }

  private sortFairly(): void {
    for (const request of this.waiting) {
      request.turn ??= this.clock.charge(
        request.caller.connection,
        1 + (request.shape.bytes + request.replyBytes) / BYTES_A_TURN,
      );
    }
    this.waiting.sort((a, b) => (a.turn ?? 0) - (b.turn ?? 0));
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
      this.count(-request.shape.bytes);
      return false;
    });
  }
}
