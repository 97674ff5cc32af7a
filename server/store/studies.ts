import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Kysely } from 'kysely';
import { FitserveError, quote, type StudyChange, type StudyEntry, type StudySummary } from '../../models/index.js';
import type { Queries } from './database/database.js';
import { type JobState, pack, type Tables, unpack } from './database/schema.js';
import type { StudyTables } from './database/study-schema.js';
import { isName, newId } from './names.js';
import { type Page, type PageRequest, pagePositionOf, pageSizeOf, toPage } from './pages.js';

export interface StudyRecord {
  id: string;
  name: string;
  /** The Tune job that last ran it. Absent for a study that clients run by ask and tell. */
  job?: { id: string; state?: JobState };
  summary?: StudySummary;
  changes: number;
  createTime: number;
  updateTime: number;
}

const CHANGES_PER_READ = 500;

function studyTables(queries: Queries): Kysely<Tables & StudyTables> {
  return queries as unknown as Kysely<Tables & StudyTables>;
}

async function findRecords(
  queries: Queries,
  [column, operator, value]: ['name' | 'id' | 'job_id', '=' | '<' | '!=', string],
  limit: number,
): Promise<StudyRecord[]> {
  const rows = await studyTables(queries)
    .selectFrom('studies')
    .leftJoin('jobs', 'jobs.id', 'studies.job_id')
    .selectAll('studies')
    .select('jobs.state')
    .where(`studies.${column}`, operator, value)
    .orderBy('studies.id', 'desc')
    .limit(limit)
    .execute();
  return rows.map((row) => ({
    id: row.id,
    name: row.name,
    job: row.job_id === null ? undefined : { id: row.job_id, state: row.state ?? undefined },
    summary: row.summary === null ? undefined : unpack<StudySummary>(row.summary),
    changes: row.changes,
    createTime: row.create_time,
    updateTime: row.update_time,
  }));
}

export async function findStudy(queries: Queries, name: string): Promise<StudyRecord | undefined> {
  return (await findRecords(queries, ['name', '=', name], 1))[0];
}

export async function getStudy(queries: Queries, name: string): Promise<StudyRecord> {
  const record = await findStudy(queries, name);
  if (!record) throw studyNotFound(name);
  return record;
}

export async function findStudyOfJob(queries: Queries, jobId: string): Promise<StudyRecord | undefined> {
  return (await findRecords(queries, ['job_id', '=', jobId], 1))[0];
}

/** Newest first. */
export async function listStudies(queries: Queries, request: PageRequest): Promise<Page<StudyRecord>> {
  const size = pageSizeOf(request);
  const after = pagePositionOf(request, isName);
  const records = await findRecords(queries, after ? ['id', '<', after] : ['id', '!=', ''], size + 1);
  return toPage(records, size, ({ id }) => id);
}

export function hasLiveJob({ job }: StudyRecord): boolean {
  return job?.state === 'queued' || job?.state === 'running';
}

export function checkIdle(record: StudyRecord): void {
  if (!hasLiveJob(record)) return;
  const message = `study ${quote(record.name)} is in use by job ${record.job?.id}; wait for it, or cancel it`;
  throw new FitserveError('failed-precondition', message);
}

/** Does nothing if there is a study of that name. */
export async function insertStudy(transaction: Queries, name: string, jobId?: string): Promise<void> {
  const now = Date.now();
  await studyTables(transaction)
    .insertInto('studies')
    .values({ id: newId(), name, job_id: jobId ?? null, summary: null, changes: 0, create_time: now, update_time: now })
    .onConflict((conflict) => conflict.column('name').doNothing())
    .execute();
}

export async function handOverStudy(transaction: Queries, { id }: StudyRecord, jobId: string): Promise<void> {
  await studyTables(transaction).updateTable('studies').set({ job_id: jobId }).where('id', '=', id).execute();
}

/** Reads a study, and makes its other writers wait until the transaction ends. */
export async function lockStudy(transaction: Queries, name: string): Promise<StudyRecord> {
  await studyTables(transaction).updateTable('studies').set({ name }).where('name', '=', name).execute();
  return getStudy(transaction, name);
}

/** `record` must have been read under the study's lock, or under its job's. */
export async function appendChange(transaction: Queries, record: StudyRecord, change: StudyChange): Promise<void> {
  await studyTables(transaction)
    .updateTable('studies')
    .set({ changes: record.changes + 1, summary: pack(change.summary), update_time: Date.now() })
    .where('id', '=', record.id)
    .execute();
  await studyTables(transaction)
    .insertInto('study_changes')
    .values({ study_id: record.id, position: record.changes, entries: pack(change.entries) })
    .execute();
}

/** The entries of the changes from number `from` up to `record.changes`, a page at a time. */
export async function* readJournal(queries: Queries, record: StudyRecord, from = 0): AsyncGenerator<StudyEntry[]> {
  for (let position = from; position < record.changes; position += CHANGES_PER_READ) {
    const end = Math.min(record.changes, position + CHANGES_PER_READ);
    const rows = await studyTables(queries)
      .selectFrom('study_changes')
      .select('entries')
      .where('study_id', '=', record.id)
      .where('position', '>=', position)
      .where('position', '<', end)
      .orderBy('position')
      .execute();
    if (rows.length < end - position) throw studyNotFound(record.name);
    yield rows.flatMap(({ entries }) => unpack<StudyEntry[]>(entries));
    // SQLite answers without a turn of the event loop, which other calls need.
    if (end < record.changes) await nextTurn();
  }
}

export async function deleteStudy(transaction: Queries, { id }: StudyRecord): Promise<void> {
  await studyTables(transaction).deleteFrom('studies').where('id', '=', id).execute();
  await studyTables(transaction).deleteFrom('study_changes').where('study_id', '=', id).execute();
}

function studyNotFound(name: string): FitserveError {
  return new FitserveError('not-found', `study ${quote(name)} does not exist`);
}
