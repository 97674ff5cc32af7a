// The one suite that every database and every kind of artifact storage must pass.
import { createHash } from 'node:crypto';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { configureLimits } from '../../../models/support/limits.js';
import { encodePlainData } from '../../../models/support/plain-data.js';
import { backUp, restore } from '../../../server/store/backup.js';
import { cleanUp } from '../../../server/store/clean-up.js';
import { JobAttempts, MOST_LOSSES, StaleAttempt } from '../../../server/store/job-attempts.js';
import { JobStore } from '../../../server/store/jobs.js';
import { writeModelArtifact } from '../../../server/store/model-records.js';
import { newId } from '../../../server/store/names.js';
import { openStore, type StoreSettings } from '../../../server/store/store.js';
import { SubtaskStore } from '../../../server/store/subtasks.js';
import { temporaryFolder } from './folders.js';

const HOUR_MS = 3_600_000;
const anybody = (workerId) => ({ workerId, hasGpu: false, ownJobsOnly: false });
const warning = (message) => ({ kind: 'warning', message });
const versionsOf = (page) => page.items.map(({ name, version }) => `${name}@${version}`);

export function predictorOf(weight) {
  const signature = { problem: {}, inputs: [], outputs: [] };
  const state = { weights: new Float32Array([weight]) };
  return {
    task: 't',
    estimator: 'e',
    format: 1,
    hyperparameters: {},
    signature,
    state,
    summary: { metrics: { r2: NaN } },
  };
}

function jobOf(changes = {}) {
  const plan = { routine: 'train', input: {}, produces: 'model', seed: 0 };
  return { id: newId(), kind: 'train', name: 'm', plan, needsGpu: false, datasets: [], ...changes };
}

function subtaskOf(changes = {}) {
  const plan = { routine: 'r', input: { bytes: new Uint8Array([1]) }, checkpointKey: 'k', seed: 0, deadline: Infinity };
  return { id: newId(), plan, threads: 1, gpus: 0, ...changes };
}

/** `freshSettings` names an empty store each time it is called. */
export function storeSuite(title: string, freshSettings: () => Promise<StoreSettings>): void {
  describe(title, () => {
    const opened = [];
    let settings: StoreSettings;
    let store: Awaited<ReturnType<typeof open>>;

    async function open(where = settings) {
      const opening = await openStore(where);
      opened.push(opening);
      const storage = { ...opening, extensions: [] };
      return {
        ...opening,
        jobs: new JobStore(storage),
        attempts: new JobAttempts(storage),
        subtasks: new SubtaskStore(storage),
      };
    }

    async function addDataset(content, name) {
      const { key, sha256, sizeBytes } = await store.blobs.put('datasets', content);
      return store.datasets.add({ blob: key, sha256, sizeBytes, description: { rowCount: 1, columns: [] } }, name);
    }

    async function runningJob(changes) {
      await store.jobs.create(jobOf(changes));
      return store.attempts.claim(anybody('a'));
    }

    const keysIn = async (folder) => (await store.blobs.storage.list(folder)).map(({ key }) => key).sort();
    const bodiesOf = async (id) =>
      (await store.jobs.eventsAfter(id, 0)).map(({ body }) => body.state ?? body.message ?? body.kind);

    beforeEach(async () => {
      settings = await freshSettings();
      store = await open();
    });

    afterEach(async () => {
      vi.useRealTimers();
      configureLimits({});
      for (const each of opened.splice(0)) await each.close();
    });

    it('migrates once when replicas start together, and refuses a newer database', async () => {
      const empty = await freshSettings();
      const replicas = await Promise.all([open(empty), open(empty), open(empty), open(empty)]);
      await replicas[0].models.save('m', predictorOf(1));
      expect((await replicas[3].models.get('m')).version).toBe(1);
      await replicas[0].database.queries.insertInto('migrations').values({ name: 'from-the-future' }).execute();
      await expect(openStore(empty)).rejects.toThrow(/newer release/);
    });

    it('stores blobs of any size with their SHA-256, and notices damage', async () => {
      const value = { large: new Float64Array(1_200_000).map((_, i) => i), small: [new Uint8Array(3), 'é'] };
      const { key, sha256 } = await store.blobs.put('models', value);
      const encoded = encodePlainData(value);
      expect(sha256).toBe(createHash('sha256').update(encoded).digest('hex'));
      expect(Buffer.compare(encodePlainData(await store.blobs.get(key)), encoded)).toBe(0);

      const small = await store.blobs.put('models', { weights: new Float32Array(100) });
      const bytes = await store.blobs.storage.read(small.key);
      for (const broken of [bytes.subarray(0, -1), bytes.subarray(0, 5), Uint8Array.from(bytes).fill(1, 200, 201)]) {
        await store.blobs.storage.write(small.key, [broken], false);
        await expect(store.blobs.get(small.key)).rejects.toMatchObject({ kind: 'corrupt-data' });
      }
      await store.blobs.discardFolder('models');
      await expect(store.blobs.get(key)).rejects.toThrow(/is missing/);
    });

    it('shows nothing of a write that fails half way', async () => {
      function* failing() {
        yield new Uint8Array(1000);
        throw new Error('cut off');
      }
      await expect(store.blobs.storage.write('models/x', failing(), true)).rejects.toThrow();
      expect(await keysIn('models')).toEqual([]);
    });

    it('numbers versions without gaps across replicas, and never uses a number again', async () => {
      const other = await open();
      const saved = await Promise.all(
        [1, 2, 3, 4, 5, 6].map((n) => (n % 2 ? store : other).models.save('m', predictorOf(n))),
      );
      expect(saved.map(({ version }) => version).sort()).toEqual([1, 2, 3, 4, 5, 6]);
      expect(await store.models.load(`m@${saved[2].version}`)).toEqual(predictorOf(3));
      expect(await store.models.delete('m@6')).toEqual([6]);
      expect((await store.models.get('m')).version).toBe(5);
      expect(await store.models.delete('m')).toEqual([1, 2, 3, 4, 5]);
      expect(await keysIn('models')).toEqual([]);
      await expect(store.models.get('m')).rejects.toMatchObject({ kind: 'not-found' });
      expect((await store.models.save('m', predictorOf(7))).version).toBe(7);
    });

    it('makes one version for one request id', async () => {
      const saved = await Promise.all(
        [1, 2, 3].map(() => store.models.save('m', predictorOf(1), { requestId: "a'\0b" })),
      );
      expect(saved.map(({ version }) => version)).toEqual([1, 1, 1]);
      expect(await keysIn('models')).toEqual([saved[0].blob]);
    });

    it('keeps weighted aliases, and the versions behind them', async () => {
      for (const weight of [1, 2, 3]) await store.models.save('__proto__', predictorOf(weight));
      const targets = [
        { version: 2, weight: 0.9 },
        { version: 1, weight: 0.1 },
      ];
      await store.models.setAlias('__proto__', 'prod', targets.toReversed());
      expect(await store.models.get('__proto__@prod')).toMatchObject({
        version: 2,
        aliases: [{ name: 'prod', targets }],
      });
      await expect(store.models.setAlias('__proto__', 'prod', [{ version: 9, weight: 1 }])).rejects.toThrow(
        /no version 9/,
      );
      await expect(store.models.delete('__proto__@1')).rejects.toMatchObject({ kind: 'failed-precondition' });
      expect((await store.models.routes('__proto__')).aliases).toEqual([{ name: 'prod', targets }]);
      await store.models.deleteAlias('__proto__', 'prod');
      await expect(store.models.get('__proto__@prod')).rejects.toThrow(/no alias "prod"/);
    });

    it('tells one replica of what another changed', async () => {
      const other = await open();
      await store.models.save('m', predictorOf(1));
      await other.models.changes.check();
      let aliases = [];
      other.models.changes.listen(async () => ({ aliases } = await other.models.routes('m').catch(() => ({}))));
      await store.models.setAlias('m', 'prod', [{ version: 1, weight: 1 }]);
      await vi.waitFor(() => expect(aliases).toHaveLength(1), 60_000);
    });

    it('lists in pages', async () => {
      for (const name of ['b', 'a', 'c', 'b', 'b']) await store.models.save(name, predictorOf(0));
      const first = await store.models.list({ pageSize: 2 });
      expect(versionsOf(first)).toEqual(['a@1', 'b@3']);
      expect(await store.models.list({ pageToken: first.nextPageToken })).toMatchObject({
        items: [{ name: 'c' }],
        nextPageToken: '',
      });
      const { nextPageToken } = await store.models.list({ name: 'b', pageSize: 1 });
      expect(versionsOf(await store.models.list({ name: 'b', pageToken: nextPageToken }))).toEqual(['b@2', 'b@1']);
      await expect(store.jobs.list({ pageToken: 'AAAA' })).rejects.toThrow(/^page_token/);

      for (const content of [1, 2, 3]) await addDataset(content);
      const page = await store.datasets.list({ pageSize: 2 });
      const rest = await store.datasets.list({ pageToken: page.nextPageToken });
      expect([...page.items, ...rest.items]).toEqual((await store.datasets.list()).items);
      expect(rest.items).toHaveLength(1);
    });

    it('finds data sets by content, moves their names, and repairs one that is uploaded again', async () => {
      const first = await addDataset('one', 'sales');
      await store.blobs.storage.write(first.blob, [new Uint8Array(9)], false);
      expect(await addDataset('one')).toEqual(first);
      expect(await store.blobs.get(first.blob)).toBe('one');
      const second = await addDataset('two', 'sales');
      expect((await store.datasets.get('sales')).id).toBe(second.id);
      expect((await store.datasets.get(first.id)).name).toBeUndefined();
      expect(await keysIn('datasets')).toHaveLength(2);
      await expect(store.datasets.get('a\0b')).rejects.toMatchObject({ kind: 'not-found' });
    });

    it('keeps a data set while a job needs it', async () => {
      const job = await store.jobs.create(jobOf({ datasets: [await addDataset('one', 'sales')] }));
      await expect(store.datasets.delete('sales')).rejects.toThrow(job.id);
      await store.jobs.cancel(job.id);
      await store.datasets.delete('sales');
      expect(await keysIn('datasets')).toEqual([]);
    });

    it('makes one job for one request id, and bounds the queue', async () => {
      const other = await open();
      const jobs = await Promise.all([store, other, store].map(({ jobs }) => jobs.create(jobOf({ requestId: 'r' }))));
      expect(new Set(jobs.map(({ id }) => id)).size).toBe(1);
      configureLimits({ 'max-queued-jobs': 2 });
      const outcomes = await Promise.allSettled([store, other, store].map(({ jobs }) => jobs.create(jobOf())));
      expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
      expect(outcomes.find(({ reason }) => reason).reason.message).toContain('--max-queued-jobs');
    });

    it('gives each job to one worker, and only to one that may run it', async () => {
      const other = await open();
      const [gpu, reserved] = [jobOf({ needsGpu: true }), jobOf({ reservedFor: 'mine' })];
      const plain = [jobOf(), jobOf(), jobOf()];
      for (const job of [gpu, reserved, ...plain]) await store.jobs.create(job);
      const claims = await Promise.all(
        [store, other, store, other, store].map(({ attempts }, i) => attempts.claim(anybody(`w${i}`))),
      );
      expect(claims.flatMap((claim) => claim?.id ?? []).sort()).toEqual(plain.map(({ id }) => id));
      expect((await store.attempts.claim({ ...anybody('mine'), hasGpu: true, ownJobsOnly: true })).id).toBe(
        reserved.id,
      );
      expect((await store.attempts.claim({ ...anybody('g'), hasGpu: true })).id).toBe(gpu.id);
    });

    it('lets a stale attempt write nothing, and resumes the next from its checkpoint', async () => {
      const stale = await runningJob();
      await store.attempts.saveCheckpoint(stale, 'jobs/x/first');
      await store.attempts.recordUsedSeconds(stale, 12.5);
      await store.attempts.release(stale, 'its worker stopped');
      const fresh = await store.attempts.claim(anybody('b'));
      expect(fresh).toMatchObject({ attempt: 2, checkpoint: 'jobs/x/first', usedSeconds: 12.5 });

      const artifact = await writeModelArtifact(store.blobs, predictorOf(1));
      for (const write of [
        () => store.attempts.finish(stale, { artifact }),
        () => store.attempts.append(stale, fresh.job.lastSequence, [warning('stale')]),
        () => store.attempts.saveCheckpoint(stale, 'jobs/x/stale'),
        () => store.attempts.saveOffer(stale, artifact),
        () => store.attempts.release(stale),
        () => store.subtasks.add(stale, [subtaskOf()]),
      ]) {
        await expect(write()).rejects.toBeInstanceOf(StaleAttempt);
      }
      expect((await store.models.list()).items).toEqual([]);

      await store.attempts.finish(fresh, { artifact });
      await expect(store.attempts.finish(fresh, { artifact })).rejects.toBeInstanceOf(StaleAttempt);
      expect(await store.models.get('m')).toMatchObject({ version: 1, jobId: fresh.id });
      const resumed = 'the job will resume: its worker stopped';
      expect(await bodiesOf(fresh.id)).toEqual([
        'queued',
        'running',
        resumed,
        'queued',
        'running',
        'result',
        'succeeded',
      ]);
    });

    it('ends a job once when a cancel races its result', async () => {
      const other = await open();
      for (let round = 0; round < 4; round++) {
        const claim = await runningJob({ name: `m${round}` });
        const artifact = await writeModelArtifact(store.blobs, predictorOf(1));
        const racers = [() => store.attempts.finish(claim, { artifact }), () => other.jobs.cancel(claim.id)];
        await Promise.allSettled((round % 2 ? racers : racers.toReversed()).map((racer) => racer()));
        const published = (await store.models.list()).items.some(({ jobId }) => jobId === claim.id);
        expect((await bodiesOf(claim.id)).slice(2)).toEqual(published ? ['result', 'succeeded'] : ['cancelled']);
      }
    });

    it('stores a repeated batch of events once', async () => {
      const claim = await runningJob();
      for (let tries = 0; tries < 2; tries++)
        expect(await store.attempts.append(claim, 2, [warning('a'), warning('b')])).toBe(4);
      expect(await bodiesOf(claim.id)).toEqual(['queued', 'running', 'a', 'b']);
    });

    it('gives up a job that keeps losing its worker with no progress', async () => {
      let claim = await runningJob();
      let claims = 0;
      for (; claim; claim = await store.attempts.claim(anybody('a'))) {
        if (++claims === 3) await store.attempts.saveCheckpoint(claim, 'jobs/x/progress');
        await store.attempts.release(claim, 'lost');
      }
      expect(claims).toBe(2 + MOST_LOSSES);
      expect((await store.jobs.list()).items[0]).toMatchObject({
        state: 'failed',
        error: { message: expect.stringContaining('given up') },
      });
    });

    it('moves a subtask between workers with its checkpoint and an unbroken line of messages', async () => {
      const job = await runningJob();
      const [wide, narrow] = [subtaskOf({ threads: 4 }), subtaskOf()];
      await store.subtasks.add(job, [wide, narrow]);
      expect(await store.subtasks.waitingJobs(anybody('b'))).toEqual([job.id]);
      const racing = await Promise.all(
        ['b', 'c', 'd'].map((worker) => store.subtasks.claim(job.id, worker, { threads: 2 })),
      );
      const [stale, ...others] = racing.filter(Boolean);
      expect([stale.id, others]).toEqual([narrow.id, []]);
      await store.subtasks.append(stale, 0, [warning('a')]);
      await store.subtasks.saveCheckpoint(stale, 'jobs/x/half');
      await store.subtasks.release(stale, 'lost');

      const fresh = await store.subtasks.claim(job.id, 'c', { threads: 1 });
      expect(fresh).toMatchObject({ id: narrow.id, checkpoint: 'jobs/x/half', lastSequence: 1 });
      await expect(store.subtasks.finish(stale, { kind: 'output' })).rejects.toBeInstanceOf(StaleAttempt);
      await store.subtasks.finish(fresh, { kind: 'output' });
      const messages = await store.subtasks.messagesFor(job);
      expect(messages.map(({ sequence, body }) => [sequence, body.kind])).toEqual([
        [1, 'warning'],
        [2, 'output'],
      ]);
      await store.subtasks.acknowledge(job.id, messages.slice(0, 1));
      expect(await store.subtasks.messagesFor(job)).toEqual(messages.slice(1));

      const last = await store.subtasks.claim(job.id, 'b', {});
      await store.jobs.cancel(job.id);
      await expect(store.subtasks.append(last, 0, [warning('late')])).rejects.toBeInstanceOf(StaleAttempt);
    });

    it('cleans up only what nothing needs', async () => {
      const model = await store.models.save('m', predictorOf(1));
      const [named, inUse] = [await addDataset(1, 'named'), await addDataset(2), await addDataset(3)];
      const ended = await store.jobs.cancel((await store.jobs.create(jobOf())).id);
      const running = await runningJob({ datasets: [inUse] });
      const offer = await writeModelArtifact(store.blobs, predictorOf(2));
      await store.attempts.saveOffer(running, offer);
      const checkpoint = await store.blobs.put(`jobs/${running.id}`, 1);
      for (const folder of ['models', 'datasets', `jobs/${ended.id}`]) await store.blobs.put(folder, 'left over');
      const options = { jobDays: 1 / 24, datasetDays: 1 / 24 };
      expect(await cleanUp(store, options)).toEqual({ jobs: 0, datasets: 0, leftovers: 0, bytes: 0 });

      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * HOUR_MS });
      expect(await cleanUp(store, { ...options, dryRun: true })).toMatchObject({ jobs: 1, datasets: 1, leftovers: 3 });
      expect(await cleanUp(store, options)).toMatchObject({ jobs: 1, datasets: 1, leftovers: 3 });
      expect(await keysIn('models')).toEqual([model.blob, offer.blob]);
      expect(await keysIn('datasets')).toEqual([named.blob, inUse.blob]);
      expect(await keysIn('jobs')).toEqual([checkpoint.key]);
      expect((await store.jobs.list()).items.map(({ id }) => id)).toEqual([running.id]);
    });

    it("takes in a laptop's backup, and gives it back", async () => {
      const target = settings;
      store = await open({ dataDir: temporaryFolder() });
      for (const weight of [1, 2, 3]) await store.models.save('m', predictorOf(weight));
      await store.models.delete('m@3');
      await store.models.setAlias('m', 'prod', [{ version: 1, weight: 1 }]);
      const dataset = await addDataset('rows', 'sales');
      const job = await runningJob({ datasets: [dataset] });
      await store.attempts.append(
        job,
        2,
        Array.from({ length: 2100 }, (_, i) => warning(`w${i}`)),
      );
      await store.attempts.saveCheckpoint(job, (await store.blobs.put(`jobs/${job.id}`, 'half way')).key);

      const [out, back, laptop] = [temporaryFolder(), temporaryFolder(), { dataDir: temporaryFolder() }];
      const summary = await backUp(store, out);
      await expect(backUp(store, out)).rejects.toMatchObject({ kind: 'already-exists' });
      await expect(restore(target, back)).rejects.toThrow(/no finished backup/);
      expect(await restore(target, out)).toEqual(summary);
      await expect(restore(target, out)).rejects.toThrow(/needs an empty store/);
      await backUp(await open(target), back);
      await restore(laptop, back);

      for (const copy of [await open(target), await open(laptop)]) {
        expect(await copy.models.list({ name: 'm' })).toEqual(await store.models.list({ name: 'm' }));
        expect(await copy.models.load('m@prod')).toEqual(predictorOf(1));
        expect((await copy.models.save('m', predictorOf(4))).version).toBe(4);
        expect(await copy.blobs.get((await copy.datasets.get('sales')).blob)).toBe('rows');
        expect(await copy.jobs.eventsAfter(job.id, 1900)).toEqual(await store.jobs.eventsAfter(job.id, 1900));
        await copy.attempts.release(job, 'lost');
        expect(await copy.blobs.get((await copy.attempts.claim(anybody('b'))).checkpoint)).toBe('half way');
      }
    });
  });
}
