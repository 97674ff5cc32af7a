import { checkLimit, FitserveError, quote } from '../../models/index.js';
import { type Queries, raiseRevision, writeDurably } from './database/database.js';
import { type JobState, pack, unpack } from './database/schema.js';
import { markDatasetUsed, type StoredDataset } from './datasets.js';
import {
  isFinal,
  type Job,
  type JobEvent,
  type JobKind,
  type JobPlan,
  type JobResult,
  toJob,
  toPlannedJob,
} from './job-records.js';
import { afterEnd, changeJob, endJob, extensionOf, type JobRow, type JobStorage, lockJob } from './job-transitions.js';
import { digestOf, HIGHEST_INTEGER, isId, isName } from './names.js';
import { type Page, type PageRequest, pagePositionOf, pageSizeOf, toPage } from './pages.js';

export const EVENTS_PER_READ = 256;

export interface NewJob {
  id: string;
  kind: JobKind;
  name: string;
  plan: JobPlan;
  needsGpu: boolean;
  datasets: StoredDataset[];
  timeLimitSeconds?: number;
  requestId?: string;
  /** The only worker that may run it, for as long as that worker lives. */
  reservedFor?: string;
}

function noSuchJob(id: string): FitserveError {
  return new FitserveError('not-found', `job_id: no job ${quote(id)}`);
}

async function findByRequest(queries: Queries, requestId?: string): Promise<Job | undefined> {
  if (!requestId) return undefined;
  const query = queries.selectFrom('jobs').selectAll().where('request_key', '=', digestOf(requestId));
  const row = await query.executeTakeFirst();
  return row && toJob(row);
}

async function countQueued(queries: Queries): Promise<number> {
  const query = queries.selectFrom('jobs').select(({ fn }) => fn.countAll().as('count'));
  return Number((await query.where('state', '=', 'queued').executeTakeFirstOrThrow()).count);
}

function toQueuedRow(job: NewJob): JobRow {
  return {
    id: job.id,
    kind: job.kind,
    name: job.name,
    state: 'queued',
    request_key: job.requestId ? digestOf(job.requestId) : null,
    plan: pack(job.plan),
    needs_gpu: Number(job.needsGpu),
    time_limit_seconds: job.timeLimitSeconds ?? null,
    used_seconds: 0,
    worker_id: null,
    reserved_for: job.reservedFor ?? null,
    attempt: 0,
    losses: 0,
    last_sequence: 0,
    offer: null,
    error: null,
    create_time: Date.now(),
    start_time: null,
    end_time: null,
  };
}

/** Jobs as their callers see them. Workers change them through `JobAttempts`. */
export class JobStore {
  constructor(private readonly storage: JobStorage) {}

  private get queries(): Queries {
    return this.storage.database.queries;
  }

  /** Returns the earlier job instead when one has the same request id. */
  create(job: NewJob, warnings: string[] = []): Promise<Job> {
    return writeDurably(this.storage.database, async (transaction) => {
      await raiseRevision(transaction, 'jobs');
      const earlier = await findByRequest(transaction, job.requestId);
      if (earlier) return earlier;
      checkLimit('max-queued-jobs', (await countQueued(transaction)) + 1, 'jobs waiting to run');
      for (const dataset of job.datasets) await markDatasetUsed(transaction, dataset, job.id);
      const row = toQueuedRow(job);
      await transaction.insertInto('jobs').values(row).execute();
      await extensionOf(this.storage, job.kind)?.onCreate?.(transaction, toPlannedJob(row));
      const told = warnings.map((message) => ({ kind: 'warning' as const, message }));
      return toJob(await changeJob(transaction, row, {}, [{ kind: 'state', state: 'queued' }, ...told]));
    });
  }

  findByRequest(requestId?: string): Promise<Job | undefined> {
    return findByRequest(this.queries, requestId);
  }

  async get(id: string): Promise<Job> {
    const row = isId(id) && (await this.queries.selectFrom('jobs').selectAll().where('id', '=', id).executeTakeFirst());
    if (!row) throw noSuchJob(id);
    return toJob(row);
  }

  async resultOf(job: Job): Promise<JobResult | undefined> {
    if (job.state !== 'succeeded') return undefined;
    const [event] = await this.eventsAfter(job.id, job.lastSequence - 2);
    return event?.body.kind === 'result' ? event.body.result : undefined;
  }

  /** Newest first. */
  async list(request: PageRequest & { state?: JobState; name?: string } = {}): Promise<Page<Job>> {
    const size = pageSizeOf(request);
    const before = pagePositionOf(request, isId);
    if (request.name && !isName(request.name)) return { items: [], nextPageToken: '' };
    let query = this.queries.selectFrom('jobs').selectAll();
    if (before) query = query.where('id', '<', before);
    if (request.state) query = query.where('state', '=', request.state);
    if (request.name) query = query.where('name', '=', request.name);
    const rows = await query
      .orderBy('id', 'desc')
      .limit(size + 1)
      .execute();
    return toPage(rows.map(toJob), size, ({ id }) => id);
  }

  /** The next few, in order. */
  async eventsAfter(jobId: string, sequence: number): Promise<JobEvent[]> {
    const rows = await this.queries
      .selectFrom('job_events')
      .selectAll()
      .where('job_id', '=', jobId)
      .where('sequence', '>', Math.min(sequence, HIGHEST_INTEGER))
      .orderBy('sequence')
      .limit(EVENTS_PER_READ)
      .execute();
    return rows.map((row) => ({ jobId, sequence: row.sequence, time: row.time, body: unpack(row.body) }));
  }

  /** The latest event's number for each unfinished job. */
  async unfinished(): Promise<Map<string, number>> {
    const query = this.queries.selectFrom('jobs').select(['id', 'last_sequence']);
    const rows = await query.where('state', 'in', ['queued', 'running']).execute();
    return new Map(rows.map((row) => [row.id, row.last_sequence]));
  }

  countQueued(): Promise<number> {
    return countQueued(this.queries);
  }

  async countByState(): Promise<Map<JobState, number>> {
    const query = this.queries.selectFrom('jobs').select(({ fn }) => ['state', fn.countAll().as('count')]);
    return new Map((await query.groupBy('state').execute()).map(({ state, count }) => [state, Number(count)]));
  }

  /** A job that has ended is left as it is. */
  async cancel(id: string): Promise<Job> {
    const { database } = this.storage;
    const { before, after } = await writeDurably(database, async (transaction) => {
      const row = isId(id) && (await lockJob(transaction, database, id));
      if (!row) throw noSuchJob(id);
      if (isFinal(row.state)) return { after: row };
      return { before: row, after: await endJob(transaction, row, { state: 'cancelled' }) };
    });
    if (before) await afterEnd(this.storage, before);
    return toJob(after);
  }
}
