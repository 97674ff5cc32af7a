import { FitserveError, invalidInput, listChoices, quote, type SavedPredictor } from '../../models/index.js';
import type { Blobs } from './blobs/blobs.js';
import { collectWeights } from './blobs/weights.js';
import { type Database, type Queries, raiseRevision, writeDurably } from './database/database.js';
import { pack, type Tables, unpack } from './database/schema.js';
import { MODELS_TOPIC, ModelChanges } from './model-changes.js';
import {
  type Alias,
  type AliasTarget,
  type ModelArtifact,
  type ModelRoutes,
  type ModelVersion,
  targetsOf,
  writeModelArtifact,
} from './model-records.js';
import { checkAlias, checkName, digestOf, isName, parseReference } from './names.js';
import { type Page, type PageRequest, pagePositionOf, pageSizeOf, toPage } from './pages.js';

const MOST_NAMES_SUGGESTED = 20;

export interface PublishOptions {
  device?: string;
  jobId?: string;
  /** A repeat for the same name returns the version that the first call made. */
  requestId?: string;
}

function toModelVersion(row: Tables['model_versions'], aliases: Alias[]): ModelVersion {
  return {
    name: row.name,
    version: row.version,
    blob: row.blob,
    sizeBytes: row.size_bytes,
    description: unpack(row.description),
    device: row.device ?? undefined,
    jobId: row.job_id ?? undefined,
    createTime: row.create_time,
    aliases: aliases.filter(({ targets }) => targets.some(({ version }) => version === row.version)),
  };
}

async function readAliases(queries: Queries, name: string): Promise<Alias[]> {
  const query = queries.selectFrom('model_aliases').selectAll().where('name', '=', name);
  const rows = await query.orderBy('alias').orderBy('weight', 'desc').orderBy('version', 'desc').execute();
  const aliases: Alias[] = [];
  for (const { alias, version, weight } of rows) {
    if (aliases.at(-1)?.name !== alias) aliases.push({ name: alias, targets: [] });
    aliases[aliases.length - 1].targets.push({ version, weight });
  }
  return aliases;
}

async function readRoutes(queries: Queries, name: string): Promise<ModelRoutes> {
  // Aliases first: each then points at a version that the second query finds.
  const aliases = await readAliases(queries, checkName(name, 'model'));
  const versions = queries.selectFrom('model_versions');
  const rows = await versions.select('version').where('name', '=', name).orderBy('version', 'desc').execute();
  if (rows.length > 0) return { name, versions: rows.map(({ version }) => version), aliases };
  const others = await versions.select('name').distinct().orderBy('name').limit(MOST_NAMES_SUGGESTED).execute();
  const choices = listChoices(others.map((other) => other.name));
  throw new FitserveError('not-found', `model ${quote(name)} does not exist; stored models: ${choices}`);
}

/** Adds the next version inside the caller's transaction. The caller signals `MODELS_TOPIC` after the commit. */
export async function insertVersion(
  transaction: Queries,
  name: string,
  artifact: ModelArtifact,
  { device, jobId, requestId }: PublishOptions,
): Promise<ModelVersion> {
  await raiseRevision(transaction, MODELS_TOPIC);
  const requestKey = requestId ? digestOf(`${name}@${requestId}`) : null;
  if (requestKey) {
    const query = transaction.selectFrom('model_versions').selectAll().where('request_key', '=', requestKey);
    const earlier = await query.executeTakeFirst();
    if (earlier) return toModelVersion(earlier, await readAliases(transaction, name));
  }
  const counter = await transaction
    .insertInto('model_names')
    .values({ name, last_version: 1 })
    .onConflict((conflict) =>
      conflict.column('name').doUpdateSet((row) => ({ last_version: row('model_names.last_version', '+', 1) })),
    )
    .returning('last_version')
    .executeTakeFirstOrThrow();
  const row: Tables['model_versions'] = {
    name,
    version: counter.last_version,
    blob: artifact.blob,
    size_bytes: artifact.sizeBytes,
    description: pack(artifact.description),
    device: device || null,
    job_id: jobId ?? null,
    request_key: requestKey,
    create_time: Date.now(),
  };
  await transaction.insertInto('model_versions').values(row).execute();
  return toModelVersion(row, []);
}

async function checkNotPinned(queries: Queries, name: string, version: number | undefined): Promise<void> {
  const pins = queries.selectFrom('job_models').select(['job_id', 'version']).where('name', '=', name);
  const pin = await (version === undefined ? pins : pins.where('version', '=', version)).executeTakeFirst();
  if (!pin) return;
  const message = `model ${quote(`${name}@${pin.version}`)} is in use by job ${pin.job_id}; wait for it, or cancel it`;
  throw new FitserveError('failed-precondition', message);
}

export function checkAliasTargets(targets: AliasTarget[]): void {
  const seen = new Set<number>();
  for (const { version, weight } of targets) {
    if (seen.has(version)) throw invalidInput('targets', `version ${version} is listed twice`);
    seen.add(version);
    if (!(Number.isFinite(weight) && weight >= 0)) {
      throw invalidInput('targets', `the weight of version ${version} must be 0 or more; got ${quote(weight)}`);
    }
  }
  if (!targets.some(({ weight }) => weight > 0)) throw invalidInput('targets', 'give a version a weight above 0');
}

/** Immutable versions and the movable aliases that point at them. */
export class ModelStore {
  readonly changes: ModelChanges;

  constructor(
    private readonly database: Database,
    private readonly blobs: Blobs,
  ) {
    this.changes = new ModelChanges(database);
  }

  async save(name: string, predictor: SavedPredictor, options: PublishOptions = {}): Promise<ModelVersion> {
    return this.publish(checkName(name), await writeModelArtifact(this.blobs, predictor), options);
  }

  /** Names an artifact that this or another process wrote with `writeModelArtifact`. */
  async publish(name: string, artifact: ModelArtifact, options: PublishOptions = {}): Promise<ModelVersion> {
    checkName(name);
    const model = await this.change((transaction) => insertVersion(transaction, name, artifact, options));
    if (model.blob !== artifact.blob) await this.blobs.discard(artifact.blob);
    return model;
  }

  routes(name: string): Promise<ModelRoutes> {
    return readRoutes(this.database.queries, name);
  }

  /** An alias that splits its traffic gives its heaviest version. */
  async get(reference: string, field = 'model'): Promise<ModelVersion> {
    const parsed = parseReference(reference, field);
    const routes = await this.routes(parsed.name);
    const [{ version }] = targetsOf(routes, parsed);
    const query = this.database.queries.selectFrom('model_versions').selectAll();
    const row = await query.where('name', '=', parsed.name).where('version', '=', version).executeTakeFirst();
    if (!row) throw new FitserveError('not-found', `model ${quote(reference)} has just been deleted`);
    return toModelVersion(row, routes.aliases);
  }

  async load(reference: string): Promise<SavedPredictor> {
    return this.blobs.get((await this.get(reference)).blob);
  }

  /** The newest version of each model by name, or every version of the named one, newest first. */
  list(request: PageRequest & { name?: string } = {}): Promise<Page<ModelVersion>> {
    return request.name ? this.listVersions(request.name, request) : this.listNewest(request);
  }

  /** Deletes `name` whole, or `name@3` if no alias points at it. Returns the versions that are gone. */
  async delete(reference: string): Promise<number[]> {
    const { name, version, alias } = parseReference(reference);
    if (alias)
      throw invalidInput('model', `name a model or a version to delete, not an alias; got ${quote(reference)}`);
    const deleted = await this.change(async (transaction) => {
      const routes = await readRoutes(transaction, name);
      await checkNotPinned(transaction, name, version);
      const deletion = transaction.deleteFrom('model_versions').where('name', '=', name).returning(['version', 'blob']);
      if (version === undefined) {
        await transaction.deleteFrom('model_aliases').where('name', '=', name).execute();
        return deletion.execute();
      }
      targetsOf(routes, { name, version });
      const user = routes.aliases.find(({ targets }) => targets.some((target) => target.version === version));
      if (!user) return deletion.where('version', '=', version).execute();
      const message = `alias ${quote(user.name)} points at ${quote(reference)}; move or delete the alias first`;
      throw new FitserveError('failed-precondition', message);
    });
    for (const { blob } of deleted) await this.blobs.discard(blob);
    // If this fails, clean-up finds them later.
    await collectWeights(this.blobs.storage).catch(() => {});
    return deleted.map((row) => row.version).sort((a, b) => a - b);
  }

  async setAlias(name: string, alias: string, targets: AliasTarget[]): Promise<Alias> {
    checkAlias(alias);
    checkAliasTargets(targets);
    await this.change(async (transaction) => {
      const routes = await readRoutes(transaction, name);
      for (const { version } of targets) targetsOf(routes, { name, version });
      await transaction.deleteFrom('model_aliases').where('name', '=', name).where('alias', '=', alias).execute();
      const rows = targets.map(({ version, weight }) => ({ name, alias, version, weight }));
      await transaction.insertInto('model_aliases').values(rows).execute();
    });
    return { name: alias, targets: targets.toSorted((a, b) => b.weight - a.weight || b.version - a.version) };
  }

  async deleteAlias(name: string, alias: string): Promise<void> {
    await this.change(async (transaction) => {
      targetsOf(await readRoutes(transaction, name), { name, alias });
      await transaction.deleteFrom('model_aliases').where('name', '=', name).where('alias', '=', alias).execute();
    });
  }

  private async change<Result>(work: (transaction: Queries) => Promise<Result>): Promise<Result> {
    const result = await writeDurably(this.database, async (transaction) => {
      await raiseRevision(transaction, MODELS_TOPIC);
      return work(transaction);
    });
    this.database.signals.send(MODELS_TOPIC);
    return result;
  }

  private async listVersions(name: string, request: PageRequest): Promise<Page<ModelVersion>> {
    const size = pageSizeOf(request);
    const before = pagePositionOf(request, (position) => /^\d{1,9}$/.test(position));
    const { aliases } = await this.routes(name);
    let query = this.database.queries.selectFrom('model_versions').selectAll().where('name', '=', name);
    if (before) query = query.where('version', '<', Number(before));
    const rows = await query
      .orderBy('version', 'desc')
      .limit(size + 1)
      .execute();
    const models = rows.map((row) => toModelVersion(row, aliases));
    return toPage(models, size, ({ version }) => String(version));
  }

  private async listNewest(request: PageRequest): Promise<Page<ModelVersion>> {
    const { queries } = this.database;
    const size = pageSizeOf(request);
    const rows = await queries
      .selectFrom('model_versions as model')
      .selectAll()
      .where('name', '>', pagePositionOf(request, isName) ?? '')
      .where('version', '=', (outer) =>
        outer
          .selectFrom('model_versions as other')
          .select(({ fn }) => fn.max('other.version').as('newest'))
          .whereRef('other.name', '=', 'model.name'),
      )
      .orderBy('name')
      .limit(size + 1)
      .execute();
    const models = await Promise.all(
      rows.map(async (row) => toModelVersion(row, await readAliases(queries, row.name))),
    );
    return toPage(models, size, ({ name }) => name);
  }
}
