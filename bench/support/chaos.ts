import { setTimeout as sleep } from 'node:timers/promises';
import type { JobEvent } from '../../clients/typescript/index.js';
import { type Cluster, withCluster } from './cluster.js';
import { counting, keepPredicting, type Load, predictedSteps, until } from './replica.js';

export const CHAOS_TRIALS = 36;
const TRIALS_BETWEEN_FAULTS = 3;
const OUTAGE_MS = 1500;
const WORKER_FLAGS = ['--job-slots', '2', '--checkpoint-seconds', '0.2', '--job-niceness', '0'];

export interface ChaosReport {
  /** As the watcher saw them, across the death of its replica. */
  seen: JobEvent[];
  /** As they are read afterwards. */
  stored: JobEvent[];
  /** How many trials had completed when each fault struck. */
  completedAtFault: number[];
  predictions: Load;
  versions: number;
}

export function completedTrials(events: JobEvent[]): number[] {
  return events.flatMap(({ trial }) => (trial?.state === 'TRIAL_STATE_COMPLETED' ? [trial.number] : []));
}

async function restart({ services }: Cluster, service: 'postgres' | 'redis'): Promise<void> {
  await services.stop(service);
  await sleep(OUTAGE_MS);
  await services.start(service);
}

/** During one study: kills the worker that leads it and the replica that streams it, then PostgreSQL, then Redis. */
export function runChaos(): Promise<ChaosReport> {
  return withCluster(['postgres', 'redis', 's3'], async (cluster) => {
    const [doomed, ...workers] = await Promise.all([
      cluster.add('api'),
      cluster.add('worker', WORKER_FLAGS),
      cluster.add('worker', WORKER_FLAGS),
    ]);
    const survivor = await cluster.add('api');
    const direct = cluster.connect([survivor.address], { retrySeconds: 0 });
    await direct.train(counting('served', { steps: 5 })).result();
    await direct.setAlias({ name: 'served', alias: 'prod', version: 1 });
    await predictedSteps(direct, 'served@prod');

    // The survivor is frozen while the call is made, so that the stream runs through the replica that will die.
    process.kill(survivor.pid, 'SIGSTOP');
    const watcher = cluster.connect([doomed.address, survivor.address], { retrySeconds: 240 });
    const search = { trials: CHAOS_TRIALS, searcher: 'random', scheduler: 'fifo' };
    const study = watcher.tune({ ...counting('tuned', { steps: 4, sleep_ms: 200 }), search });
    const jobId = await study.id().finally(() => process.kill(survivor.pid, 'SIGCONT'));
    const stopPredicting = keepPredicting(() => predictedSteps(direct, 'served@prod'), 5, 20);
    const seen: JobEvent[] = [];
    const completedAtFault: number[] = [];

    const faults = [
      () => workers.find(({ lines }) => lines.some((line) => line.includes(jobId)))?.stop('SIGKILL'),
      () => doomed.stop('SIGKILL'),
      () => restart(cluster, 'postgres'),
      // Last, since trials go on without it, and a slow restart could outlast them.
      () => restart(cluster, 'redis'),
    ];
    const strike = async (): Promise<void> => {
      for (const fault of faults) {
        const due = Math.min(CHAOS_TRIALS, completedTrials(seen).length + TRIALS_BETWEEN_FAULTS);
        await until(`${due} trials have completed`, () => completedTrials(seen).length >= due);
        completedAtFault.push(completedTrials(seen).length);
        await fault();
      }
    };
    const watch = async (): Promise<void> => {
      for await (const event of study) seen.push(event);
    };
    await Promise.all([strike(), watch()]).finally(stopPredicting);

    const stored: JobEvent[] = [];
    for await (const event of watcher.watchJob(jobId)) stored.push(event);
    const versions = (await watcher.listModels('tuned')).length;
    return { seen, stored, completedAtFault, predictions: await stopPredicting(), versions };
  });
}
