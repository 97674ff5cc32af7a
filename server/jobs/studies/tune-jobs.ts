// How a Tune job's study gets into the database and back out.
import {
  checkTuneSettings,
  FitserveError,
  quote,
  type StudyDefinition,
  type StudyEntry,
  type TrialEvent,
  type TuneSettings,
} from '../../../models/index.js';
import type { Queries } from '../../store/database/database.js';
import { checkName } from '../../store/names.js';
import {
  appendChange,
  checkIdle,
  findStudy,
  findStudyOfJob,
  handOverStudy,
  insertStudy,
  lockStudy,
  readJournal,
  type StudyRecord,
} from '../../store/studies.js';

function checkRunByJobs({ name, job }: StudyRecord): void {
  if (job) return;
  throw new FitserveError('failed-precondition', `study: ${quote(name)} is run by ask and tell; name another`);
}

async function firstDefinition(queries: Queries, record: StudyRecord): Promise<StudyDefinition | undefined> {
  for await (const [entry] of readJournal(queries, { ...record, changes: Math.min(1, record.changes) })) {
    if (entry.kind === 'define') return entry.definition;
  }
  return undefined;
}

/** Every check of a Tune request that needs no data, those against the study that it extends included. */
export async function checkTuneRequest(queries: Queries, settings: TuneSettings, study: string): Promise<void> {
  const record = study ? await findStudy(queries, checkName(study, 'study')) : undefined;
  if (record) checkRunByJobs(record);
  checkTuneSettings(settings, record && (await firstDefinition(queries, record)));
}

/** Call in the transaction that creates the job. */
export async function claimStudy(transaction: Queries, name: string, jobId: string): Promise<void> {
  await insertStudy(transaction, checkName(name, 'study'), jobId);
  const record = await lockStudy(transaction, name);
  if (record.job?.id === jobId) return;
  checkRunByJobs(record);
  checkIdle(record);
  await handOverStudy(transaction, record, jobId);
}

/** What an attempt of the job starts from. */
export async function readJobJournal(queries: Queries, jobId: string): Promise<StudyEntry[]> {
  const record = await findStudyOfJob(queries, jobId);
  const pages: StudyEntry[][] = [];
  if (record) for await (const page of readJournal(queries, record)) pages.push(page);
  return pages.flat();
}

/** Call in the transaction that stores the events. Returns them without the changes that they carried. */
export async function recordStudyChanges<Event extends object>(
  transaction: Queries,
  jobId: string,
  events: Event[],
): Promise<Event[]> {
  const changes = events.flatMap((event) => (event as TrialEvent).change ?? []);
  const summary = changes.at(-1)?.summary;
  if (!summary) return events;
  const record = await findStudyOfJob(transaction, jobId);
  if (record) await appendChange(transaction, record, { entries: changes.flatMap(({ entries }) => entries), summary });
  return events.map((event) => ('change' in event ? { ...event, change: undefined } : event));
}
