import { type ErrorRecord, FitserveError, type WorkEvent } from '../../models/index.js';
import { findCheckpoint, ROOT_CHECKPOINT, replaceCheckpoint } from './checkpoints.js';
import { inBatches, type Queries } from './database/database.js';
import { pack, unpack } from './database/schema.js';
import {
  eventsTopic,
  type JobEventBody,
  type JobResult,
  jobFolder,
  type PlannedJob,
  REVOKED_TOPIC,
  toPlannedJob,
} from './job-records.js';
import {
  afterEnd,
  changeJob,
  dropSubtasks,
  endJob,
  extensionOf,
  type JobRow,
  type JobStorage,
  lockJob,
} from './job-transitions.js';
import { MODELS_TOPIC } from './model-changes.js';
import type { ModelArtifact } from './model-records.js';
import { insertVersion } from './models.js';

/** Work that takes its worker down this often without reaching a checkpoint is given up. */
export const MOST_LOSSES = 5;

/** One run of a job or a subtask. Every write names it, and is refused once another run has taken its place. */
export interface Attempt {
  id: string;
  attempt: number;
}

export type HeldAttempt = Pick<JobRow, 'id' | 'attempt' | 'worker_id' | 'needs_gpu'>;

/** The attempt was cancelled or handed to another worker. */
export class StaleAttempt extends FitserveError {
  constructor() {
    super('cancelled', 'the work was cancelled or has moved to another worker');
  }
}

export interface Claimant {
  workerId: string;
  hasGpu: boolean;
  /** Takes only what is reserved for it. */
  ownJobsOnly: boolean;
}

export interface ClaimedJob extends Attempt {
  job: PlannedJob;
  needsGpu: boolean;
  usedSeconds: number;
  checkpoint?: string;
  offer?: ModelArtifact;
}

export type JobOutcome = { artifact: ModelArtifact } | { result: JobResult } | { error: ErrorRecord };

/** The changes that workers make to jobs. Each can be repeated when it is not known whether it was committed. */
export class JobAttempts {
  constructor(private readonly storage: JobStorage) {}

  /** Takes the oldest job that this worker can run. */
  async claim({ workerId, hasGpu, ownJobsOnly }: Claimant): Promise<ClaimedJob | undefined> {
    const { database } = this.storage;
    const oldest = database.queries
      .selectFrom('jobs')
      .select('id')
      .where('state', '=', 'queued')
      .where('needs_gpu', '<=', Number(hasGpu))
      .where('reserved_for', ownJobsOnly ? '=' : 'is', ownJobsOnly ? workerId : null)
      .orderBy('id')
      .limit(1);
    for (let found = await oldest.executeTakeFirst(); found; found = await oldest.executeTakeFirst()) {
      const { id } = found;
      const claimed = await database.queries
        .transaction()
        .execute((transaction) => this.start(transaction, id, workerId));
      if (!claimed) continue;
      database.signals.send(eventsTopic(id));
      return claimed;
    }
    return undefined;
  }

  inputFor({ job }: ClaimedJob): Promise<unknown> {
    const extension = extensionOf(this.storage, job.kind);
    const { database, blobs } = this.storage;
    const share = async (value: unknown): Promise<{ key: string }> => ({
      key: (await blobs.put(jobFolder(job.id), value, { durable: false })).key,
    });
    return extension?.inputFor?.(database.queries, job, share) ?? Promise.resolve(job.plan.input);
  }

  /** `after` is the number of the last event that this attempt knows to be stored. Returns the next such number. */
  async append(claim: ClaimedJob, after: number, events: WorkEvent[]): Promise<number> {
    const last = await withRunningJob(this.storage, claim, async (transaction, row) => {
      if (row.last_sequence !== after) return row.last_sequence;
      const shown = await extensionOf(this.storage, row.kind)?.onEvents?.(transaction, claim.job, events);
      return (await changeJob(transaction, row, {}, shown ?? events)).last_sequence;
    });
    this.storage.database.signals.send(eventsTopic(claim.id));
    return last;
  }

  async saveCheckpoint(attempt: Attempt, blob: string): Promise<void> {
    const replaced = await withRunningJob(this.storage, attempt, async (transaction) => {
      await transaction.updateTable('jobs').set({ losses: 0 }).where('id', '=', attempt.id).execute();
      return replaceCheckpoint(transaction, attempt.id, ROOT_CHECKPOINT, blob);
    });
    if (replaced) await this.storage.blobs.discard(replaced);
  }

  async saveOffer(attempt: Attempt, artifact: ModelArtifact): Promise<void> {
    const replaced = await withRunningJob(this.storage, attempt, async (transaction, row) => {
      await transaction
        .updateTable('jobs')
        .set({ offer: pack(artifact) })
        .where('id', '=', row.id)
        .execute();
      return row.offer && unpack<ModelArtifact>(row.offer).blob;
    });
    // A power cut must not bring back an offer whose blob is gone.
    await this.storage.database.flush();
    if (replaced && replaced !== artifact.blob) await this.storage.blobs.discard(replaced);
  }

  async recordUsedSeconds({ id, attempt }: Attempt, seconds: number): Promise<void> {
    const update = this.storage.database.queries.updateTable('jobs').set({ used_seconds: seconds });
    await update.where('id', '=', id).where('attempt', '=', attempt).where('state', '=', 'running').execute();
  }

  /** Publishes the model, if there is one, and ends the job, in one transaction. */
  async finish(claim: ClaimedJob, outcome: JobOutcome): Promise<void> {
    const { database } = this.storage;
    const row = await withRunningJob(this.storage, claim, async (transaction, row) => {
      if ('error' in outcome) {
        await endJob(transaction, row, { state: 'failed', error: outcome.error });
        return row;
      }
      const options = { device: claim.job.plan.device, jobId: row.id };
      const result: JobResult =
        'result' in outcome
          ? outcome.result
          : { kind: 'model', model: await insertVersion(transaction, row.name, outcome.artifact, options) };
      await endJob(transaction, row, { state: 'succeeded', result });
      return row;
    });
    if ('artifact' in outcome) database.signals.send(MODELS_TOPIC);
    await database.flush();
    await afterEnd(this.storage, row, 'artifact' in outcome ? outcome.artifact.blob : undefined);
  }

  /** Queues the job again, to resume from its checkpoint. `loss` says what went wrong, unless it is a hand-over. */
  async release(attempt: Attempt, loss?: string): Promise<void> {
    const givenUp = await withRunningJob(this.storage, attempt, async (transaction, row) => {
      const losses = row.losses + (loss ? 1 : 0);
      if (losses >= MOST_LOSSES) {
        const message = `the job was given up after ${losses} attempts with no progress: ${loss}`;
        await endJob(transaction, row, {
          state: 'failed',
          error: { kind: 'failed-precondition', message },
        });
        return row;
      }
      const events: JobEventBody[] = loss ? [{ kind: 'warning', message: `the job will resume: ${loss}` }] : [];
      events.push({ kind: 'state', state: 'queued' });
      await changeJob(transaction, row, { state: 'queued', worker_id: null, losses }, events);
      await dropSubtasks(transaction, row.id);
      return undefined;
    });
    if (givenUp) return afterEnd(this.storage, givenUp);
    this.storage.database.signals.send(eventsTopic(attempt.id));
    this.storage.database.signals.send(REVOKED_TOPIC);
  }

  /** Reserves those of the jobs that are queued and are no other worker's. */
  async reserve(ids: string[], workerId: string): Promise<void> {
    const update = this.storage.database.queries.updateTable('jobs').set({ reserved_for: workerId });
    for (const batch of inBatches(ids)) {
      await update.where('id', 'in', batch).where('state', '=', 'queued').where('reserved_for', 'is', null).execute();
    }
  }

  /** Those of one worker, or of all. */
  running(workerId?: string): Promise<HeldAttempt[]> {
    const query = this.storage.database.queries.selectFrom('jobs').select(['id', 'attempt', 'worker_id', 'needs_gpu']);
    return (workerId ? query.where('worker_id', '=', workerId) : query).where('state', '=', 'running').execute();
  }

  private async start(transaction: Queries, id: string, workerId: string): Promise<ClaimedJob | undefined> {
    const row = await lockJob(transaction, this.storage.database, id);
    if (row?.state !== 'queued') return undefined;
    const attempt = row.attempt + 1;
    const changes = {
      state: 'running' as const,
      worker_id: workerId,
      attempt,
      start_time: row.start_time ?? Date.now(),
    };
    const started = await changeJob(transaction, row, changes, [{ kind: 'state', state: 'running' }]);
    return {
      id,
      attempt,
      job: toPlannedJob(started),
      needsGpu: row.needs_gpu === 1,
      usedSeconds: row.used_seconds,
      checkpoint: await findCheckpoint(transaction, id, ROOT_CHECKPOINT),
      offer: row.offer ? unpack(row.offer) : undefined,
    };
  }
}

/** A transaction that takes effect only while `attempt` is the job's current one. */
export function withRunningJob<Result>(
  { database }: JobStorage,
  { id, attempt }: Attempt,
  work: (transaction: Queries, row: JobRow) => Promise<Result>,
): Promise<Result> {
  return database.queries.transaction().execute(async (transaction) => {
    const row = await lockJob(transaction, database, id);
    if (row?.state !== 'running' || row.attempt !== attempt) throw new StaleAttempt();
    return work(transaction, row);
  });
}
