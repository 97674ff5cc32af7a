import type { Device, ErrorRecord, Evaluation, JsonObject, Subtasks, WorkEvent } from '../../models/index.js';
import type { Queries } from './database/database.js';
import { type JobState, type Tables, unpack } from './database/schema.js';
import type { ModelVersion } from './model-records.js';

export type JobKind = 'train' | 'tune' | 'evaluate' | 'analyze';
export type FinalState = Exclude<JobState, 'queued' | 'running'>;

export function isFinal(state: JobState): state is FinalState {
  return state !== 'queued' && state !== 'running';
}

/** All that a worker needs to run a job. */
export interface JobPlan {
  routine: string;
  /** Small: data sets stand in it as `Shared` handles. */
  input: unknown;
  produces: JobResult['kind'];
  seed: number;
  /** Defaults to the worker's own. */
  device?: Device;
}

export type JobResult =
  | { kind: 'model'; model: ModelVersion }
  | { kind: 'evaluation'; evaluation: Evaluation }
  | { kind: 'analysis'; analysis: JsonObject };

export type JobEventBody =
  | WorkEvent
  | { kind: 'state'; state: JobState }
  | { kind: 'result'; result: JobResult }
  | { kind: 'error'; error: ErrorRecord };

export interface JobEvent {
  jobId: string;
  /** Counts from 1, with no gaps. */
  sequence: number;
  time: number;
  body: JobEventBody;
}

export interface Job {
  id: string;
  kind: JobKind;
  name: string;
  state: JobState;
  createTime: number;
  startTime?: number;
  endTime?: number;
  timeLimitSeconds?: number;
  attempts: number;
  lastSequence: number;
  error?: ErrorRecord;
}

export type PlannedJob = Job & { plan: JobPlan };

/**
 * Keeps other tables in step with one kind of job. Each hook runs in the transaction that makes the change, so it
 * takes effect exactly once, and never for a stale attempt.
 */
export interface JobExtension {
  kind: JobKind;
  /** Throwing refuses the job. */
  onCreate?(transaction: Queries, job: PlannedJob): Promise<void>;
  /** The routine's input for an attempt that is about to start, in place of the plan's. */
  inputFor?(queries: Queries, job: PlannedJob, share: Subtasks['share']): Promise<unknown>;
  /** Returns what to store: the same events, less anything that is not for watchers. */
  onEvents?(transaction: Queries, job: PlannedJob, events: WorkEvent[]): Promise<WorkEvent[]>;
}

/** Signals. */
export const WORK_TOPIC = 'work';
export const REVOKED_TOPIC = 'revoked';
export const eventsTopic = (jobId: string): string => `events:${jobId}`;
export const messagesTopic = (jobId: string): string => `messages:${jobId}`;

/** The blobs of a job that go when it ends: inline data, shared values, checkpoints. */
export const jobFolder = (jobId: string): string => `jobs/${jobId}`;

export function toJob(row: Omit<Tables['jobs'], 'plan' | 'offer'>): Job {
  return {
    id: row.id,
    kind: row.kind as JobKind,
    name: row.name,
    state: row.state,
    createTime: row.create_time,
    startTime: row.start_time ?? undefined,
    endTime: row.end_time ?? undefined,
    timeLimitSeconds: row.time_limit_seconds ?? undefined,
    attempts: row.attempt,
    lastSequence: row.last_sequence,
    error: row.error ? unpack(row.error) : undefined,
  };
}

export function toPlannedJob(row: Tables['jobs']): PlannedJob {
  return { ...toJob(row), plan: unpack(row.plan) };
}
