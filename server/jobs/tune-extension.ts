import type { TuneInput } from '../../models/index.js';
import type { JobExtension, PlannedJob } from '../store/job-records.js';
import { claimStudy, readJobJournal, recordStudyChanges } from './studies/tune-jobs.js';

export type TuneJobInput = Omit<TuneInput, 'study'> & { studyName: string };

function splitInput({ id, plan }: PlannedJob): { name: string; input: TuneInput } {
  const { studyName, ...input } = plan.input as TuneJobInput;
  return { name: studyName || id, input };
}

/** A Tune job's study changes in the same transactions as its events, and each attempt starts from what is stored. */
export const tuneExtension: JobExtension = {
  kind: 'tune',
  onCreate: (transaction, job) => claimStudy(transaction, splitInput(job).name, job.id),
  async inputFor(queries, job, share): Promise<TuneInput> {
    const { name, input } = splitInput(job);
    return { ...input, study: { name, run: job.id, journal: await share(await readJobJournal(queries, job.id)) } };
  },
  onEvents: (transaction, job, events) => recordStudyChanges(transaction, job.id, events),
};
