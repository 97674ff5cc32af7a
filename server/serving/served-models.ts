import type { CatalogEntry } from './catalog.js';
import { type BatcherContext, ServedModel } from './served-model.js';
import { ModelStatistics } from './statistics.js';

/** Versions that are no longer served stay in the metrics for a last scrape, up to this many. */
const MOST_FORMER_VERSIONS = 32;

/** The versions that this process serves, and the memory budget that they share. */
export class ServedModels {
  /** By `name@version`. */
  readonly statistics = new Map<string, ModelStatistics>();
  /** By blob, since a file in the folder may be replaced under its version. */
  private readonly models = new Map<string, ServedModel>();
  private readonly context: BatcherContext;

  constructor(context: Omit<BatcherContext, 'makeRoom'>) {
    this.context = { ...context, makeRoom: (bytes) => this.makeRoom(bytes) };
  }

  all(): ServedModel[] {
    return [...this.models.values()];
  }

  find(entry: CatalogEntry): ServedModel | undefined {
    return this.models.get(entry.blob);
  }

  /** The device that a version is loaded on, or else the one that it asks for, and the workers that hold it. */
  placeOf(entry: CatalogEntry): { device: string; workers: number } {
    const { count = 0, device } = this.find(entry)?.copies ?? {};
    return { device: (count > 0 ? device : entry.device) ?? this.context.runtime.device, workers: count };
  }

  /** It is loaded by its first request, or by `load`. */
  obtain(entry: CatalogEntry): ServedModel {
    let model = this.find(entry);
    if (!model) {
      const key = `${entry.name}@${entry.version}`;
      const statistics = this.statistics.get(key) ?? new ModelStatistics(entry.name, entry.version);
      this.statistics.set(key, statistics);
      model = new ServedModel(entry, statistics, this.context);
      this.models.set(entry.blob, model);
    }
    return model;
  }

  /** Drains and forgets every model that is not `wanted`. */
  keepOnly(wanted: Set<ServedModel>): void {
    for (const [blob, model] of this.models) {
      if (wanted.has(model)) continue;
      this.models.delete(blob);
      model.drain();
    }
    const current = new Set(this.all().map(({ statistics }) => statistics));
    const former = [...this.statistics].filter(([, statistics]) => !current.has(statistics));
    for (const [key] of former.slice(0, -MOST_FORMER_VERSIONS)) this.statistics.delete(key);
  }

  heldBytes(): number {
    return this.all().reduce((sum, { copies }) => sum + copies.heldBytes, 0);
  }

  /** Unloads the models that have been unused the longest. One with requests stays, even if the budget is overrun. */
  makeRoom(bytes: number): boolean {
    const fits = (): boolean => this.heldBytes() + bytes <= this.context.memoryBudget;
    if (fits()) return true;
    const idle = this.all().filter((model) => model.idle && model.copies.count > 0);
    for (const model of idle.sort((a, b) => a.lastUse - b.lastUse)) {
      model.copies.unload();
      if (fits()) return true;
    }
    return false;
  }
}
