import type { WorkerDescription } from '../../store/workers.js';

type Load = Pick<WorkerDescription, 'slots' | 'usage'>;

/** What other jobs leave free, or an equal share if that is more, since slots go to the job that holds fewest. */
export function slotsForJob(jobId: string, workers: Load[]): number {
  const total = workers.reduce((sum, { slots }) => sum + slots, 0);
  const others = workers.flatMap(({ usage }) => usage).filter(([id]) => id !== jobId);
  const heldByOthers = others.reduce((sum, [, slots]) => sum + slots, 0);
  const jobCount = new Set(others.map(([id]) => id)).size + 1;
  return Math.max(1, total - heldByOthers, Math.floor(total / jobCount));
}
