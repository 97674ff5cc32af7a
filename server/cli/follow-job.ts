import type { FitserveClient, JobStream } from '../../clients/typescript/index.js';
import { Progress } from './output/progress.js';

/** Ends the command with the exit status of a program stopped by Ctrl-C. */
export class Interrupted extends Error {}

interface FollowOptions {
  /** Unset for an embedded server. */
  server?: string;
  timeLimit?: number;
}

/**
 * Shows a job's progress until its result. On Ctrl-C a job on a remote server goes on, while one on the embedded
 * server is cancelled, since nothing would be left to run it.
 */
export async function followJob<Result>(
  client: FitserveClient,
  start: (signal: AbortSignal) => JobStream<Result>,
  { server, timeLimit }: FollowOptions,
): Promise<Result> {
  const interruption = new AbortController();
  const job = start(interruption.signal);
  const id = await job.id();
  const interrupt = (): void => interruption.abort();
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  const progress = new Progress(timeLimit || undefined);
  try {
    for await (const event of job) progress.show(event);
    return await job.result();
  } catch (error) {
    if (!interruption.signal.aborted) throw error;
    if (server) throw new Interrupted(`job ${id} goes on; follow it with "jobs watch", or stop it with "jobs cancel"`);
    await client.cancelJob(id);
    throw new Interrupted(`job ${id} was cancelled; stored models are unchanged`);
  } finally {
    progress.close();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}
