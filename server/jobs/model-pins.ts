// A reference such as `encoder@prod` means one version to every attempt, trial and fold of a job.
import { isJsonObject, listEstimators } from '../../models/index.js';
import type { Queries } from '../store/database/database.js';
import { isFault } from '../store/faults.js';
import { StaleAttempt } from '../store/job-attempts.js';
import type { PlannedJob } from '../store/job-records.js';
import { lockJob } from '../store/job-transitions.js';
import type { Store } from '../store/store.js';

/** The option of the `warm-start` callback. */
const CALLBACK_OPTION = 'model';

async function pinnedBlob(queries: Queries, jobId: string, reference: string): Promise<string | undefined> {
  const pins = queries.selectFrom('job_models').select('blob').where('job_id', '=', jobId);
  return (await pins.where('reference', '=', reference).executeTakeFirst())?.blob;
}

/** The blob that `reference` means to the job. The first call decides, and keeps that version until the job ends. */
export async function pinModel({ database, models }: Store, jobId: string, reference: string): Promise<string> {
  const pinned = await pinnedBlob(database.queries, jobId, reference);
  if (pinned) return pinned;
  const { name, version, blob } = await models.get(reference);
  return database.queries.transaction().execute(async (transaction) => {
    // Only the job's end removes pins, so none may be added after it.
    if ((await lockJob(transaction, database, jobId))?.state !== 'running') throw new StaleAttempt();
    const earlier = await pinnedBlob(transaction, jobId, reference);
    if (earlier) return earlier;
    await transaction.insertInto('job_models').values({ job_id: jobId, reference, name, version, blob }).execute();
    return blob;
  });
}

/** The texts at any depth under one of `keys`: a fixed value, a member's, or the choices of a search. */
function textsUnder(keys: Set<string>, value: unknown, found = false): string[] {
  if (typeof value === 'string') return found ? [value] : [];
  if (Array.isArray(value)) return value.flatMap((item) => textsUnder(keys, item, found));
  if (!isJsonObject(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => textsUnder(keys, inner, found || keys.has(key)));
}

/** Pins the models that the job's settings name. Any that its code makes up are pinned at their first use. */
export async function pinNamedModels(store: Store, { id, plan }: PlannedJob): Promise<void> {
  const declared = listEstimators().flatMap(({ hyperparameters }) => Object.entries(hyperparameters));
  const keys = new Set([CALLBACK_OPTION, ...declared.filter(([, { type }]) => type === 'model').map(([key]) => key)]);
  for (const reference of new Set(textsUnder(keys, plan.input))) {
    await pinModel(store, id, reference).catch((error) => {
      // The work reports a bad reference if it comes to need it.
      if (!isFault(error, 'not-found') && !isFault(error, 'invalid-input')) throw error;
    });
  }
}
