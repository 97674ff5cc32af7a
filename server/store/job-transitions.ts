import type { ErrorRecord } from '../../models/index.js';
import type { Blobs } from './blobs/blobs.js';
import { type Database, inBatches, type Queries } from './database/database.js';
import { pack, type Tables, unpack } from './database/schema.js';
import {
  eventsTopic,
  type FinalState,
  type JobEventBody,
  type JobExtension,
  type JobResult,
  jobFolder,
  REVOKED_TOPIC,
} from './job-records.js';
import type { ModelArtifact } from './model-records.js';

export type JobRow = Tables['jobs'];

export interface JobStorage {
  database: Database;
  blobs: Blobs;
  extensions: JobExtension[];
}

export interface Ending {
  state: FinalState;
  result?: JobResult;
  error?: ErrorRecord;
}

export function extensionOf({ extensions }: JobStorage, kind: string): JobExtension | undefined {
  return extensions.find((extension) => extension.kind === kind);
}

/** Every change to a job starts here, so changes take turns. On SQLite the transaction itself is the lock. */
export function lockJob(transaction: Queries, { dialect }: Database, id: string): Promise<JobRow | undefined> {
  const query = transaction.selectFrom('jobs').selectAll().where('id', '=', id);
  return (dialect === 'postgres' ? query.forUpdate() : query).executeTakeFirst();
}

/** Applies `changes` to a locked job and appends the events that tell of them. */
export async function changeJob(
  transaction: Queries,
  row: JobRow,
  changes: Partial<JobRow>,
  bodies: JobEventBody[],
): Promise<JobRow> {
  const time = Date.now();
  const events = bodies.map((body, index) => ({
    job_id: row.id,
    sequence: row.last_sequence + 1 + index,
    time,
    body: pack(body),
  }));
  for (const batch of inBatches(events)) await transaction.insertInto('job_events').values(batch).execute();
  const update = { ...changes, last_sequence: row.last_sequence + events.length };
  await transaction.updateTable('jobs').set(update).where('id', '=', row.id).execute();
  return { ...row, ...update };
}

/** Subtasks belong to one attempt. Deleting their rows is what fences the workers that run them. */
export async function dropSubtasks(transaction: Queries, jobId: string): Promise<void> {
  await transaction.deleteFrom('subtasks').where('job_id', '=', jobId).execute();
  await transaction.deleteFrom('subtask_messages').where('job_id', '=', jobId).execute();
}

export async function endJob(transaction: Queries, row: JobRow, ending: Ending): Promise<JobRow> {
  const { state, result, error } = ending;
  const bodies: JobEventBody[] = [];
  if (result) bodies.push({ kind: 'result', result });
  if (error) bodies.push({ kind: 'error', error });
  bodies.push({ kind: 'state', state });
  const changes = { state, error: error ? pack(error) : null, end_time: Date.now() };
  const ended = await changeJob(
    transaction,
    row,
    { ...changes, offer: null, worker_id: null, reserved_for: null },
    bodies,
  );
  await dropSubtasks(transaction, row.id);
  await transaction.deleteFrom('checkpoints').where('job_id', '=', row.id).execute();
  await transaction.deleteFrom('job_datasets').where('job_id', '=', row.id).execute();
  await transaction.deleteFrom('job_models').where('job_id', '=', row.id).execute();
  return ended;
}

/** Follows the commit of `endJob`. `row` is the job as it was before. */
export async function afterEnd({ database, blobs }: JobStorage, row: JobRow, publishedBlob?: string): Promise<void> {
  database.signals.send(eventsTopic(row.id));
  database.signals.send(REVOKED_TOPIC);
  const offer = row.offer && unpack<ModelArtifact>(row.offer);
  if (offer && offer.blob !== publishedBlob) await blobs.discard(offer.blob);
  await blobs.discardFolder(jobFolder(row.id));
}
