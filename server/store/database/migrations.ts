import type { Migration } from './migrate.js';
import { studiesMigration } from './study-schema.js';

const models: Migration = {
  name: 'models-1',
  statements: [
    'create table revisions (topic text primary key, revision double precision not null)',
    'create table model_names (name text primary key, last_version integer not null)',
    `create table model_versions (
      name text not null, version integer not null, blob text not null, size_bytes double precision not null,
      description bytea not null, device text, job_id text, request_key text unique,
      create_time double precision not null, primary key (name, version))`,
    `create table model_aliases (
      name text not null, alias text not null, version integer not null, weight double precision not null,
      primary key (name, alias, version))`,
  ],
};

const datasets: Migration = {
  name: 'datasets-1',
  statements: [
    `create table datasets (
      id text primary key, name text unique, blob text not null, size_bytes double precision not null,
      description bytea not null, create_time double precision not null, use_time double precision not null)`,
  ],
};

const jobs: Migration = {
  name: 'jobs-1',
  statements: [
    `create table jobs (
      id text primary key, kind text not null, name text not null, state text not null, request_key text unique,
      plan bytea not null, needs_gpu integer not null, time_limit_seconds double precision,
      used_seconds double precision not null, worker_id text, reserved_for text, attempt integer not null,
      losses integer not null, last_sequence integer not null, offer bytea, error bytea,
      create_time double precision not null, start_time double precision, end_time double precision)`,
    'create index jobs_by_state on jobs (state, id)',
    'create index jobs_by_name on jobs (name, id)',
    `create table job_events (
      job_id text not null, sequence integer not null, time double precision not null, body bytea not null,
      primary key (job_id, sequence))`,
    'create table job_datasets (job_id text not null, dataset_id text not null, primary key (job_id, dataset_id))',
    'create table checkpoints (job_id text not null, key text not null, blob text not null, primary key (job_id, key))',
    `create table subtasks (
      id text primary key, job_id text not null, reserved_for text, plan bytea not null,
      threads integer not null, gpus double precision not null, needs_gpu integer not null, worker_id text,
      attempt integer not null, losses integer not null, last_sequence integer not null)`,
    'create index subtasks_by_worker on subtasks (worker_id, id)',
    `create table subtask_messages (
      job_id text not null, subtask_id text not null, sequence integer not null, body bytea not null,
      primary key (job_id, subtask_id, sequence))`,
    'create table workers (id text primary key, beat double precision not null, description bytea not null)',
  ],
};

const jobModels: Migration = {
  name: 'job-models-1',
  statements: [
    `create table job_models (
      job_id text not null, reference text not null, name text not null, version integer not null,
      blob text not null, primary key (job_id, reference))`,
  ],
};

export const MIGRATIONS: Migration[] = [models, datasets, jobs, studiesMigration, jobModels];
