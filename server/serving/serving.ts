import { totalmem } from 'node:os';
import type { Device, Runtime } from '../../models/index.js';
import type { ServerContext } from '../process/context.js';
import { cpuAllowance } from '../process/cpus.js';
import type { SERVING_SETTINGS } from '../settings/serving.js';
import type { SettingsOf } from '../settings/setting.js';
import { Catalog } from './catalog.js';
import { registerServingMetrics } from './metrics.js';
import { ModelFolder } from './model-folder.js';
import { ModelManager } from './model-manager.js';
import { Router } from './router.js';
import { ServedModels } from './served-models.js';
import { WorkerPool } from './workers/pool.js';

const TIDY_MS = 5000;

export interface ServingSettings extends SettingsOf<typeof SERVING_SETTINGS>, Omit<Runtime, 'threads'> {
  dataDir: string;
  plugin: string[];
  /** How many front processes share the machine. */
  processes: number;
}

/** Everything that answers predictions and manages models. */
export interface Serving {
  catalog: Catalog;
  router: Router;
  served: ServedModels;
  manager: ModelManager;
  maxBatchRows: number;
  close(): Promise<void>;
}

function memoryAllowance(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}

export async function startServing(context: ServerContext, settings: ServingSettings): Promise<Serving> {
  const { store, log, metrics, limits } = context;
  const { device, engine, processes, maxBatchRows, maxQueuedRequests, maxQueuedBytes } = settings;
  const cpus = Math.max(1, Math.floor(cpuAllowance() / processes));
  const workers = settings.inferenceWorkers ?? Math.max(1, Math.floor(cpus / (settings.inferenceThreads ?? 1)));
  const runtime = { device, engine, threads: settings.inferenceThreads ?? (workers === 0 ? cpus : 1) };
  const workerSettings = { limits, plugins: settings.plugin, timeoutSeconds: settings.maxInferenceSeconds };
  const pool = new WorkerPool(workers, workerSettings, log);
  const served = new ServedModels({
    pool,
    log,
    runtime,
    memoryBudget: Math.floor((settings.modelMemoryBytes ?? memoryAllowance() / 2) / processes),
    queues: { maxBatchRows, maxQueuedRequests, maxQueuedBytes, queuedBytes: 0 },
    inlineSeconds: settings.inlineMicroseconds / 1e6,
  });
  const folder =
    settings.models === undefined
      ? undefined
      : new ModelFolder({
          path: settings.models,
          dataDir: settings.dataDir,
          log,
          importFiles: (files, location, own: Device = device) =>
            pool.runApart('importFiles', { files, location, runtime: { ...runtime, device: own } }),
          onChange: () => void router.refresh(),
        });
  const catalog = new Catalog(store, folder);
  const router = new Router(catalog, served, log);
  const manager = new ModelManager({ store, catalog, router, pool, runtime });
  registerServingMetrics(metrics, served, pool);
  const stopListening = store.models.changes.listen(() => void router.refresh());
  const tidying = setInterval(() => {
    served.makeRoom(0);
    pool.stopUnneeded();
  }, TIDY_MS).unref();
  const close = async (): Promise<void> => {
    clearInterval(tidying);
    stopListening();
    folder?.close();
    router.close();
    await pool.close();
  };
  try {
    if (engine !== 'onnx' || (device !== 'auto' && device !== 'cpu')) await pool.runApart('checkRuntime', runtime);
    await folder?.start(settings.modelsPollSeconds);
    for (const reference of settings.preload) await manager.load(reference);
  } catch (error) {
    await close();
    throw error;
  }
  return { catalog, router, served, manager, maxBatchRows, close };
}
