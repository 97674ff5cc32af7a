import { readdirSync, writeFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type SpawnedServer, spawnTestServer } from '../../support/server.js';
import { temporaryFolder } from '../store/folders.js';
import {
  counting,
  drain,
  eventually,
  PLUGINS,
  predicted,
  scripted,
  statesOf,
  TABLE,
  untilGone,
  untilWorking,
} from './helpers.js';

let server: SpawnedServer;
let client: SpawnedServer['client'];
const newPath = () => join(temporaryFolder(), 'flag');
const detailsOf = async (request) => (await client.train(request).result()).summary.details;
/** A scrape that finds the database slow keeps its last figures. */
const untilMetric = (name, labels, value) =>
  eventually(async () => expect((await server.metrics()).sum(name, labels)).toBe(value));

beforeAll(async () => {
  server = await spawnTestServer({
    plugin: PLUGINS,
    jobSlots: 2,
    jobNiceness: 1,
    inferenceWorkers: 0,
    maxQueuedJobs: 2,
  });
  client = server.client;
});

afterAll(() => server.close());

describe('a job', () => {
  it('streams numbered events, and its model is served at once', async () => {
    const { events, error } = await drain(client.train(counting('plain', { steps: 4 })));
    expect(error).toBeUndefined();
    expect(events.map(({ sequence }) => sequence)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    expect(statesOf(events)).toEqual(['QUEUED', 'RUNNING', 'SUCCEEDED']);
    expect(events.flatMap(({ step }) => step?.step ?? [])).toEqual([1, 2, 3, 4]);
    expect(await predicted(client, 'plain')).toBe(4);
    const { jobId, result } = events[6];
    expect(result.model).toMatchObject({ name: 'plain', version: 1, estimator: 'counter', jobId });
    expect(await client.getJob(jobId)).toMatchObject({ kind: 'train', attempts: 1, lastSequence: 8, result });
    expect(await client.listJobs({ name: 'plain', state: 'JOB_STATE_SUCCEEDED' })).toMatchObject([{ id: jobId }]);

    for (const afterSequence of [0, 5, 8, 2 ** 40]) {
      expect(await drain(client.watchJob(jobId, { afterSequence }))).toEqual({ events: events.slice(afterSequence) });
    }
    await untilMetric('fitserve_jobs', { state: 'succeeded' }, 1);
    await untilMetric('fitserve_training_steps_total', {}, 4);
  });

  it('gets the seed, the free cores and a lower priority', async () => {
    expect(await detailsOf(scripted('describe', {}, { seed: 11, device: 'cpu' }))).toMatchObject({
      ...{ seed: 11, device: 'cpu', threads: 2, slots: 2 },
      niceness: Math.max(1, getPriority()),
    });
  });

  it('outlives its caller, and shares the machine with the next', async () => {
    const path = newPath();
    const { jobId } = await untilWorking(client.train(scripted('wait', { path })));
    expect(await detailsOf(scripted('describe'))).toMatchObject({ threads: 1, slots: 1 });
    expect((await server.metrics()).sum('fitserve_training_loss', { model: 'wait' })).toBe(0.25);
    writeFileSync(path, '');
    expect((await client.watchJob(jobId).result()).model.version).toBe(1);
    await eventually(async () => expect((await server.metrics()).text).not.toContain('model="wait",metric'));
  });

  it('is made once for one request id', async () => {
    const request = counting('once', {}, { requestId: 'retry me' });
    const models = await Promise.all([1, 2, 3].map(() => client.train(request).result()));
    models.push(await client.train(request).result());
    expect(models.map(({ version }) => version)).toEqual([1, 1, 1, 1]);
    await expect(client.train({ ...request, name: 'other' }).result()).rejects.toMatchObject({
      status: 'ALREADY_EXISTS',
    });
  });

  it('is killed by a cancel, even in a busy loop, and leaves nothing', async () => {
    for (const script of ['spin', 'spinInSubtask']) {
      const { jobId, pid } = await untilWorking(client.train(scripted(script)));
      const watched = drain(client.watchJob(jobId));
      expect((await client.cancelJob(jobId)).state).toBe('JOB_STATE_CANCELLED');
      await untilGone(pid);
      const { events, error } = await watched;
      expect([statesOf(events).at(-1), error.status]).toEqual(['CANCELLED', 'CANCELLED']);
      expect((await client.cancelJob(jobId)).lastSequence).toBe(events.length);
      await expect(client.getModel(script)).rejects.toMatchObject({ status: 'NOT_FOUND' });
      expect(readdirSync(join(server.dataDir, 'artifacts/jobs'))).not.toContain(jobId);
    }
  });

  it('waits its turn, and is refused when too many are waiting', async () => {
    const path = newPath();
    const start = () => client.train(scripted('wait', { path }, { name: 'turns' }));
    const ids = [
      (await untilWorking(start())).jobId,
      (await untilWorking(start())).jobId,
      await start().id(),
      await start().id(),
    ];
    await expect(start().id()).rejects.toMatchObject({
      status: 'RESOURCE_EXHAUSTED',
      message: expect.stringContaining('--max-queued-jobs'),
    });
    await untilMetric('fitserve_job_queue_depth', { kind: 'job' }, 2);
    expect(await client.cancelJob(ids.pop())).toMatchObject({ state: 'JOB_STATE_CANCELLED', attempts: 0 });
    writeFileSync(path, '');
    for (const id of ids) await client.watchJob(id).result();
    expect(await client.listModels('turns')).toHaveLength(3);
  });

  it('ends although a watcher never reads, which then misses nothing', async () => {
    const stalled = client.train(scripted('chatter', { count: 1500 }));
    const jobId = await stalled.id();
    await eventually(async () => expect((await client.getJob(jobId)).state).toBe('JOB_STATE_SUCCEEDED'));
    const { events } = await drain(stalled);
    expect(events.map(({ sequence }) => sequence)).toEqual(Array.from({ length: 1504 }, (_, i) => i + 1));
  });

  it('resumes from its checkpoint when its process crashes', async () => {
    const { events } = await drain(client.train(scripted('resume', { how: 'crash' })));
    expect(statesOf(events)).toEqual(['QUEUED', 'RUNNING', 'QUEUED', 'RUNNING', 'SUCCEEDED']);
    expect(events.at(-2).result.model.summary.details.restored).toBe('half way');
  });

  it('evaluates the version that was current when it was asked', async () => {
    await client.train(counting('scored', { steps: 3, rate: 0.3 })).result();
    const { scores } = await client.evaluate({ models: ['scored'], data: { table: TABLE } }).result();
    expect(scores).toMatchObject([{ name: 'scored@1', metrics: { loss: 0.25 } }]);
  });

  it('tunes, with each trial a subtask', async () => {
    const search = { trials: 4, searcher: 'random', scheduler: 'fifo' };
    const { events, error } = await drain(client.tune({ ...counting('tuned'), search }));
    expect(error).toBeUndefined();
    const done = events.flatMap(({ trial }) => (trial?.state === 'TRIAL_STATE_COMPLETED' ? [trial] : []));
    expect(done.map(({ number }) => number).sort()).toEqual([0, 1, 2, 3]);
    const [best] = done.sort((a, b) => a.score - b.score);
    expect((await client.getModel('tuned')).hyperparameters.rate).toBe(best.parameters.rate);
  });
});

describe('a bad request', () => {
  it.each([
    [{ name: '../up' }, 'INVALID_ARGUMENT', /^name: must be/],
    [{ hyperparameters: { stepz: 1 } }, 'INVALID_ARGUMENT', /"stepz".*"steps"/],
    [{ timeLimitSeconds: 0 }, 'INVALID_ARGUMENT', /^time_limit_seconds/],
    [{ timeLimitSeconds: Number.NaN }, 'INVALID_ARGUMENT', /^time_limit_seconds/],
    [{ timeLimitSeconds: 1e9 }, 'RESOURCE_EXHAUSTED', /--max-job-seconds/],
    [{ device: 'tpu' }, 'INVALID_ARGUMENT', /"cuda"/],
    [{ data: {} }, 'INVALID_ARGUMENT', /^data: set exactly one/],
    [{ testData: { dataset: 'absent' } }, 'NOT_FOUND', /^test_data.dataset/],
  ])('makes no job: %j', async (change, status, message) => {
    const before = readdirSync(join(server.dataDir, 'artifacts/jobs'));
    const { events, error } = await drain(client.train(counting('refused', {}, change)));
    expect([events, error.status]).toEqual([[], status]);
    expect(error.message).toMatch(message);
    expect(await client.listJobs({ name: 'refused' })).toEqual([]);
    expect(before).toEqual(expect.arrayContaining(readdirSync(join(server.dataDir, 'artifacts/jobs'))));
  });

  it('about a job or a model that does not exist is NOT_FOUND', async () => {
    const evaluation = () => client.evaluate({ models: ['absent'], data: { table: TABLE } }).result();
    for (const call of [
      () => client.getJob('x\0'),
      () => client.cancelJob('0'.repeat(24)),
      () => client.watchJob('').result(),
      evaluation,
    ]) {
      await expect(call()).rejects.toMatchObject({ status: 'NOT_FOUND' });
    }
  });

  it('in its data fails the job before any step, and the served model stays', async () => {
    await client.train(counting('kept', { steps: 2 })).result();
    const { events, error } = await drain(client.train(counting('kept', {}, { data: { series: [{ values: [1] }] } })));
    expect(error).toMatchObject({ status: 'INVALID_ARGUMENT', message: 'data: counting takes a table' });
    expect(events.slice(2)).toMatchObject([{ error: { code: 3 } }, { state: 'JOB_STATE_FAILED' }]);
    expect(await predicted(client, 'kept')).toBe(2);
  });

  it('that meets a bug is INTERNAL, with the cause in the log only', async () => {
    const { events, error } = await drain(client.train(scripted('bug')));
    expect(error.status).toBe('INTERNAL');
    expect(JSON.stringify([events, error.message, await client.getJob(events[0].jobId)])).not.toContain(
      'secret detail',
    );
    await eventually(() =>
      expect(server.lines.find((line) => line.includes('secret detail'))).toContain(events[0].jobId),
    );
  });
});

describe('subtasks', () => {
  it('run in other processes, with shared values, events, checkpoints and failures of their own', async () => {
    expect(await detailsOf(scripted('spread'))).toEqual({
      heard: ['first', 'second'],
      sum: [6, 5, 200_000, 9, true],
      counts: [1, 2, 1],
      refused: 'invalid-input: rate: is wrong',
      crashed: 'failed-precondition: its process ended unexpectedly (SIGKILL)',
    });
  });

  it('use every slot, since their job holds none while it waits', async () => {
    expect((await client.train(scripted('meet', { paths: [newPath(), newPath()] })).result()).version).toBe(1);
  });

  it('do not deadlock when more jobs want them than there are slots', async () => {
    const streams = [];
    for (let i = 0; i < 3; i++) {
      const id = await streams[streams.push(client.train(scripted('counts'))) - 1].id();
      // Only two may be queued at once.
      if (i === 0) await eventually(async () => expect((await client.getJob(id)).attempts).toBe(1));
    }
    for (const stream of streams) expect((await stream.result()).summary.details.counts).toEqual([1, 1, 1]);
  });

  it('are killed when their job stops them', async () => {
    const { events } = await drain(client.train(scripted('spinInSubtask', { stop: true })));
    expect(events.at(-2).result.model.summary.details.kind).toBe('cancelled');
    await untilGone(events[2].step.metrics.pid);
  });
});
