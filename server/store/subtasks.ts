import type { Device, ErrorRecord, WorkEvent } from '../../models/index.js';
import { findCheckpoint, replaceCheckpoint } from './checkpoints.js';
import { inBatches, type Queries } from './database/database.js';
import { pack, type Tables, unpack } from './database/schema.js';
import {
  type Attempt,
  type Claimant,
  type HeldAttempt,
  MOST_LOSSES,
  StaleAttempt,
  withRunningJob,
} from './job-attempts.js';
import { messagesTopic, REVOKED_TOPIC } from './job-records.js';
import type { JobStorage } from './job-transitions.js';
import { HIGHEST_INTEGER } from './names.js';

export const MESSAGES_PER_READ = 500;

/** Encoded plain data, which the server passes on without reading. */
export type Payload = { bytes: Uint8Array } | { blob: string };

export interface SubtaskPlan {
  routine: string;
  input: Payload;
  checkpointKey: string;
  seed: number;
  deadline: number;
  /** Whether the job listens to its events. */
  reports: boolean;
  device?: Device;
}

export interface NewSubtask {
  id: string;
  plan: SubtaskPlan;
  threads: number;
  gpus: number;
}

export interface ClaimedSubtask extends Attempt, NewSubtask {
  jobId: string;
  needsGpu: boolean;
  lastSequence: number;
  checkpoint?: string;
}

export type SubtaskOutcome = { kind: 'output'; output: Payload } | { kind: 'error'; error: ErrorRecord };

export interface SubtaskMessage {
  subtaskId: string;
  sequence: number;
  body: WorkEvent | SubtaskOutcome;
}

type SubtaskRow = Tables['subtasks'];

async function post(transaction: Queries, row: SubtaskRow, bodies: SubtaskMessage['body'][]): Promise<void> {
  const messages = bodies.map((body, index) => ({
    job_id: row.job_id,
    subtask_id: row.id,
    sequence: row.last_sequence + 1 + index,
    body: pack(body),
  }));
  for (const batch of inBatches(messages)) {
    const insert = transaction.insertInto('subtask_messages').values(batch);
    await insert.onConflict((conflict) => conflict.doNothing()).execute();
  }
}

async function end(transaction: Queries, row: SubtaskRow, bodies: SubtaskMessage['body'][]): Promise<void> {
  await post(transaction, row, bodies);
  await transaction.deleteFrom('subtasks').where('id', '=', row.id).execute();
}

/** A subtask has a row from when its job asks for it until its outcome is posted. Writes can be repeated safely. */
export class SubtaskStore {
  constructor(private readonly storage: JobStorage) {}

  private get queries(): Queries {
    return this.storage.database.queries;
  }

  add(job: Attempt, subtasks: NewSubtask[]): Promise<void> {
    return withRunningJob(this.storage, job, async (transaction, { reserved_for, needs_gpu }) => {
      const rows = subtasks.map(({ id, plan, threads, gpus }) => ({
        ...{ id, job_id: job.id, plan: pack(plan), threads, gpus, reserved_for, needs_gpu: gpus > 0 ? 1 : needs_gpu },
        ...{ worker_id: null, attempt: 0, losses: 0, last_sequence: 0 },
      }));
      for (const batch of inBatches(rows)) {
        const insert = transaction.insertInto('subtasks').values(batch);
        await insert.onConflict((conflict) => conflict.doNothing()).execute();
      }
    });
  }

  async abort(id: string): Promise<void> {
    await this.queries.deleteFrom('subtasks').where('id', '=', id).execute();
    this.storage.database.signals.send(REVOKED_TOPIC);
  }

  /** The jobs that have a subtask waiting which this worker may run, oldest first. */
  async waitingJobs({ workerId, hasGpu, ownJobsOnly }: Claimant): Promise<string[]> {
    const rows = await this.queries
      .selectFrom('subtasks')
      .select('job_id')
      .distinct()
      .where('worker_id', 'is', null)
      .where('needs_gpu', '<=', Number(hasGpu))
      .where('reserved_for', ownJobsOnly ? '=' : 'is', ownJobsOnly ? workerId : null)
      .orderBy('job_id')
      .execute();
    return rows.map((row) => row.job_id);
  }

  /** Takes the job's oldest subtask that fits in `room`, where what is left out has no bound. */
  async claim(
    jobId: string,
    workerId: string,
    room: { threads?: number; gpus?: number },
  ): Promise<ClaimedSubtask | undefined> {
    const oldest = this.queries
      .selectFrom('subtasks')
      .select('id')
      .where('worker_id', 'is', null)
      .where('job_id', '=', jobId)
      .where('threads', '<=', room.threads ?? HIGHEST_INTEGER)
      .where('gpus', '<=', room.gpus ?? HIGHEST_INTEGER)
      .orderBy('id')
      .limit(1);
    const row = await this.queries
      .updateTable('subtasks')
      .set((column) => ({ worker_id: workerId, attempt: column('attempt', '+', 1) }))
      .where('id', '=', this.storage.database.dialect === 'postgres' ? oldest.forUpdate().skipLocked() : oldest)
      .returningAll()
      .executeTakeFirst();
    if (!row) return undefined;
    const { id, attempt, threads, gpus } = row;
    const plan = unpack<SubtaskPlan>(row.plan);
    const checkpoint = await findCheckpoint(this.queries, jobId, plan.checkpointKey);
    return {
      id,
      attempt,
      jobId,
      plan,
      threads,
      gpus,
      needsGpu: row.needs_gpu === 1,
      lastSequence: row.last_sequence,
      checkpoint,
    };
  }

  /** `after` is the number of the last message that this attempt knows to be stored. Returns the next such number. */
  async append(attempt: Attempt, after: number, events: WorkEvent[]): Promise<number> {
    await this.tell(attempt, async (transaction, row) => {
      if (row.last_sequence !== after) return;
      await post(transaction, row, events);
      const update = transaction.updateTable('subtasks').set({ last_sequence: after + events.length });
      await update.where('id', '=', row.id).execute();
    });
    return after + events.length;
  }

  async saveCheckpoint(claim: ClaimedSubtask, blob: string): Promise<void> {
    const replaced = await this.fenced(claim, async (transaction) => {
      await transaction.updateTable('subtasks').set({ losses: 0 }).where('id', '=', claim.id).execute();
      return replaceCheckpoint(transaction, claim.jobId, claim.plan.checkpointKey, blob);
    });
    if (replaced) await this.storage.blobs.discard(replaced);
  }

  finish(attempt: Attempt, outcome: SubtaskOutcome, lastEvents: WorkEvent[] = []): Promise<void> {
    return this.tell(attempt, (transaction, row) => end(transaction, row, [...lastEvents, outcome]));
  }

  /** Ends a subtask whose job is on the same worker, and is told without a message. */
  async forget({ id, attempt }: Attempt): Promise<void> {
    await this.queries.deleteFrom('subtasks').where('id', '=', id).where('attempt', '=', attempt).execute();
  }

  /** Lets another worker resume it. `loss` says what went wrong, unless it is a hand-over. */
  release(attempt: Attempt, loss?: string): Promise<void> {
    return this.tell(attempt, async (transaction, row) => {
      const losses = row.losses + (loss ? 1 : 0);
      if (losses < MOST_LOSSES) {
        await transaction.updateTable('subtasks').set({ worker_id: null, losses }).where('id', '=', row.id).execute();
        return;
      }
      const message = `given up after ${losses} attempts with no progress: ${loss}`;
      await end(transaction, row, [{ kind: 'error', error: { kind: 'failed-precondition', message } }]);
    });
  }

  /** Those of one worker, or of all. */
  running(workerId?: string): Promise<HeldAttempt[]> {
    const query = this.queries.selectFrom('subtasks').select(['id', 'attempt', 'worker_id', 'needs_gpu']);
    return query.where('worker_id', workerId ? '=' : 'is not', workerId ?? null).execute();
  }

  async countWaiting(): Promise<number> {
    const query = this.queries.selectFrom('subtasks').select(({ fn }) => fn.countAll().as('count'));
    return Number((await query.where('worker_id', 'is', null).executeTakeFirstOrThrow()).count);
  }

  /** The next few, in order within each subtask. They stay until `acknowledge`. */
  async messagesFor(job: Attempt): Promise<SubtaskMessage[]> {
    const rows = await this.queries
      .selectFrom('subtask_messages')
      .innerJoin('jobs', 'jobs.id', 'job_id')
      .select(['subtask_id', 'sequence', 'body'])
      .where('job_id', '=', job.id)
      // A stale attempt must not take the messages of the one that replaced it.
      .where('jobs.attempt', '=', job.attempt)
      .orderBy('subtask_id')
      .orderBy('sequence')
      .limit(MESSAGES_PER_READ)
      .execute();
    return rows.map((row) => ({ subtaskId: row.subtask_id, sequence: row.sequence, body: unpack(row.body) }));
  }

  async acknowledge(jobId: string, messages: SubtaskMessage[]): Promise<void> {
    const latest = [...new Map(messages.map(({ subtaskId, sequence }) => [subtaskId, sequence]))];
    await this.queries
      .deleteFrom('subtask_messages')
      .where('job_id', '=', jobId)
      .where(({ eb, or }) => or(latest.map(([id, last]) => eb('subtask_id', '=', id).and('sequence', '<=', last))))
      .execute();
  }

  private async tell(attempt: Attempt, work: (transaction: Queries, row: SubtaskRow) => Promise<void>): Promise<void> {
    const jobId = await this.fenced(attempt, async (transaction, row) => {
      await work(transaction, row);
      return row.job_id;
    });
    this.storage.database.signals.send(messagesTopic(jobId));
  }

  private fenced<Result>(
    { id, attempt }: Attempt,
    work: (transaction: Queries, row: SubtaskRow) => Promise<Result>,
  ): Promise<Result> {
    return this.queries.transaction().execute(async (transaction) => {
      const query = transaction.selectFrom('subtasks').selectAll().where('id', '=', id);
      const row = await (this.storage.database.dialect === 'postgres' ? query.forUpdate() : query).executeTakeFirst();
      if (!row?.worker_id || row.attempt !== attempt) throw new StaleAttempt();
      return work(transaction, row);
    });
  }
}
