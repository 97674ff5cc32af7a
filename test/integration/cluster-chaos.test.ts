import { writeFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { expect, it } from 'vitest';
import { CHAOS_TRIALS, completedTrials, runChaos } from '../../bench/support/chaos.js';
import { withCluster } from '../../bench/support/cluster.js';
import { until } from '../../bench/support/replica.js';
import {
  counting,
  drain,
  eventually,
  PLUGINS,
  predicted,
  scripted,
  statesOf,
  untilGone,
  untilWorking,
} from '../server/jobs/helpers.js';

const TIMEOUT_MS = 600_000;
const WORKER = ['--job-slots', '1', '--job-niceness', '0', '--checkpoint-seconds', '0', '--plugin', PLUGINS[1]];
const API = ['--inference-workers', '0', '--plugin', PLUGINS[1]];
const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const leads = (worker, jobId) => worker.lines.some((line) => line.includes(jobId));

it('finishes a study through the loss of a worker, a replica, PostgreSQL and Redis', {
  timeout: TIMEOUT_MS,
}, async () => {
  const { seen, stored, completedAtFault, predictions, versions } = await runChaos();
  expect(Math.max(...completedAtFault)).toBeLessThan(CHAOS_TRIALS);
  expect(statesOf(seen)).toEqual(['QUEUED', 'RUNNING', 'QUEUED', 'RUNNING', 'SUCCEEDED']);
  expect(completedTrials(seen).sort((a, b) => a - b)).toEqual(upTo(CHAOS_TRIALS));
  expect(seen.map(({ sequence }) => sequence - 1)).toEqual(upTo(seen.length));
  expect(seen).toEqual(stored);
  expect(predictions.calls).toBeGreaterThan(0);
  expect([predictions.failures, versions]).toEqual([[], 1]);
});

it(
  "takes over a frozen worker's job from its checkpoint, and the thawed one publishes nothing",
  { timeout: TIMEOUT_MS },
  () =>
    withCluster(['postgres'], async (cluster) => {
      const [api, frozen] = await Promise.all([cluster.add('api', API), cluster.add('worker', WORKER)]);
      const client = cluster.connect([api.address]);
      const path = `${cluster.folder}/go`;
      const { jobId } = await untilWorking(client.train(scripted('resume', { how: 'wait', path }, { name: 'm' })));
      process.kill(frozen.pid, 'SIGSTOP');
      // The job's own process is not frozen, so it now has a model for its worker to publish.
      writeFileSync(path, '');
      await cluster.add('worker', [...WORKER, '--worker-lease-seconds', '2']);
      const { events } = await drain(client.watchJob(jobId));
      expect(events.at(-2).result.model.summary.details.restored).toBe('half way');
      expect(statesOf(events)).toEqual(['QUEUED', 'RUNNING', 'QUEUED', 'RUNNING', 'SUCCEEDED']);

      process.kill(frozen.pid, 'SIGCONT');
      await frozen.stop('SIGTERM');
      expect(await drain(client.watchJob(jobId))).toEqual({ events });
      expect([(await client.listModels('m')).length, await predicted(client, 'm')]).toEqual([1, 7]);
    }),
);

it('spreads subtasks, routes GPU jobs, and answers for any job on any replica', { timeout: TIMEOUT_MS }, () =>
  withCluster(['postgres', 'redis'], async (cluster) => {
    const [one, two, plain] = await Promise.all([
      cluster.add('api', API),
      cluster.add('api', API),
      cluster.add('worker', WORKER),
    ]);
    const [first, second] = [one, two].map(({ address }) => cluster.connect([address]));

    // By the end of this job the replica has reached Redis, which it does not wait for when it starts.
    await first.train(counting('m', { steps: 1 })).result();
    const gpuJob = first.train(scripted('describe', {}, { device: 'cuda' }));
    const gpuJobId = await gpuJob.id();
    await second.train(counting('later')).result();
    expect((await second.getJob(gpuJobId)).state).toBe('JOB_STATE_QUEUED');
    const redis = new Redis(cluster.services.env.FITSERVE_QUEUE_URL);
    await eventually(async () => expect(await redis.llen('{fitserve}:gpu:wait')).toBe(1)).finally(() =>
      redis.disconnect(),
    );
    const withGpu = await cluster.add('worker', [...WORKER, '--gpus', '1']);
    expect((await drain(gpuJob)).events[1].warning).toMatch(/no worker has a GPU/);
    await until('the log arrives', () => leads(withGpu, gpuJobId));
    expect(leads(plain, gpuJobId)).toBe(false);

    // Each worker has one slot, so the two subtasks can meet only by running on both.
    await first.train(scripted('meet', { paths: ['a', 'b'].map((name) => `${cluster.folder}/${name}`) })).result();

    const { jobId, pid } = await untilWorking(first.train(scripted('spinInSubtask')));
    await second.cancelJob(jobId);
    await untilGone(pid);

    await first.train(counting('m', { steps: 2 })).result();
    for (const version of [1, 2, 1]) {
      await first.setAlias({ name: 'm', alias: 'prod', version });
      await eventually(async () => expect(await predicted(second, 'm@prod')).toBe(version));
    }
  }),
);

it(
  "resumes a dead worker's trial elsewhere from its checkpoint, under the same attempt of its job",
  { timeout: TIMEOUT_MS },
  () =>
    withCluster(['postgres', 'redis'], async (cluster) => {
      const [api, ...workers] = await Promise.all([
        cluster.add('api', API),
        cluster.add('worker', WORKER),
        cluster.add('worker', WORKER),
      ]);
      const client = cluster.connect([api.address]);
      const stream = client.train(scripted('countInSubtasks', { steps: 40 }));
      const steps = { a: [], b: [] };
      let killed = false;
      for await (const { step, jobId } of stream) {
        if (step) steps[step.source].push(step.step);
        if (killed || steps.a.length < 3 || steps.b.length < 3) continue;
        killed = true;
        await workers.find((worker) => !leads(worker, jobId)).stop('SIGKILL');
      }
      expect((await client.getJob(await stream.id())).attempts).toBe(1);
      for (const reported of Object.values(steps)) {
        expect([...new Set(reported)]).toEqual(upTo(40));
        expect(reported.length).toBeLessThanOrEqual(41);
      }
      await until('the loss is logged', () => workers.some(({ lines }) => lines.join().includes('a worker has died')));
    }),
);
