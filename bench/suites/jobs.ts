import { FitserveClient } from '../../clients/typescript/index.js';
import { measureCosts } from '../support/job-costs.js';
import { runKillRounds } from '../support/kill-rounds.js';
import { childrenOf, counting, isRunning, type Replica, startReplica, until } from '../support/replica.js';
import { secondsTaken } from '../support/statistics.js';
import type { Bench, Suite } from '../support/suite.js';

const KILL_ROUNDS = Number(process.env.KILL_ROUNDS ?? 200);
const ENDLESS = counting('endless', { steps: 1, spin_ms: 1e6 });

async function withServer(
  bench: Bench,
  flags: string[],
  use: (client: FitserveClient, server: Replica) => Promise<void>,
): Promise<void> {
  const server = await startReplica(bench.scratch, ['--inference-workers', '0', ...flags]);
  const client = new FitserveClient(server.address);
  try {
    await use(client, server);
  } finally {
    client.close();
    await server.stop('SIGTERM');
  }
}

/** Starts a job that never yields, and returns the time from `strike` until its process is gone. */
async function secondsToFree(
  client: FitserveClient,
  server: Replica,
  strike: (jobId: string) => Promise<unknown>,
): Promise<number> {
  await client.train(counting('warm')).result();
  const jobId = await client.train(ENDLESS).id();
  await new Promise((resolve) => setTimeout(resolve, 300));
  const children = childrenOf(server.pid);
  if (children.length === 0) throw new Error('the job has no process');
  return secondsTaken(() =>
    Promise.all([strike(jobId), until('its process is gone', () => !children.some(isRunning))]),
  );
}

export const suite: Suite = {
  costs: (bench) => withServer(bench, ['--job-slots', '8'], (client) => measureCosts(bench, client)),

  stopping: (bench) =>
    withServer(bench, [], async (client, server) => {
      const cancelled = await secondsToFree(client, server, (jobId) => client.cancelJob(jobId));
      bench.figure('seconds from a cancel to a free CPU', cancelled, { atMost: 2 });
      const orphaned = await secondsToFree(client, server, () => server.stop('SIGKILL'));
      bench.figure('seconds from kill -9 of the server to a free CPU', orphaned, { atMost: 2 });
    }),

  async 'kill-rounds'(bench) {
    const { datasets, jobs, aliasChanges, interrupted, faults } = await runKillRounds(bench.scratch, KILL_ROUNDS);
    for (const fault of faults) console.error(fault);
    bench.figure('rounds', KILL_ROUNDS, { atLeast: 200 });
    bench.figure('uploads acknowledged', datasets.size);
    bench.figure('jobs acknowledged', jobs.size);
    bench.figure('alias changes acknowledged', aliasChanges);
    for (const [activity, count] of Object.entries(interrupted)) bench.figure(`kills during ${activity}`, count);
    bench.figure('lost, damaged or wrong', faults.length, { atMost: 0 });
  },
};
