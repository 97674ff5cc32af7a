import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import {
  counting,
  drain,
  PLUGINS,
  predicted,
  scripted,
  statesOf,
  untilGone,
  untilWorking,
} from '../server/jobs/helpers.js';
import { temporaryFolder } from '../server/store/folders.js';
import { spawnTestServer, startTestServer } from '../support/server.js';

async function serve(dataDir) {
  const server = await spawnTestServer({ dataDir, plugin: PLUGINS, inferenceWorkers: 0 });
  onTestFinished(() => server.close());
  return server;
}

it('resumes after kill -9 and after Ctrl-C, with no orphan and no time lost to the gap', async () => {
  const dataDir = temporaryFolder();
  let server = await serve(dataDir);
  await server.client.train(counting('before', { steps: 5 })).result();
  for (const signal of ['SIGKILL', 'SIGINT'] as const) {
    const request = scripted('resume', { how: 'spin' }, { name: signal, timeLimitSeconds: 500 });
    const submitted = Date.now();
    const { jobId, pid } = await untilWorking(server.client.train(request));
    if (signal === 'SIGINT') process.kill(pid, signal);
    await server.kill(signal);
    const secondsAlive = (Date.now() - submitted) / 1000;
    await untilGone(pid);
    await sleep(500);

    server = await serve(dataDir);
    const { events } = await drain(server.client.watchJob(jobId));
    expect(events.map(({ sequence }) => sequence)).toEqual(events.map((_, i) => i + 1));
    expect(statesOf(events)).toEqual(['QUEUED', 'RUNNING', 'QUEUED', 'RUNNING', 'SUCCEEDED']);
    expect(events.some(({ warning }) => warning)).toBe(signal === 'SIGKILL');
    const { restored, deadline } = events.at(-2).result.model.summary.details;
    expect(restored).toBe('half way');
    const resumed = events.findLast(({ state }) => state === 'JOB_STATE_RUNNING').time;
    expect((deadline - new Date(resumed).getTime()) / 1000).toBeGreaterThanOrEqual(500 - secondsAlive);
    expect([await predicted(server.client, signal), await predicted(server.client, 'before')]).toEqual([7, 5]);
  }
});

it('lets two commands share a folder, each running and cancelling only its own jobs', async () => {
  const options = { dataDir: temporaryFolder(), plugin: PLUGINS, embedded: true };
  const [first, second] = await Promise.all([startTestServer(options), startTestServer(options)]);
  onTestFinished(() => second.close());
  const path = join(options.dataDir, 'go');
  const [left, kept] = await Promise.all(
    [first, second].map(({ client }) => untilWorking(client.train(scripted('wait', { path })))),
  );
  await first.close();
  await untilGone(left.pid);
  expect((await second.client.getJob(left.jobId)).state).toBe('JOB_STATE_CANCELLED');
  writeFileSync(path, '');
  expect((await second.client.watchJob(kept.jobId).result()).model.version).toBe(1);
  expect((await second.client.getJob(kept.jobId)).attempts).toBe(1);
});

it("leaves a stopped server's job alone until a command watches it", async () => {
  const options = { dataDir: temporaryFolder(), plugin: PLUGINS };
  const api = await startTestServer({ ...options, role: 'api' });
  const jobId = await api.client.train(counting('waiting')).id();
  await api.close();
  const command = await startTestServer({ ...options, embedded: true });
  onTestFinished(() => command.close());
  await command.client.train(counting('own')).result();
  expect((await command.client.getJob(jobId)).state).toBe('JOB_STATE_QUEUED');
  expect((await command.client.watchJob(jobId).result()).model.name).toBe('waiting');
});
