// The batcher of one version. Nothing waits for a batch to fill: a batch is whatever has arrived by the time a copy
// of the model is free.

import {
  type CallingConvention,
  callingConvention,
  checkTensors,
  invalidInput,
  type ModelInput,
  type Prediction,
  type PredictOptions,
  type Signature,
} from '../../models/index.js';
import type { CatalogEntry } from './catalog.js';
import { Copies, type Copy, type CopyContext } from './copies.js';
import { mergeInputs, shapeOf, splitPrediction } from './merge.js';
import { ReplySizes } from './reply-sizes.js';
import { type Caller, type QueueBudget, type Request, RequestQueue } from './request-queue.js';
import { kindOf, RunCosts } from './run-costs.js';
import type { ModelStatistics } from './statistics.js';
import { testGroups, UnreadFieldWarnings } from './warnings.js';
import type { Run } from './workers/model-host.js';
import { WorkerLost } from './workers/worker.js';

/** A model is loaded inline only once it has shown that it gets traffic. */
const RUNS_BEFORE_INLINE = 20;
/** After requests have waited for a worker this long in all, the model gets another. */
const WAIT_BEFORE_SPREAD_MS = 500;

export interface BatcherContext extends CopyContext {
  queues: QueueBudget;
  inlineSeconds: number;
}

function rowsOf(input: ModelInput): number {
  if (input.kind === 'tensors') return input.tensors[0]?.shape[0] ?? 1;
  return input.kind === 'table' ? input.table.rowCount : input.series.length;
}

export class ServedModel {
  readonly signature: Signature;
  readonly convention: CallingConvention;
  readonly copies: Copies;
  readonly queue: RequestQueue;
  readonly replySizes: ReplySizes;
  /** On the clock of `performance.now()`. */
  lastUse = performance.now();
  /** Unload as soon as nothing is waiting or running. */
  private draining = false;
  private readonly costs: RunCosts;
  private readonly unreadFields: UnreadFieldWarnings;
  private running = 0;
  private runningInline = false;
  private scheduled = false;
  private awaitingLoad = false;
  private waitedMs = 0;

  constructor(
    readonly entry: CatalogEntry,
    readonly statistics: ModelStatistics,
    private readonly context: BatcherContext,
  ) {
    this.signature = entry.description.signature;
    this.convention = callingConvention(entry.description);
    this.copies = new Copies(entry, statistics, context, this.dispatch);
    this.queue = new RequestQueue(context.queues, (request, error) => this.fail(request, error));
    this.replySizes = new ReplySizes(this.signature);
    this.unreadFields = new UnreadFieldWarnings(this.signature);
    this.costs = new RunCosts(context.inlineSeconds);
  }

  get idle(): boolean {
    return this.running === 0 && this.queue.length === 0 && !this.copies.isLoading;
  }

  /** Resolves when the model is loaded and warm. */
  async load(): Promise<void> {
    this.draining = false;
    this.lastUse = performance.now();
    await this.copies.ensure();
  }

  /** Unloads it once the requests that it has are answered. */
  drain(): void {
    this.draining = true;
    if (this.idle) this.copies.unload();
  }

  predict(given: ModelInput, options: PredictOptions, caller: Caller): Promise<Prediction> {
    return new Promise((resolve, reject) => {
      try {
        const input = this.checked(given);
        const shape = shapeOf(input, options, this.signature);
        if (!this.convention.independentRows) shape.rows = 0;
        this.lastUse = performance.now();
        const replyBytes = this.replySizes.expect(rowsOf(input), options);
        this.queue.add({
          input,
          options,
          shape,
          replyBytes,
          turn: undefined,
          caller,
          arrival: this.lastUse,
          resolve,
          reject,
        });
      } catch (error) {
        this.statistics.failed.count++;
        throw error;
      }
      // Whatever else this turn of the event loop has read joins the same batch.
      if (!this.scheduled) setImmediate(this.dispatch);
      this.scheduled = true;
    });
  }

  private checked(input: ModelInput): ModelInput {
    if (input.kind !== 'tensors') return input;
    if (!this.signature.tensors) throw invalidInput('tensors', 'this model takes a table or series');
    return { kind: 'tensors', tensors: checkTensors(input.tensors, this.signature.tensors.inputs) };
  }

  private readonly dispatch = (): void => {
    this.scheduled = false;
    const { copies, queue } = this;
    if (copies.count === 0 && queue.length > 0) {
      if (!this.awaitingLoad) void this.loadForQueue();
      return;
    }
    while (queue.length > 0 && !this.runningInline) {
      const copy = copies.findIdle();
      if (!copy && copies.inlineId === undefined) return;
      const batch = queue.peek();
      if (!batch) break;
      const bytes = batch.reduce((sum, { shape }) => sum + shape.bytes, 0);
      const kind = kindOf(batch[0].shape.key, bytes);
      const inline = copies.inlineId !== undefined && this.costs.isCheap(kind, batch.length, performance.now());
      if (!inline && !copy) return;
      queue.take(batch);
      void this.run(batch, kind, inline ? undefined : copy);
    }
    if (this.draining && this.idle) copies.unload();
  };

  private async loadForQueue(): Promise<void> {
    this.awaitingLoad = true;
    await this.copies.ensure().catch((error) => this.queue.failAll(error));
    this.awaitingLoad = false;
    this.dispatch();
  }

  /** With no `copy`, it runs inline. */
  private async run(batch: Request[], kind: string, copy: Copy | undefined): Promise<void> {
    const start = performance.now();
    this.running++;
    if (!copy) this.runningInline = true;
    try {
      const input = batch.length === 1 ? batch[0].input : mergeInputs(batch.map((request) => request.input));
      const args = { id: copy?.id ?? this.copies.inlineId ?? 0, input, options: batch[0].options };
      const run = await (copy?.slot ?? this.context.pool.local).call('predict', args);
      this.replySizes.observe(rowsOf(input), run.prediction);
      this.learn(run, batch, kind, copy, start);
      this.answer(batch, run, start, copy === undefined);
    } catch (error) {
      // Halving finds the request at fault in a few runs, so that it fails alone.
      if (batch.length > 1 && !(error instanceof WorkerLost)) this.queue.retry(halves(batch));
      else for (const request of batch) this.fail(request, error);
    }
    this.running--;
    if (!copy) this.runningInline = false;
    if (copy) this.copies.endTurn(copy, performance.now() - start, start - batch[0].arrival);
    this.dispatch();
  }

  private learn(
    { seconds, busySeconds }: Run,
    batch: Request[],
    kind: string,
    copy: Copy | undefined,
    start: number,
  ): void {
    const { costs, statistics, context } = this;
    const now = performance.now();
    statistics.computeSeconds.observe(seconds);
    statistics.batchSize.observe(batch.length);
    statistics.lastRunTime = Date.now();
    if (!copy) {
      statistics.inlineRuns++;
      costs.noteSurprise(busySeconds, now);
      return;
    }
    if (context.pool.size === 0) return;
    costs.recordInWorker(kind, busySeconds, (now - start) / 1000 - seconds, now);
    if (costs.isCheap(kind, batch.length, now) && this.convention.steadyCost) {
      if (statistics.batchSize.count >= RUNS_BEFORE_INLINE) this.copies.offerInline();
      return;
    }
    this.waitedMs = this.queue.length > 0 ? this.waitedMs + now - start : this.waitedMs / 2;
    if (this.waitedMs > WAIT_BEFORE_SPREAD_MS) this.copies.spread();
  }

  /** Gives nothing if the answer cannot be shared out. */
  private answersTo(batch: Request[], prediction: Prediction): Prediction[] | undefined {
    const { warnings } = prediction;
    if (warnings?.length) {
      const [{ shape, input }] = batch;
      if (batch.length === 1) this.unreadFields.learn(shape.key, input, warnings);
      else if (!this.unreadFields.areAll(shape.key, warnings)) return undefined;
    }
    if (batch.length === 1) return [prediction];
    const counts = batch.map(({ shape }) => shape.rows);
    return splitPrediction(prediction, counts);
  }

  private answer(batch: Request[], { prediction, seconds }: Run, start: number, inline: boolean): void {
    const answers = this.answersTo(batch, prediction);
    if (!answers) {
      this.queue.retry(testGroups(batch));
      return;
    }
    const { statistics, entry } = this;
    const end = performance.now();
    for (const [index, { arrival, input, caller, resolve }] of batch.entries()) {
      statistics.queueSeconds.observe((start - arrival) / 1000);
      statistics.predictions += rowsOf(input);
      statistics.succeeded.count++;
      statistics.succeeded.seconds += (end - arrival) / 1000;
      statistics.succeeded.computeSeconds += seconds;
      if (caller.trace) {
        const model = { 'fitserve.model': entry.name, 'fitserve.version': entry.version };
        const run = { 'fitserve.batch_size': batch.length, 'fitserve.place': inline ? 'inline' : 'worker' };
        caller.trace.addSpan('queue', arrival, start, model);
        caller.trace.addSpan('compute', start, end, { ...model, ...run });
      }
      resolve(answers[index]);
    }
  }

  private fail(request: Request, error: unknown): void {
    this.statistics.failed.count++;
    this.statistics.failed.seconds += (performance.now() - request.arrival) / 1000;
    request.reject(error);
  }
}

function halves(batch: Request[]): Request[][] {
  return [batch.slice(0, batch.length >> 1), batch.slice(batch.length >> 1)];
}
