import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { rowsOfTable, tableFromRows } from '../../../clients/typescript/index.js';
import { readShared, shareWeights } from '../../../models/pretrained/backbone.js';
import { killAt } from '../../../server/jobs/worker/host.js';
import { JobClock } from '../../../server/jobs/worker/job-clock.js';
import { backUp, restore } from '../../../server/store/backup.js';
import { cleanUp } from '../../../server/store/clean-up.js';
import { openStore } from '../../../server/store/store.js';
import { startCommand } from '../../support/command-line.js';
import { COMMIT, hubFiles, safetensors, startHub } from '../../support/hub.js';
import { spawnTestServer, temporaryFolder } from '../../support/server.js';

const TERMS = 50_000;
const NODE_OPTIONS = `--import=${new URL('sum-architecture.mjs', import.meta.url)}`;
const files = {
  'config.json': Buffer.from('{"model_type": "sum"}'),
  'model.safetensors': safetensors({ terms: { shape: [TERMS], data: new Float32Array(TERMS).fill(1) } }),
};
const entry = {
  name: 'tiny',
  description: '',
  licence: 'MIT',
  repository: 'acme/tiny',
  commit: COMMIT,
  files: hubFiles(files),
};
const table = tableFromRows(Array.from({ length: 30 }, (_, x) => ({ x, y: x / 3 })));
const folder = temporaryFolder();
const inside = (name) => join(folder.path, name);
const bytesUnder = (path) =>
  readdirSync(path, { recursive: true })
    .map((name) => statSync(join(path, name)))
    .reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);

afterAll(() => folder.remove());

describe('weights in a store', () => {
  const modelOn = (weights) => ({
    task: 't',
    estimator: 'e',
    format: 1,
    hyperparameters: {},
    signature: {},
    state: weights,
  });

  it('stay while a model or a job refers to them, through clean-up and a backup', async () => {
    const store = await openStore({ dataDir: inside('store') });
    const stored = async () => (await store.blobs.storage.list('weights')).length;
    const weights = shareWeights([Float32Array.of(1, 2)]);
    for (const name of ['a', 'b']) await store.models.save(name, modelOn(weights));
    await store.models.delete('a');
    await cleanUp(store);
    expect(await stored()).toBe(1);

    await backUp(store, inside('backup'));
    await restore({ dataDir: inside('restored') }, inside('backup'));
    const restored = await openStore({ dataDir: inside('restored') });
    await cleanUp(restored);
    expect(await restored.blobs.storage.list('weights')).toHaveLength(1);
    const [first, second] = await Promise.all([restored.models.load('b'), store.models.load('b')]);
    expect(readShared(first.state)).toEqual([Float32Array.of(1, 2)]);
    expect(first.state.bytes).toBe(second.state.bytes);
    await restored.close();

    await store.blobs.put('jobs/running', { checkpoint: weights });
    await store.models.delete('b');
    expect(await stored()).toBe(1);
    await store.blobs.discardFolder('jobs/running');
    expect((await cleanUp(store, { dryRun: true })).leftovers).toBe(1);
    await cleanUp(store);
    expect(await stored()).toBe(0);

    const forged = { ...shareWeights([Float32Array.of(3)]), sha256: weights.sha256 };
    await expect(store.models.save('c', modelOn(forged))).rejects.toThrow(/do not match their hash/);
    await store.close();
  });
});

describe("a job's clock", () => {
  it('puts off the kill for as long as it stands still', async () => {
    vi.useFakeTimers();
    try {
      const [clock, child] = [new JobClock(), { kill: vi.fn() }];
      clock.setRunning(true);
      void killAt(child, () => Date.now() + 1000 - clock.elapsedMs, 'overdue', new Promise(() => {}));
      for (const [running, ms] of [
        [true, 400],
        [false, 5000],
        [true, 599],
      ]) {
        clock.setRunning(running);
        vi.advanceTimersByTime(ms);
      }
      expect(child.kill).not.toHaveBeenCalled();
      vi.advanceTimersByTime(1);
      expect(child.kill).toHaveBeenCalledWith('overdue');
    } finally {
      vi.useRealTimers();
    }
  });
});

describe('pretrained models on a server', () => {
  let hub: Awaited<ReturnType<typeof startHub>>;
  const env = (cache) => ({ ...hub.env(inside(cache)), NODE_OPTIONS, TEST_ENTRY: JSON.stringify(entry) });
  const serve = (name, options) =>
    spawnTestServer({ dataDir: inside(name), inferenceWorkers: 0, jobSlots: 2, ...options }, {}, env(`${name}-cache`));
  const sumOf = async ({ client }, model) => rowsOfTable((await client.predict({ model, table })).table)[0].sum;

  async function train({ client }, name, request = {}) {
    const job = client.train({ name, estimator: 'sum', problem: { targets: ['y'] }, data: { table }, ...request });
    const events = [];
    for await (const event of job) events.push(event);
    const warnings = events.flatMap(({ warning }) => warning || []);
    return { model: await client.getModel(name), warnings, sources: events.map(({ step }) => step?.source) };
  }

  beforeAll(async () => {
    hub = await startHub({ 'acme/tiny': { ...files, 'pytorch_model.bin': Buffer.alloc(9) } });
  });
  afterAll(() => hub.close());

  it('are fetched once, off the clock, stored once, and exported whole', async () => {
    const online = await serve('online');
    const offline = await serve('offline', { pretrained: 'off' });
    try {
      hub.faults.send = (bytes, response) => setTimeout(() => response.end(bytes), 2000);
      const submitTime = Date.now();
      const jobs = await Promise.all(['a', 'b'].map((name) => train(online, name, { timeLimitSeconds: 600 })));
      hub.faults.send = undefined;
      expect(hub.downloads.map(({ path }) => path)).toEqual(Object.keys(files));
      expect(jobs.flatMap(({ sources }) => sources)).toContain('downloading tiny');
      const moved = Math.max(...jobs.map(({ model }) => model.summary.details.deadline)) - 600_000;
      expect(moved).toBeGreaterThanOrEqual(submitTime + 2000);
      expect(await sumOf(online, 'a')).toBe(2 * TERMS);

      const cli = (...words) => startCommand(words, undefined, env('client-cache')).ended;
      expect((await cli('import', 'base', 'hf://acme/tiny', '--server', online.address)).stderr).toMatch(
        /^downloading/,
      );
      expect(hub.downloads.map(({ path }) => path)).not.toContain('pytorch_model.bin');
      for (let i = 0; i < 3; i++) await train(online, 'c', { hyperparameters: { backbone: 'base' } });
      await online.client.deleteModel('base');
      expect(bytesUnder(inside('online/artifacts'))).toBeLessThan(1.1 * 4 * TERMS);

      const asked = hub.downloads.length;
      expect((await train(offline, 'plain')).warnings).toEqual([
        expect.stringMatching(/^training without the pretrained "tiny": .*--pretrained is off; "fitserve pull tiny"/),
      ]);
      await online.client.exportModel('c', inside('c.fitserve'));
      expect(statSync(inside('c.fitserve')).size).toBeLessThan(1.1 * 4 * TERMS);
      await offline.client.importModel('c', inside('c.fitserve'));
      expect(await sumOf(offline, 'c')).toBe(2 * TERMS);

      const pulled = await cli('pull', 'tiny', '--data-dir', offline.dataDir);
      expect(pulled.stdout).toBe('tiny is in the store (acme/tiny, MIT)\n');
      expect((await train(offline, 'plain')).warnings).toEqual([]);
      expect(await sumOf(offline, 'plain')).toBe(2 * TERMS);
      expect(hub.downloads).toHaveLength(asked);
    } finally {
      await Promise.all([online.close(), offline.close()]);
    }
  });
});
