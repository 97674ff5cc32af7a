import type { Job, JobEvent, JobResult } from '../store/job-records.js';
import type { JobStore, NewJob } from '../store/jobs.js';
import { isId } from '../store/names.js';
import type { Page } from '../store/pages.js';
import type { WorkerStore } from '../store/workers.js';
import type { WorkQueue } from './queue.js';
import type { Watching } from './watching.js';
import type { Worker } from './worker/worker.js';

export interface JobServiceParts {
  jobs: JobStore;
  workers: WorkerStore;
  watching: Watching;
  queue: WorkQueue;
  /** This process's, if it runs jobs. */
  worker?: Worker;
  serve(model: string): Promise<void>;
}

/** Jobs for callers of any kind: gRPC and the dashboard both come through here. */
export class JobService {
  /** Kept by a server that runs only its own jobs. */
  private readonly ownJobs = new Set<string>();

  constructor(private readonly parts: JobServiceParts) {}

  async submit(job: Omit<NewJob, 'reservedFor'>): Promise<Job> {
    const { jobs, queue, worker } = this.parts;
    const reservedFor = worker?.ownJobsOnly ? worker.id : undefined;
    const created = await jobs.create({ ...job, reservedFor }, await this.warningsFor(job));
    if (created.id !== job.id) return created;
    if (reservedFor) this.ownJobs.add(job.id);
    else queue.send(job);
    worker?.want(job.id);
    return created;
  }

  findByRequest(requestId?: string): Promise<Job | undefined> {
    return this.parts.jobs.findByRequest(requestId);
  }

  async get(id: string): Promise<Job & { result?: JobResult }> {
    const job = await this.parts.jobs.get(id);
    const result = await this.parts.jobs.resultOf(job);
    await this.untilServed(result);
    return { ...job, result };
  }

  list(request: Parameters<JobStore['list']>[0]): Promise<Page<Job>> {
    return this.parts.jobs.list(request);
  }

  async cancel(id: string): Promise<Job & { result?: JobResult }> {
    await this.parts.jobs.cancel(id);
    return this.get(id);
  }

  /** The events after `afterSequence`, old and new. It ends as the job did: by returning, or by throwing its error. */
  async *watch(id: string, afterSequence: number, signal: AbortSignal): AsyncGenerator<JobEvent> {
    const { worker, watching } = this.parts;
    // With no server on the folder, a command that watches an interrupted job has to run it.
    if (isId(id)) worker?.want(id);
    for await (const event of watching.follow(id, afterSequence, signal)) {
      if (event.body.kind === 'result') await this.untilServed(event.body.result);
      yield event;
    }
  }

  /** Nobody expects the job of a command that has ended to start again under some later server. */
  async cancelOwnJobs(): Promise<void> {
    if (this.ownJobs.size === 0) return;
    const { jobs } = this.parts;
    for (const id of (await jobs.unfinished()).keys()) if (this.ownJobs.has(id)) await jobs.cancel(id);
  }

  /** Whoever is told of a model gets it with the next request here, although another process may have stored it. */
  private async untilServed(result: JobResult | undefined): Promise<void> {
    if (result?.kind === 'model') await this.parts.serve(result.model.name);
  }

  private async warningsFor({ needsGpu }: Pick<NewJob, 'needsGpu'>): Promise<string[]> {
    if (!needsGpu || (await this.parts.workers.list()).some(({ hasGpu }) => hasGpu)) return [];
    return ['no worker has a GPU: the job waits for one that is started with --gpus'];
  }
}
