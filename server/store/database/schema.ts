import { decodePlainData, encodePlainData } from '../../../models/index.js';

/** Plain data in a binary column. Unlike JSON text, it keeps NaN and carries a format version. */
export type Packed = Uint8Array;

export function pack(value: unknown): Packed {
  return encodePlainData(value);
}

export function unpack<Value>(packed: Packed): Value {
  return decodePlainData<Value>(packed);
}

export type JobState = 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled';

/** Times are milliseconds since 1970. A column named `blob` holds the key of a blob that the row keeps alive. */
export interface Tables {
  migrations: { name: string };
  revisions: { topic: string; revision: number };
  /** Outlives a model's versions, so that no number is used twice. */
  model_names: { name: string; last_version: number };
  model_versions: {
    name: string;
    version: number;
    blob: string;
    size_bytes: number;
    description: Packed;
    device: string | null;
    job_id: string | null;
    request_key: string | null;
    create_time: number;
  };
  model_aliases: { name: string; alias: string; version: number; weight: number };
  datasets: {
    id: string;
    name: string | null;
    blob: string;
    size_bytes: number;
    description: Packed;
    create_time: number;
    use_time: number;
  };
  jobs: {
    id: string;
    kind: string;
    name: string;
    state: JobState;
    request_key: string | null;
    plan: Packed;
    needs_gpu: number;
    time_limit_seconds: number | null;
    used_seconds: number;
    worker_id: string | null;
    /** While this worker lives, no other takes the job or its subtasks. */
    reserved_for: string | null;
    attempt: number;
    /** Attempts that were lost since the last checkpoint. */
    losses: number;
    last_sequence: number;
    /** The best model so far. */
    offer: Packed | null;
    error: Packed | null;
    create_time: number;
    start_time: number | null;
    end_time: number | null;
  };
  job_events: { job_id: string; sequence: number; time: number; body: Packed };
  job_datasets: { job_id: string; dataset_id: string };
  /** The version that each reference means to an unfinished job. */
  job_models: { job_id: string; reference: string; name: string; version: number; blob: string };
  checkpoints: { job_id: string; key: string; blob: string };
  subtasks: {
    id: string;
    job_id: string;
    reserved_for: string | null;
    plan: Packed;
    threads: number;
    gpus: number;
    needs_gpu: number;
    worker_id: string | null;
    attempt: number;
    losses: number;
    last_sequence: number;
  };
  /** What subtasks have to tell their job, until it has read it. */
  subtask_messages: { job_id: string; subtask_id: string; sequence: number; body: Packed };
  workers: { id: string; beat: number; description: Packed };
}
