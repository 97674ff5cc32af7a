// Turns references into served models with no query, and moves traffic when the catalog changes: the new version is
// loaded and warmed first, then the route swaps, and the old version drains.

import { isFault } from '../store/faults.js';
import { type AliasTarget, type ModelRoutes, targetsOf } from '../store/model-records.js';
import { parseReference } from '../store/names.js';
import type { Logger } from '../telemetry/log.js';
import type { Catalog, CatalogEntry } from './catalog.js';
import { serialized } from './serialized.js';
import type { ServedModel } from './served-model.js';
import type { ServedModels } from './served-models.js';

/** `name@1` and `name@01` are two routes to one version, so their number needs a bound of its own. */
const MOST_ROUTES = 10_000;
const RETRY_MS = 10_000;

interface Target {
  model: ServedModel;
  weight: number;
}

function pick(targets: Target[]): ServedModel {
  if (targets.length === 1) return targets[0].model;
  let left = Math.random() * targets.reduce((sum, { weight }) => sum + weight, 0);
  for (const { model, weight } of targets) {
    left -= weight;
    if (left < 0) return model;
  }
  return targets[0].model;
}

class Route {
  targets: Target[] = [];
  /** The model's versions and aliases when `targets` were chosen. */
  basis?: ModelRoutes;
  readonly refresh: () => Promise<void>;

  constructor(update: (route: Route) => Promise<void>) {
    this.refresh = serialized(() => update(this));
  }
}

export class Router {
  private readonly routes = new Map<string, Route>();
  /** Models on their way into a route. */
  private readonly held = new Set<ServedModel[]>();
  private retry?: NodeJS.Timeout;

  constructor(
    private readonly catalog: Catalog,
    private readonly served: ServedModels,
    private readonly log: Logger,
  ) {}

  /** The model that should answer, if the reference has been resolved before. */
  known(reference: string): ServedModel | undefined {
    const targets = this.routes.get(reference)?.targets;
    return targets?.length ? pick(targets) : undefined;
  }

  async resolve(reference: string): Promise<ServedModel> {
    return pick(await this.targets(reference));
  }

  /** Heaviest first. */
  async modelsOf(reference: string): Promise<ServedModel[]> {
    return (await this.targets(reference)).map(({ model }) => model);
  }

  /** The catalog's entry, or the last known one while the database is down: clients read it before they predict. */
  async entryOf(reference: string): Promise<CatalogEntry> {
    return this.catalog.get(reference).catch((error) => this.lastKnown(reference, error)[0].model.entry);
  }

  /** Resolves when the routes to `name`, or all routes, follow the catalog as it is now. */
  async refresh(name?: string): Promise<void> {
    const routes = [...this.routes].filter(([reference]) => !name || reference.split('@')[0] === name);
    await Promise.allSettled(routes.map(([, route]) => route.refresh()));
  }

  /** Loads the targets, and only then calls `commit`, which stores the alias. */
  async moveAlias<Result>(
    name: string,
    alias: string,
    targets: AliasTarget[],
    commit: () => Promise<Result>,
  ): Promise<Result> {
    return this.holding(name, targets, async (found) => {
      await Promise.all(found.map(({ model }) => model.load()));
      const result = await commit();
      await this.routeOf(`${name}@${alias}`).refresh();
      return result;
    });
  }

  /** Drops the routes to a model, so that it drains. The next request loads it again. */
  release(name: string): void {
    for (const reference of this.routes.keys()) if (reference.split('@')[0] === name) this.routes.delete(reference);
    this.sweep();
  }

  close(): void {
    clearTimeout(this.retry);
    this.routes.clear();
    this.sweep();
  }

  private async targets(reference: string): Promise<Target[]> {
    parseReference(reference);
    const route = this.routeOf(reference);
    try {
      if (route.targets.length === 0) await route.refresh();
      return route.targets;
    } catch (error) {
      return this.lastKnown(reference, error);
    }
  }

  /** Through an outage, finds versions that are being served under another reference. Otherwise it throws `error`. */
  private lastKnown(reference: string, error: unknown): Target[] {
    if (!isFault(error, 'unavailable')) throw error;
    const parsed = parseReference(reference);
    const routes = [...this.routes.values()].filter(({ basis }) => basis?.name === parsed.name);
    const basis = routes[0]?.basis;
    if (!basis) throw error;
    const byVersion = new Map(
      routes.flatMap(({ targets }) => targets.map(({ model }) => [model.entry.version, model])),
    );
    try {
      const wanted = targetsOf(basis, parsed).filter(({ weight }) => weight > 0);
      return wanted.map(({ version, weight }) => {
        const model = byVersion.get(version);
        if (!model) throw error;
        return { model, weight };
      });
    } catch {
      // What was unknown before the outage may exist by now.
      throw error;
    }
  }

  private routeOf(reference: string): Route {
    let route = this.routes.get(reference);
    if (!route) {
      if (this.routes.size >= MOST_ROUTES) this.routes.delete(this.routes.keys().next().value ?? '');
      route = new Route((own) => this.update(reference, own));
      this.routes.set(reference, route);
    }
    return route;
  }

  private async update(reference: string, route: Route): Promise<void> {
    const parsed = parseReference(reference);
    try {
      const basis = await this.catalog.routes(parsed.name);
      await this.holding(parsed.name, targetsOf(basis, parsed), async (found) => {
        const isNew = ({ model }: Target): boolean => !route.targets.some((old) => old.model === model);
        const inUse = route.targets.some(({ model }) => model.copies.count > 0 || !model.idle);
        if (inUse) await Promise.all(found.filter(isNew).map(({ model }) => model.load()));
        route.targets = found;
        route.basis = basis;
      });
    } catch (error) {
      if (route.targets.length > 0 && !isFault(error, 'not-found')) {
        this.log.warn({ reference, err: error }, 'traffic stays with the version that was serving it');
        clearTimeout(this.retry);
        this.retry = setTimeout(() => void this.refresh(), RETRY_MS).unref();
        return;
      }
      if (this.routes.get(reference) === route) this.routes.delete(reference);
      this.sweep();
      throw error;
    }
  }

  private async holding<Result>(
    name: string,
    targets: AliasTarget[],
    work: (found: Target[]) => Promise<Result>,
  ): Promise<Result> {
    const wanted = targets.filter(({ weight }) => weight > 0);
    const entries = await Promise.all(wanted.map(({ version }) => this.catalog.get(`${name}@${version}`)));
    const models = entries.map((entry) => this.served.obtain(entry));
    this.held.add(models);
    try {
      return await work(models.map((model, index) => ({ model, weight: wanted[index].weight })));
    } finally {
      this.held.delete(models);
      this.sweep();
    }
  }

  private sweep(): void {
    const routed = [...this.routes.values()].flatMap(({ targets }) => targets.map(({ model }) => model));
    this.served.keepOnly(new Set([...routed, ...[...this.held].flat()]));
  }
}
