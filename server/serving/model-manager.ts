// Changes to the set of models. Each resolves only when this process's traffic follows it.
import { mkdir, rm } from 'node:fs/promises';
import {
  archivePieces,
  type NamedTensor,
  parseDevice,
  type Runtime,
  SINGLE_CPU,
  unknownName,
} from '../../models/index.js';
import { newSpoolPath } from '../process/spool.js';
import { openBlobs } from '../store/blobs/blobs.js';
import { storageFault } from '../store/faults.js';
import { type Alias, type AliasTarget, targetsOf } from '../store/model-records.js';
import { checkAliasTargets } from '../store/models.js';
import { checkAlias, checkName, parseReference } from '../store/names.js';
import type { Store } from '../store/store.js';
import type { Catalog, CatalogEntry } from './catalog.js';
import type { Router } from './router.js';
import { receiveFiles, type UploadPieces } from './uploads.js';
import type { WorkerPool } from './workers/pool.js';

const CHUNK_BYTES = 2 ** 20;
const EXPORT_FORMATS = ['archive', 'onnx', 'onnx-pipeline'];

export interface ImportHeader {
  name: string;
  device?: string;
  requestId?: string;
  quantise?: boolean;
}

function* chunksOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += CHUNK_BYTES) yield bytes.subarray(start, start + CHUNK_BYTES);
}

export class ModelManager {
  constructor(
    private readonly parts: { store: Store; catalog: Catalog; router: Router; pool: WorkerPool; runtime: Runtime },
  ) {}

  /** Loads and warms every version that the reference sends traffic to. */
  async load(reference: string): Promise<void> {
    await Promise.all((await this.parts.router.modelsOf(reference)).map((model) => model.load()));
  }

  async import({ name, device, requestId, quantise }: ImportHeader, pieces: UploadPieces): Promise<CatalogEntry> {
    const { store, catalog, router, pool } = this.parts;
    catalog.checkWritable(checkName(name));
    const runtime = { ...this.parts.runtime, device: parseDevice(device) ?? this.parts.runtime.device };
    const fault = (error: unknown): never => {
      throw storageFault(error, 'the data folder');
    };
    const folder = newSpoolPath(store);
    await mkdir(folder, { mode: 0o700 }).catch(fault);
    try {
      const files = await receiveFiles(pieces, folder).catch(fault);
      const { location } = store.blobs;
      const artifact = await pool.runApart('importFiles', { files, location, runtime, options: { quantise } });
      const model = await store.models.publish(name, artifact, { device, requestId });
      await router.refresh(name);
      return catalog.stored(model);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  async export(reference: string, format: string): Promise<Iterable<Uint8Array>> {
    if (!EXPORT_FORMATS.includes(format)) throw unknownName('format', 'format', format, EXPORT_FORMATS);
    const { source } = await this.parts.catalog.get(reference);
    if (format !== 'archive') {
      const pipeline = format === 'onnx-pipeline';
      return chunksOf(await this.parts.pool.runApart('exportOnnx', { ...source, runtime: SINGLE_CPU, pipeline }));
    }
    const blobs = await openBlobs(source.location);
    return archivePieces((await blobs.getSelfContained(source.blob)).flatMap((piece) => [...chunksOf(piece)]));
  }

  async weights(reference: string, names: string[]): Promise<NamedTensor[]> {
    const { source } = await this.parts.catalog.get(reference);
    return this.parts.pool.runApart('weights', { ...source, runtime: SINGLE_CPU, names });
  }

  async delete(reference: string): Promise<number[]> {
    const { store, catalog, router } = this.parts;
    const { name } = parseReference(reference);
    catalog.checkWritable(name);
    const versions = await store.models.delete(reference);
    await router.refresh(name);
    return versions;
  }

  async setAlias(name: string, alias: string, targets: AliasTarget[]): Promise<Alias> {
    const { store, catalog, router } = this.parts;
    catalog.checkWritable(checkName(name));
    checkAlias(alias);
    checkAliasTargets(targets);
    const routes = await catalog.routes(name);
    for (const { version } of targets) targetsOf(routes, { name, version });
    return router.moveAlias(name, alias, targets, () => store.models.setAlias(name, alias, targets));
  }

  async deleteAlias(name: string, alias: string): Promise<void> {
    const { store, catalog, router } = this.parts;
    catalog.checkWritable(checkName(name));
    await store.models.deleteAlias(name, alias);
    await router.refresh(name);
  }
}
