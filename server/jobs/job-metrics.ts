import { setTimeout as sleep } from 'node:timers/promises';
import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { StepReport } from '../../models/index.js';
import type { JobState } from '../store/database/schema.js';
import type { Job } from '../store/job-records.js';
import type { JobStore } from '../store/jobs.js';
import type { SubtaskStore } from '../store/subtasks.js';

const STATES: JobState[] = ['queued', 'running', 'succeeded', 'failed', 'cancelled'];
const DURATION_BUCKETS = [1, 5, 15, 60, 300, 900, 3600, 4 * 3600, 24 * 3600];
const LOSS_METRICS = ['loss', 'validation_loss'];
const SCRAPE_PATIENCE_MS = 1000;

export interface WorkerLoad {
  slots: number;
  busySlots: number;
  processes: number;
}

/** A scrape keeps the last figures while the database is down or slow. */
function patiently(read: () => Promise<void>): Promise<void> {
  return Promise.race([read().catch(() => {}), sleep(SCRAPE_PATIENCE_MS, undefined, { ref: false })]);
}

/** These count rows, so every process that shares a database reports the same figures. */
export function registerQueueMetrics(registry: Registry, jobs: JobStore, subtasks: SubtaskStore): void {
  const shared = { registers: [registry], aggregator: 'max' as const };
  const byState: Gauge = new Gauge({
    ...shared,
    name: 'fitserve_jobs',
    help: 'Stored jobs by state, the same on every replica.',
    labelNames: ['state'],
    collect: () =>
      patiently(async () => {
        const counts = await jobs.countByState();
        for (const state of STATES) byState.set({ state }, counts.get(state) ?? 0);
      }),
  });
  const depth: Gauge = new Gauge({
    ...shared,
    name: 'fitserve_job_queue_depth',
    help: 'Jobs and subtasks waiting for a worker, the same on every replica.',
    labelNames: ['kind'],
    collect: () =>
      patiently(async () => {
        depth.set({ kind: 'job' }, await jobs.countQueued());
        depth.set({ kind: 'subtask' }, await subtasks.countWaiting());
      }),
  });
}

export class WorkerMetrics {
  readonly subtasks: Counter<'outcome'>;
  readonly lostAttempts: Counter;
  private readonly durations: Histogram<'kind' | 'outcome'>;
  private readonly steps: Counter<'kind'>;
  private readonly loss: Gauge<'model' | 'metric'>;

  constructor(registry: Registry, load: () => WorkerLoad) {
    const registers = [registry];
    const gauge = (name: string, help: string, field: keyof WorkerLoad): void => {
      const metric: Gauge = new Gauge({ registers, name, help, collect: () => metric.set(load()[field]) });
    };
    gauge('fitserve_job_slots', 'CPUs that jobs may keep busy on this worker.', 'slots');
    gauge('fitserve_job_slots_busy', 'CPUs that jobs hold on this worker.', 'busySlots');
    gauge('fitserve_job_processes', 'Job processes on this worker, busy or warm.', 'processes');
    this.subtasks = new Counter({
      registers,
      name: 'fitserve_subtasks_total',
      help: 'Trials, members and folds that ended on this worker.',
      labelNames: ['outcome'],
    });
    this.lostAttempts = new Counter({
      registers,
      name: 'fitserve_job_attempts_lost_total',
      help: 'Jobs and subtasks that this worker queued again after a process or a worker died.',
    });
    this.durations = new Histogram({
      registers,
      name: 'fitserve_job_duration_seconds',
      help: 'Run time of the jobs that ended on this worker.',
      labelNames: ['kind', 'outcome'],
      buckets: DURATION_BUCKETS,
    });
    this.steps = new Counter({
      registers,
      name: 'fitserve_training_steps_total',
      help: 'Steps, epochs or rounds that jobs on this worker have reported.',
      labelNames: ['kind'],
    });
    this.loss = new Gauge({
      registers,
      name: 'fitserve_training_loss',
      help: 'The latest loss of each model that is training on this worker.',
      labelNames: ['model', 'metric'],
    });
  }

  /** Returns what to call with each step report of one attempt. */
  stepRecorder(job: Job): (report: StepReport) => void {
    const lastSteps = new Map<string | undefined, number>();
    return ({ step, metrics, source }) => {
      // A resumed job's first report includes the steps of earlier attempts.
      const done = step - (lastSteps.get(source) ?? (job.attempts > 1 ? step : 0));
      lastSteps.set(source, step);
      if (done > 0 && Number.isFinite(done)) this.steps.inc({ kind: job.kind }, done);
      for (const metric of LOSS_METRICS) {
        if (Number.isFinite(metrics?.[metric])) this.loss.set({ model: job.name, metric }, metrics[metric]);
      }
    };
  }

  jobEnded(job: Job, outcome: 'succeeded' | 'failed', seconds: number): void {
    this.durations.observe({ kind: job.kind, outcome }, seconds);
  }

  jobLeft(job: Job): void {
    for (const metric of LOSS_METRICS) this.loss.remove({ model: job.name, metric });
  }
}
