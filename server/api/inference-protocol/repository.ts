// Triton's repository extension. Models load on demand here, so one is ready if a request to it would be answered.

import { invalidInput, messageOf, quote } from '../../../models/index.js';
import type { _inference_RepositoryIndexResponse_ModelIndex as ModelIndex } from '../../../proto/generated/inference/RepositoryIndexResponse.js';
import type { RepositoryModelLoadRequest__Output } from '../../../proto/generated/inference/RepositoryModelLoadRequest.js';
import type { CatalogEntry } from '../../serving/catalog.js';
import type { Serving } from '../../serving/serving.js';
import { ModelStatistics } from '../../serving/statistics.js';
import type { UploadPiece } from '../../serving/uploads.js';
import { parseReference } from '../../store/names.js';
import { referenceOf } from './infer.js';

const FILE_PARAMETER = /^file:(\d+)\/(.+)$/s;

export class Repository {
  /** Names that were unloaded on request. Each counts as not ready until something loads it again. */
  private readonly unloaded = new Set<string>();

  constructor(private readonly serving: Serving) {}

  async isReady(reference: string): Promise<boolean> {
    try {
      if (this.isUnloaded(parseReference(reference).name)) return false;
      await this.serving.manager.load(reference);
      return true;
    } catch {
      return false;
    }
  }

  async index(): Promise<ModelIndex[]> {
    const { catalog, served } = this.serving;
    const row = (name: string, version: number, reason?: string): ModelIndex => {
      return { name, version: String(version), state: reason ? 'UNAVAILABLE' : 'READY', reason };
    };
    const rows = (await this.versions('', '')).map((entry) => {
      const copies = served.find(entry)?.copies;
      const failure = copies?.count === 0 && copies.failure ? messageOf(copies.failure.error) : undefined;
      return row(entry.name, entry.version, this.isUnloaded(entry.name) ? 'unloaded' : failure);
    });
    return [
      ...rows,
      ...(catalog.folder?.failures() ?? []).map(({ name, version, reason }) => row(name, version, reason)),
    ];
  }

  async statistics(name: string, version: string): Promise<ModelStatistics[]> {
    return (await this.versions(name, version)).map(
      (entry) =>
        this.serving.served.statistics.get(`${entry.name}@${entry.version}`) ??
        new ModelStatistics(entry.name, entry.version),
    );
  }

  async load({ modelName, parameters }: RepositoryModelLoadRequest__Output): Promise<void> {
    const { catalog, manager, router } = this.serving;
    const keys = Object.keys(parameters).filter((key) => key.startsWith('file:'));
    if (keys.length > 0) {
      const matches = keys.map((key) => FILE_PARAMETER.exec(key));
      if (matches.some((match) => !match || match[1] !== matches[0]?.[1])) {
        throw invalidInput('parameters', `files must be of one version, as in "file:1/model.onnx"; got ${quote(keys)}`);
      }
      const pieces = keys.map((key, index): UploadPiece => {
        return { file: matches[index]?.[2] ?? '', chunk: parameters[key].bytesParam ?? new Uint8Array(), sha256: '' };
      });
      await manager.import({ name: modelName }, pieces);
    }
    await catalog.folder?.retry(modelName);
    await router.refresh(modelName);
    await manager.load(modelName);
    this.unloaded.delete(modelName);
  }

  async unload(name: string): Promise<void> {
    await this.serving.catalog.routes(name);
    this.serving.router.release(name);
    this.unloaded.add(name);
  }

  private isUnloaded(name: string): boolean {
    if (this.serving.served.all().some(({ entry }) => entry.name === name)) this.unloaded.delete(name);
    return this.unloaded.has(name);
  }

  /** Oldest first. An empty name means every model, and an empty version every version. */
  private async versions(name: string, version: string): Promise<CatalogEntry[]> {
    const { catalog } = this.serving;
    if (name && (version || name.includes('@'))) return [await catalog.get(referenceOf(name, version))];
    const names = name ? [name] : (await catalog.listAll()).map((entry) => entry.name);
    const entries: CatalogEntry[][] = [];
    for (const own of names) entries.push((await catalog.listAll(own)).toReversed());
    return entries.flat();
  }
}
