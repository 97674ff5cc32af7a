import { afterAll, beforeAll, expect, it } from 'vitest';
import { counting, drain, eventually, PLUGINS, predicted, scripted, untilGone } from '../server/jobs/helpers.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';

let server: SpawnedServer;

beforeAll(async () => {
  const limits = { jobGraceSeconds: 0.1, maxJobMemoryBytes: 300 * 2 ** 20 };
  server = await spawnTestServer({ plugin: PLUGINS, inferenceWorkers: 0, ...limits });
});

afterAll(() => server.close());

it('kills a job at its deadline, and keeps its last offer', async () => {
  // A slow machine may not get as far as both offers, so it is given longer each time.
  let timeLimitSeconds = 0.15;
  await eventually(async () => {
    timeLimitSeconds *= 2;
    const { events, error } = await drain(server.client.train(scripted('offerThenHang', {}, { timeLimitSeconds })));
    expect(error).toBeUndefined();
    expect(events.at(-3).warning).toMatch(/time limit/);
    expect(await predicted(server.client, 'offerThenHang')).toBe(2);
  });
});

it('fails a job that has nothing to show at its deadline', async () => {
  const { events, error } = await drain(server.client.train(scripted('spin', {}, { timeLimitSeconds: 0.1 })));
  expect(error).toMatchObject({ status: 'DEADLINE_EXCEEDED', message: expect.stringMatching(/^time_limit_seconds/) });
  for (const { step } of events) if (step) await untilGone(step.metrics.pid);
});

it('kills a late subtask, and its job goes on', async () => {
  const model = await server.client.train(scripted('spinInSubtask', { seconds: 0.05 })).result();
  expect(model.summary.details.kind).toBe('deadline-exceeded');
});

it('fails a job that outgrows its memory, names the flag, and runs the next', async () => {
  const refusal = { status: 'RESOURCE_EXHAUSTED', message: expect.stringContaining('--max-job-memory-bytes') };
  await expect(server.client.train(scripted('hoard')).result()).rejects.toMatchObject(refusal);
  expect((await server.client.train(counting('after')).result()).version).toBe(1);
});

it('holds a job with no time limit to --max-job-seconds', async () => {
  const strict = await spawnTestServer({ plugin: PLUGINS, inferenceWorkers: 0, jobGraceSeconds: 0, maxJobSeconds: 1 });
  const { error } = await drain(strict.client.train(scripted('wait', { path: 'never' })));
  await strict.close();
  expect(error).toMatchObject({ status: 'RESOURCE_EXHAUSTED', message: expect.stringContaining('--max-job-seconds') });
});
