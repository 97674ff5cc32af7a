import { isGpu, type Runtime } from '../../models/index.js';
import type { ServerContext } from '../process/context.js';
import { cpuAllowance } from '../process/cpus.js';
import type { JobSettings } from '../settings/jobs.js';
import { JobAttempts } from '../store/job-attempts.js';
import { JobStore } from '../store/jobs.js';
import { SubtaskStore } from '../store/subtasks.js';
import { WorkerStore } from '../store/workers.js';
import { DatasetService } from './datasets/dataset-service.js';
import { registerQueueMetrics } from './job-metrics.js';
import { JobService } from './job-service.js';
import { ProcessPool } from './process/pool.js';
import { localQueue } from './queue.js';
import { TrainingService } from './training-service.js';
import { tuneExtension } from './tune-extension.js';
import { Watching } from './watching.js';
import { Persistence } from './worker/persistence.js';
import { Worker } from './worker/worker.js';

export interface JobsOptions extends JobSettings, Omit<Runtime, 'threads'> {
  plugin: string[];
  artifactsUrl?: string;
  /** Which jobs this process runs: anybody's, only those submitted through it, or none. */
  runs: 'all' | 'own' | 'none';
  /** Resolves once this process's traffic to the model has moved to its newest version. */
  serve(model: string): Promise<void>;
  /** Throws for a name whose callers get a model from outside the store. */
  checkInStore(model: string): void;
}

export interface Jobs {
  jobs: JobService;
  training: TrainingService;
  datasets: DatasetService;
  /** Hands running work back to the queue. A process that runs only its own jobs cancels them instead. */
  close(): Promise<void>;
}

export async function startJobs({ store, log, metrics, limits }: ServerContext, options: JobsOptions): Promise<Jobs> {
  const { database, blobs } = store;
  const { device, engine, checkpointSeconds } = options;
  const storage = { database, blobs, extensions: [tuneExtension] };
  const jobStore = new JobStore(storage);
  const attempts = new JobAttempts(storage);
  const subtasks = new SubtaskStore(storage);
  const persistence = new Persistence(log);
  const local = localQueue(database);
  const queue = options.queueUrl ? (await import('./bull-queue.js')).bullQueue(options.queueUrl, local, log) : local;
  const downloads = options.pretrained !== 'off';
  const settings = { blobsLocation: blobs.location, limits, plugins: options.plugin, checkpointSeconds, downloads };
  const pool = new ProcessPool(settings, options.jobNiceness, log);
  if (database.dialect === 'postgres' && !options.artifactsUrl) {
    log.warn('with --database-url and no --artifacts-url, other machines cannot read what this one stores');
  }
  registerQueueMetrics(metrics, jobStore, subtasks);

  // Alone, there is no other worker to wait for: a job that asks for a GPU tries, and fails if there is none.
  const takesGpuJobs = isGpu(device) || database.dialect === 'sqlite';
  const parts = { store, jobs: jobStore, attempts, subtasks, pool, queue, persistence, log };
  const worker =
    options.runs === 'none'
      ? undefined
      : new Worker(
          { ...parts, runtime: { device, engine }, graceSeconds: options.jobGraceSeconds },
          {
            slots: options.jobSlots ?? cpuAllowance(),
            gpus: options.gpus ?? Number(takesGpuJobs),
            ownJobsOnly: options.runs === 'own',
            leaseSeconds: options.workerLeaseSeconds,
          },
          metrics,
        );
  await worker?.start();

  const watching = new Watching(database, jobStore, () => persistence.blockage);
  const jobs = new JobService({
    jobs: jobStore,
    workers: new WorkerStore(database),
    watching,
    queue,
    worker,
    serve: options.serve,
  });
  return {
    jobs,
    training: new TrainingService(store, jobs, options.checkInStore),
    datasets: new DatasetService(store, pool, log),
    async close() {
      await jobs.cancelOwnJobs().catch(persistence.report);
      await worker?.close();
      await Promise.all([watching.close(), pool.close(), queue.close()]);
    },
  };
}
