// The loaded copies of one model: on one worker or more, and perhaps in the server's own process too.
import { type ActualDevice, FitserveError, quote, type Runtime } from '../../models/index.js';
import type { Logger } from '../telemetry/log.js';
import type { CatalogEntry } from './catalog.js';
import type { ModelStatistics } from './statistics.js';
import type { HostedModel, Slot, WorkerPool } from './workers/pool.js';
import { WorkerLost } from './workers/worker.js';

/** Its file and the runtime's own layout of it, and a session's fixed cost. */
const COPY_BYTES_PER_STORED_BYTE = 2;
const COPY_FIXED_BYTES = 2 ** 20;
/** Loading blocks the process that does it, so only a small model is loaded in the server's own. */
const LARGEST_INLINE_BYTES = 32 * 2 ** 20;
/** A worker's first load also loads the runtime's library. */
const SLOWEST_INLINE_LOAD_SECONDS = 2;
/** For this long after a load has failed, requests get the same error with no new attempt. */
const FAILURE_MEMORY_MS = 1000;
/** After waiting this long in all behind other models' runs, a model gets a copy on another worker. */
const MOST_BLOCKED_MS = 500;

let lastId = 0;

export interface Copy {
  id: number;
  slot: Slot;
}

export interface CopyContext {
  pool: WorkerPool;
  log: Logger;
  runtime: Runtime;
  /** Unloads idle models until `bytes` more fit the budget, and says whether they then do. */
  makeRoom(bytes: number): boolean;
  memoryBudget: number;
}

export class Copies implements HostedModel {
  readonly copyBytes: number;
  device?: ActualDevice;
  /** The id of the copy in the server's own process. */
  inlineId?: number;
  failure?: { error: unknown; time: number };
  private loaded: Copy[] = [];
  private loading?: Promise<void>;
  private triedInline = false;
  private loadSeconds = 0;
  private blockedMs = 0;
  /** Raised by each unload, so that a load which it overtook can tell. */
  private generation = 0;

  /** `dispatch` starts whatever is waiting, on any copy that is idle. */
  constructor(
    private readonly entry: CatalogEntry,
    private readonly statistics: ModelStatistics,
    private readonly context: CopyContext,
    readonly dispatch: () => void,
  ) {
    this.copyBytes = COPY_BYTES_PER_STORED_BYTE * entry.sizeBytes + COPY_FIXED_BYTES;
  }

  get count(): number {
    return this.loaded.length;
  }

  get isLoading(): boolean {
    return this.loading !== undefined;
  }

  get heldBytes(): number {
    return this.copyBytes * (this.count + Number(this.isLoading) + Number(this.inlineId !== undefined));
  }

  findIdle(): Copy | undefined {
    return this.loaded.find(({ slot }) => slot.idle);
  }

  /** Resolves once a warm copy exists. */
  async ensure(): Promise<void> {
    if (this.count > 0) return;
    if (this.failure && performance.now() - this.failure.time < FAILURE_MEMORY_MS) throw this.failure.error;
    await this.add();
  }

  /** For a model whose requests wait for a worker while there are cores to spare. One copy fills a GPU. */
  spread(mostCopies = this.context.pool.size): void {
    if (this.isLoading || this.failure || this.count >= mostCopies || this.device !== 'cpu') return;
    if (this.context.makeRoom(this.copyBytes)) this.add().catch(() => {});
  }

  /** A run cannot be interrupted, so no order of turns saves a quick model from a slow one on its worker. */
  endTurn({ slot }: Copy, runMs: number, waitedMs: number): void {
    const blockedMs = Math.min(waitedMs, slot.charge(this, runMs));
    this.blockedMs = blockedMs > runMs ? this.blockedMs + blockedMs : Math.max(0, this.blockedMs - runMs);
    if (this.blockedMs > MOST_BLOCKED_MS) {
      this.blockedMs = 0;
      this.spread(this.context.pool.size + 1);
    }
    slot.offerTurn();
  }

  /** Starts loading a copy into the server's own process, if the model is fit for that. */
  offerInline(): void {
    if (this.triedInline) return;
    this.triedInline = true;
    const { pool, makeRoom } = this.context;
    const small = this.entry.sizeBytes <= LARGEST_INLINE_BYTES && this.loadSeconds <= SLOWEST_INLINE_LOAD_SECONDS;
    if (!small || this.device !== 'cpu' || !makeRoom(this.copyBytes)) return;
    const { generation } = this;
    const id = ++lastId;
    pool.local.call('load', { ...this.entry.source, id, runtime: { ...this.runtime(), threads: 1 }, warm: false }).then(
      () => {
        if (generation === this.generation) this.inlineId = id;
        else this.unloadInline(id);
      },
      (error) => this.context.log.warn({ ...this.labels(), err: error }, 'a model could not be loaded inline'),
    );
  }

  /** No run may be under way. */
  unload(): void {
    if (this.count > 0) this.context.log.info(this.labels(), 'unloaded a model');
    this.generation++;
    for (const { slot, id } of this.loaded.splice(0)) void this.context.pool.evict(slot, this, id);
    if (this.inlineId !== undefined) this.unloadInline(this.inlineId);
    this.inlineId = undefined;
    this.triedInline = false;
  }

  async moveFrom(slot: Slot): Promise<void> {
    try {
      await this.loading;
      if (this.count === 1 && this.loaded[0].slot === slot) await this.add();
    } catch {
      return;
    }
    const copy = this.remove(slot);
    // A worker does its calls one after another only until one of them waits, so a run must end first.
    while (copy && slot.openCalls > 0) await new Promise((resolve) => setTimeout(resolve, 10));
    if (copy) await this.context.pool.evict(slot, this, copy.id);
  }

  lose(slot: Slot): void {
    if (this.remove(slot) && this.count === 0) this.add().catch(() => {});
  }

  private remove(slot: Slot): Copy | undefined {
    const copy = this.loaded.find((candidate) => candidate.slot === slot);
    this.loaded = this.loaded.filter((candidate) => candidate !== copy);
    return copy;
  }

  private unloadInline(id: number): void {
    this.context.pool.local.call('unload', id).catch(() => {});
  }

  private runtime(): Runtime {
    const { runtime } = this.context;
    return { ...runtime, device: (this.entry.device as Runtime['device'] | undefined) ?? runtime.device };
  }

  private labels(): object {
    return { model: this.entry.name, version: this.entry.version };
  }

  private add(): Promise<void> {
    this.loading ??= this.load()
      // The worker may have died of something else.
      .catch((error) =>
        error instanceof WorkerLost && error.kind === 'unavailable' ? this.load() : Promise.reject(error),
      )
      .catch((error) => {
        this.failure = { error, time: performance.now() };
        this.statistics.loadFailures++;
        this.context.log.warn({ ...this.labels(), err: error }, 'a model failed to load');
        throw error;
      })
      .finally(() => {
        this.loading = undefined;
        this.dispatch();
      });
    return this.loading;
  }

  private async load(): Promise<void> {
    const { pool, log, makeRoom, memoryBudget } = this.context;
    if (this.copyBytes > memoryBudget) {
      const needs = `model ${quote(this.entry.name)} needs about ${this.copyBytes} bytes`;
      throw new FitserveError(
        'limit-exceeded',
        `${needs}, over the limit of ${memoryBudget} (set by --model-memory-bytes)`,
      );
    }
    makeRoom(this.isLoading ? 0 : this.copyBytes);
    const { generation } = this;
    const copy = { id: ++lastId, slot: pool.admit(this) };
    const args = { ...this.entry.source, id: copy.id, runtime: this.runtime(), warm: pool.size > 0 };
    try {
      ({ device: this.device, seconds: this.loadSeconds } = await copy.slot.call('load', args));
    } catch (error) {
      void pool.evict(copy.slot, this, copy.id);
      throw error;
    }
    if (generation !== this.generation) return pool.evict(copy.slot, this, copy.id);
    this.loaded.push(copy);
    this.failure = undefined;
    this.statistics.loads++;
    log.info({ ...this.labels(), device: this.device, seconds: this.loadSeconds }, 'loaded a model');
    copy.slot.offerTurn();
  }
}
