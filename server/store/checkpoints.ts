import type { Queries } from './database/database.js';

/** The key of a job's own checkpoint. A subtask's is a digest of the key that the job gave it. */
export const ROOT_CHECKPOINT = 'root';

export async function findCheckpoint(queries: Queries, jobId: string, key: string): Promise<string | undefined> {
  const query = queries.selectFrom('checkpoints').select('blob').where('job_id', '=', jobId).where('key', '=', key);
  return (await query.executeTakeFirst())?.blob;
}

/** Returns the blob that is no longer needed once the transaction commits. */
export async function replaceCheckpoint(
  transaction: Queries,
  jobId: string,
  key: string,
  blob: string,
): Promise<string | undefined> {
  const previous = await findCheckpoint(transaction, jobId, key);
  await transaction
    .insertInto('checkpoints')
    .values({ job_id: jobId, key, blob })
    .onConflict((conflict) => conflict.columns(['job_id', 'key']).doUpdateSet({ blob }))
    .execute();
  return previous === blob ? undefined : previous;
}
