// Serves a read-only folder. Each model is imported into a private cache, so a file that is being rewritten, or has
// been replaced by a broken one, never reaches a worker.
import { readdir, readFile, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import {
  type Device,
  decodePlainData,
  encodePlainData,
  FitserveError,
  invalidInput,
  messageOf,
  quote,
} from '../../models/index.js';
import { packageVersion } from '../process/package.js';
import { writeAtomically } from '../store/blobs/folder-storage.js';
import { errorCode, isFault } from '../store/faults.js';
import type { ModelArtifact } from '../store/model-records.js';
import { digestOf } from '../store/names.js';
import type { Logger } from '../telemetry/log.js';
import type { CatalogEntry } from './catalog.js';
import { type FoundModel, findModels } from './folder-layout.js';
import { serialized } from './serialized.js';
import type { FileMap } from './workers/model-host.js';

/** Other processes may still serve what has just left the folder. */
const CACHE_GRACE_MS = 60_000;
/** The pause before a failed import is tried again doubles between these, as each try starts a process. */
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 300_000;
/** The files are at fault, so another try would end the same. */
const LASTING_FAULTS = ['invalid-input', 'corrupt-data', 'unsupported'] as const;

export interface FolderContext {
  path: string;
  dataDir: string;
  log: Logger;
  importFiles(files: FileMap, location: string, device?: Device): Promise<ModelArtifact>;
  onChange(): void;
}

interface Version {
  name: string;
  version: number;
  /** Of the files as they were last tried. */
  key: string;
  /** The last that could be imported, and its place in the cache. */
  good?: { entry: CatalogEntry; key: string };
  error?: unknown;
  /** After a failure that may pass. `time` is on the clock of `Date.now()`. */
  retry?: { time: number; pauseMs: number };
}

function nextRetry(error: unknown, last: Version['retry']): Version['retry'] {
  if (LASTING_FAULTS.some((kind) => isFault(error, kind))) return undefined;
  const pauseMs = last ? Math.min(2 * last.pauseMs, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
  return { time: Date.now() + pauseMs, pauseMs };
}

export class ModelFolder {
  /** Looks at the folder now, and resolves when all that it holds has been tried. */
  readonly scan = serialized(() => this.readFolder());
  private versions = new Map<string, Version>();
  private readonly cache: string;
  private readonly release = packageVersion();
  private unusedSince = new Map<string, number>();
  private timer?: NodeJS.Timeout;

  constructor(private readonly context: FolderContext) {
    this.cache = resolve(context.dataDir, 'folder-cache', digestOf(resolve(context.path)).slice(0, 16));
  }

  async start(pollSeconds: number): Promise<void> {
    const { path, log } = this.context;
    await this.scan().catch((error) => {
      throw invalidInput('--models', `cannot read the folder ${quote(path)}: ${errorCode(error) || messageOf(error)}`);
    });
    if (pollSeconds === 0) return;
    let lastProblem = '';
    const poll = async (): Promise<void> => {
      const problem = await this.scan().then(() => '', messageOf);
      if (problem && problem !== lastProblem) log.error({ path, reason: problem }, 'cannot read the models folder');
      lastProblem = problem;
    };
    this.timer = setInterval(poll, pollSeconds * 1000).unref();
  }

  close(): void {
    clearInterval(this.timer);
  }

  /** A scan that also tries the failed versions of `name` again, whatever the cause was. */
  retry(name: string): Promise<void> {
    for (const version of this.versions.values()) {
      if (version.name === name && version.error) version.retry = { time: 0, pauseMs: FIRST_PAUSE_MS };
    }
    return this.scan();
  }

  holds(name: string): boolean {
    return [...this.versions.values()].some((version) => version.name === name);
  }

  /** Newest first. Gives nothing for a name that is not in the folder, and throws if none of its versions loads. */
  versionsOf(name: string): CatalogEntry[] | undefined {
    const own = [...this.versions.values()].filter((version) => version.name === name);
    if (own.length === 0) return undefined;
    const entries = own.flatMap(({ good }) => good?.entry ?? []).sort((a, b) => b.version - a.version);
    if (entries.length > 0) return entries.slice(0, entries[0].mostVersions);
    throw new FitserveError('failed-precondition', `model ${quote(name)} cannot be loaded: ${messageOf(own[0].error)}`);
  }

  newest(): CatalogEntry[] {
    const entries = [...this.versions.values()].flatMap(({ good }) => good?.entry ?? []);
    return [...new Map(entries.sort((a, b) => a.version - b.version).map((entry) => [entry.name, entry])).values()];
  }

  /** The versions that cannot be served at all. */
  failures(): { name: string; version: number; reason: string }[] {
    const failed = [...this.versions.values()].filter(({ good }) => !good);
    return failed.map(({ name, version, error }) => ({ name, version, reason: messageOf(error) }));
  }

  private async readFolder(): Promise<void> {
    const found = await findModels(this.context.path);
    const before = this.versions;
    const tried = await Promise.all(
      found.map(async (model) => {
        const id = `${model.name}@${model.version}`;
        return [id, await this.tryVersion(model, before.get(id))] as const;
      }),
    );
    this.versions = new Map(tried);
    if (before.size !== this.versions.size || tried.some(([id, version]) => before.get(id) !== version)) {
      this.context.onChange();
    }
    await this.sweepCache();
  }

  private async tryVersion(found: FoundModel, before: Version | undefined): Promise<Version> {
    const { name, version, device, batching } = found;
    const key = digestOf(JSON.stringify([this.release, name, version, found.stamp, device, batching])).slice(0, 32);
    if (before?.key === key && Date.now() < (before.retry?.time ?? Infinity)) return before;
    try {
      if (found.error) throw found.error;
      const location = join(this.cache, key);
      const artifact = await this.cached(found, location);
      const signature = { ...artifact.description.signature, independentRows: false };
      const description = batching ? artifact.description : { ...artifact.description, signature };
      const facts = { ...found.settings, name, version, device, createTime: found.modifyTime, aliases: [] };
      const entry = { ...artifact, ...facts, description, source: { location, blob: artifact.blob } };
      this.context.log.info({ model: name, version }, 'found a model in the folder');
      for (const reason of found.faults ?? []) {
        this.context.log.warn({ model: name, version, reason }, 'serving without part of config.pbtxt');
      }
      if (found.ignored?.length) {
        this.context.log.warn({ model: name, version, settings: found.ignored }, 'ignoring settings of config.pbtxt');
      }
      return { name, version, key, good: { entry, key } };
    } catch (error) {
      this.context.log.error(
        { model: name, version, reason: messageOf(error) },
        'a model in the folder cannot be used',
      );
      return { name, version, key, good: before?.good, error, retry: nextRetry(error, before?.retry) };
    }
  }

  private async cached({ files, device }: FoundModel, location: string): Promise<ModelArtifact> {
    const manifest = join(location, 'manifest');
    try {
      return decodePlainData(await readFile(manifest));
    } catch {
      const artifact = await this.context.importFiles(files, location, device as Device | undefined);
      await writeAtomically(manifest, [encodePlainData(artifact)], true);
      return artifact;
    }
  }

  private async sweepCache(): Promise<void> {
    const used = new Set([...this.versions.values()].map(({ good }) => good?.key));
    const unused = (await readdir(this.cache).catch(() => [])).filter((key) => !used.has(key));
    this.unusedSince = new Map(unused.map((key) => [key, this.unusedSince.get(key) ?? Date.now()]));
    for (const [key, since] of this.unusedSince) {
      if (Date.now() - since > CACHE_GRACE_MS) await rm(join(this.cache, key), { recursive: true, force: true });
    }
  }
}
