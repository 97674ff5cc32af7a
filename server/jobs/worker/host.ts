import { type ErrorRecord, FitserveError, type Runtime, toErrorRecord } from '../../../models/index.js';
import { isFault } from '../../store/faults.js';
import type { Attempt, JobAttempts } from '../../store/job-attempts.js';
import type { JobStore } from '../../store/jobs.js';
import type { Store } from '../../store/store.js';
import type { ClaimedSubtask, SubtaskMessage, SubtaskStore } from '../../store/subtasks.js';
import type { Logger } from '../../telemetry/log.js';
import type { WorkerMetrics } from '../job-metrics.js';
import type { ProcessPool } from '../process/pool.js';
import type { WorkProcess } from '../process/work-process.js';
import type { WorkQueue } from '../queue.js';
import type { Persistence } from './persistence.js';

export type Relay = (body: SubtaskMessage['body']) => void;

/** What a worker gives to the jobs and subtasks that it runs. */
export interface Host {
  store: Store;
  jobs: JobStore;
  attempts: JobAttempts;
  subtasks: SubtaskStore;
  pool: ProcessPool;
  queue: WorkQueue;
  persistence: Persistence;
  metrics: WorkerMetrics;
  log: Logger;
  runtime: Omit<Runtime, 'threads'>;
  graceSeconds: number;
  /** A run has given up a slot, or there is new work. */
  lookForWork(): Promise<void>;
  /** Passes a subtask's messages straight to its job, if that runs on this worker too. */
  relayTo(subtask: ClaimedSubtask): Relay | undefined;
  /** How many slots the job can count on, over all workers. */
  slotsFor(jobId: string): number;
}

/** A job or a subtask at work on this worker. */
export interface Run extends Attempt {
  readonly jobId: string;
  /** What it holds just now. */
  readonly slots: number;
  readonly gpus: number;
  /** Resolves when it has left this worker, however it ends. */
  readonly ended: Promise<void>;
  stop(reason: FitserveError): void;
}

/** The reason to stop a run that another worker, or this one after a restart, should resume. */
export class HandOver extends FitserveError {
  constructor() {
    super('unavailable', 'the worker is shutting down');
  }
}

/** A hand-over, or artifacts that cannot be reached just now: the work is not at fault, and is queued again. */
export function isTransient(error: unknown): error is FitserveError {
  return isFault(error, 'unavailable');
}

/** What counts against work that is queued again. A hand-over does not. */
export function lossOf(cause: FitserveError): string | undefined {
  return cause instanceof HandOver ? undefined : cause.message;
}

export class Overdue extends FitserveError {}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Kills the process if `work` has not settled by `time`, which may move later. */
export async function killAt<Result>(
  child: WorkProcess,
  time: () => number,
  reason: Overdue,
  work: Promise<Result>,
): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const wait = (): void => {
    const left = time() - Date.now();
    if (left > 0) timer = setTimeout(wait, Math.min(left, LONGEST_TIMER_MS));
    else child.kill(reason);
  };
  wait();
  try {
    return await work;
  } finally {
    clearTimeout(timer);
  }
}

/** The text of an unexpected error may hold paths or data, so it goes to the log and the caller is told where. */
export function forCaller(error: unknown, log: Logger, jobId: string): ErrorRecord {
  const { kind, message, stack } = toErrorRecord(error);
  if (kind !== 'internal') return { kind, message };
  log.error({ jobId, error: message, stack: stack ?? (error as Error).cause }, 'unexpected error in a job');
  return { kind, message: `internal error; the server's log has the cause, under job ${jobId}` };
}

/** Sends the process the outcome of one of its requests. */
export function reply(child: WorkProcess, requestId: number, answer: Promise<unknown>): void {
  answer.then(
    (value) => child.send({ type: 'reply', requestId, outcome: { value } }),
    (error) => child.send({ type: 'reply', requestId, outcome: { error: toErrorRecord(error) } }),
  );
}
