// Decides which worker a model is loaded on, and when a worker ends. Workers start only when they are needed.
import { FitserveError } from '../../../models/index.js';
import type { Logger } from '../../telemetry/log.js';
import { FairClock } from '../fair-order.js';
import type { ArgsOf, Operation, ResultOf } from './model-host.js';
import { ChildWorker, localWorker, type Worker, WorkerDied, type WorkerSettings } from './worker.js';

/** A worker that ran a batch this recently is taking traffic. */
const QUIET_MS = 1000;
const SPARE_LIFE_MS = 60_000;
/** ONNX Runtime keeps memory that it has freed. A worker that has grown by this much between unloads is replaced. */
const MOST_GROWTH_BYTES = 96 * 2 ** 20;
const MOST_ONE_OFF_WORKERS = 2;

/** A model, as the pool sees it. */
export interface HostedModel {
  /** The memory that one copy is reckoned to take. */
  readonly copyBytes: number;
  /** Starts a batch on this idle slot, if it has one waiting. */
  dispatch(): void;
  /** The slot is being replaced, and still works meanwhile. */
  moveFrom(slot: Slot): void;
  lose(slot: Slot): void;
}

/** One worker and the models on it. It gets one call at a time, so its death costs one batch at most. */
export class Slot {
  readonly models = new Set<HostedModel>();
  openCalls = 0;
  lastRun = Number.NEGATIVE_INFINITY;
  lastCall = 0;
  retiring = false;
  /** The least memory that it has held beyond its models'. */
  overheadBytes = Number.POSITIVE_INFINITY;
  private readonly clock = new FairClock<HostedModel>();
  private lastTurn?: { model: HostedModel; ms: number };

  constructor(readonly worker: Worker) {}

  get idle(): boolean {
    return this.openCalls === 0 && this.worker.alive;
  }

  async call<Name extends Operation>(operation: Name, args: ArgsOf<Name>): Promise<ResultOf<Name>> {
    this.openCalls++;
    try {
      return await this.worker.call(operation, args);
    } finally {
      this.openCalls--;
      this.lastCall = performance.now();
      if (operation === 'predict') this.lastRun = this.lastCall;
    }
  }

  /** Records a run. Returns the length of the run before it, if that was another model's. */
  charge(model: HostedModel, ms: number): number {
    if (this.models.size <= 1) return 0;
    this.clock.advance(this.clock.charge(model, ms));
    const before = this.lastTurn;
    this.lastTurn = { model, ms };
    return before && before.model !== model ? before.ms : 0;
  }

  /** Models share the worker's time equally, however long their runs are. */
  offerTurn(): void {
    const { models, clock } = this;
    for (const model of models.size > 1 ? [...models].sort((a, b) => clock.startOf(a) - clock.startOf(b)) : models) {
      if (!this.idle) return;
      model.dispatch();
    }
  }
}

export class WorkerPool {
  readonly slots = new Set<Slot>();
  /** The server's own process, for inline runs. */
  readonly local = localWorker();
  deaths = 0;
  private readonly oneOffs = new Set<Worker>();
  private closed = false;

  /** With a `size` of 0, everything runs in the server's own process. */
  constructor(
    readonly size: number,
    private readonly settings: WorkerSettings,
    private readonly log: Logger,
  ) {}

  /** A slot to load `model` on: one that takes no traffic if possible, even if that is one more than `size`. */
  admit(model: HostedModel): Slot {
    const open = [...this.slots].filter((slot) => slot.worker.alive && !slot.retiring);
    const candidates = open.filter((slot) => !slot.models.has(model)).sort((a, b) => a.lastRun - b.lastRun);
    const quiet = candidates.find((slot) => slot.idle && performance.now() - slot.lastRun > QUIET_MS);
    const empty = candidates.find((slot) => slot.models.size === 0);
    const slot = empty ?? quiet ?? (open.length > this.size ? candidates[0] : undefined) ?? this.start();
    slot.models.add(model);
    return slot;
  }

  /** `id` is that of the model's copy. */
  async evict(slot: Slot, model: HostedModel, id: number): Promise<void> {
    slot.models.delete(model);
    const residentBytes = await slot.call('unload', id).catch(() => undefined);
    slot.offerTurn();
    if (residentBytes === undefined || this.size === 0) return;
    const overhead = [...slot.models].reduce((left, { copyBytes }) => left - copyBytes, residentBytes);
    slot.overheadBytes = Math.min(slot.overheadBytes, overhead);
    const bloated = overhead > slot.overheadBytes + MOST_GROWTH_BYTES || model.copyBytes > MOST_GROWTH_BYTES;
    if (bloated && !slot.retiring) {
      slot.retiring = true;
      for (const other of [...slot.models]) other.moveFrom(slot);
    }
    this.stopUnneeded();
  }

  /** Keeps one empty worker for a while, ready for the next load. */
  stopUnneeded(): void {
    let spares = 0;
    for (const slot of this.slots) {
      if (slot.models.size > 0 || !slot.idle) continue;
      if (slot.retiring || performance.now() - slot.lastCall > SPARE_LIFE_MS || ++spares > 1) {
        this.slots.delete(slot);
        slot.worker.stop();
      }
    }
  }

  /** Runs a call in a process of its own, where a corrupt or huge file can disturb nothing else. */
  async runApart<Name extends Operation>(operation: Name, args: ArgsOf<Name>): Promise<ResultOf<Name>> {
    if (this.size === 0) return this.local.call(operation, args);
    while (this.oneOffs.size >= MOST_ONE_OFF_WORKERS) await Promise.race([...this.oneOffs].map(({ ended }) => ended));
    const worker = this.spawn();
    this.oneOffs.add(worker);
    void worker.ended.then(() => this.oneOffs.delete(worker));
    try {
      return await worker.call(operation, args);
    } catch (error) {
      // A file that crashes the parser would crash it again, but a process that was killed says nothing of the file.
      if (!(error instanceof WorkerDied) || error.death.killed) throw error;
      throw new FitserveError('failed-precondition', `the model could not be opened: ${error.message}`);
    } finally {
      worker.stop();
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    const workers = [...this.oneOffs, ...[...this.slots].map(({ worker }) => worker)];
    this.slots.clear();
    for (const worker of workers) worker.stop();
    await Promise.all(workers.map(({ ended }) => ended));
  }

  private spawn(): Worker {
    if (this.closed) throw new FitserveError('unavailable', 'the server is shutting down');
    return new ChildWorker(this.settings, this.log);
  }

  private start(): Slot {
    if (this.size === 0) return new Slot(this.local);
    const slot = new Slot(this.spawn());
    this.slots.add(slot);
    void slot.worker.ended.then(() => {
      if (!this.slots.delete(slot)) return;
      this.deaths++;
      for (const model of [...slot.models]) model.lose(slot);
    });
    return slot;
  }
}
