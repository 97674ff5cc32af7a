import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { StudyService } from '../../../server/jobs/studies/study-service.js';
import { openStore } from '../../../server/store/store.js';
import { unit } from './support.js';

const dataDir = mkdtempSync(join(tmpdir(), 'fitserve-studies-'));
const stores = [await openStore({ dataDir }), await openStore({ dataDir })];
const [one, other] = stores.map(({ database }) => new StudyService(database));

afterEach(() => vi.useRealTimers());
afterAll(async () => {
  for (const store of stores) await store.close();
  rmSync(dataDir, { recursive: true });
});

const create = (name, search, rest) =>
  one.create({ name, seed: 0, search: { space: { x: unit }, searcher: 'random', ...search }, ...rest });
const ask = (replica, study, id = '') => replica.ask(study, id, (answer) => structuredClone(answer));
const report = (replica, study, trial, step, score, rest) =>
  replica.report({ study, trial, step, score, metrics: {}, ...rest }, ({ verdict }) => verdict);
const tell = (replica, study, trial, rest) =>
  replica.tell({ study, trial, metrics: {}, ...rest }, ({ state, score }) => [state, score]);
const look = (replica, name) => replica.get(name, true, ({ study }) => study);
const later = (seconds) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 1000 * seconds });

describe('ask and tell on two replicas', () => {
  it('counts each trial once when every call is sent to both at the same time', async () => {
    await create('twice', { trials: 40, searcher: 'tpe' });
    const told = new Map();
    const work = async (worker) => {
      for (let turn = 0; ; turn++) {
        const [trial, again] = await Promise.all(
          [one, other].map((replica) => ask(replica, 'twice', `${worker}-${turn}`)),
        );
        if (typeof trial === 'string') return;
        expect([again.number, told.has(trial.number)]).toEqual([trial.number, false]);
        told.set(trial.number, trial.parameters.x);
        await Promise.all(
          [one, other].map((replica) => tell(replica, 'twice', trial.number, { score: trial.parameters.x })),
        );
      }
    };
    await Promise.all([0, 1, 2, 3].map(work));
    const { trials, counts } = await look(new StudyService(stores[0].database), 'twice');
    expect(new Map(trials.map(({ number, score }) => [number, score]))).toEqual(told);
    expect([counts.completed, new Set(told.values()).size]).toEqual([40, 40]);
  });

  it('keeps the first tell, and lets it amend the last report', async () => {
    await create('amend', { maxResource: 1 });
    await ask(one, 'amend');
    expect(await report(other, 'amend', 0, 1, 5)).toBe('stop');
    expect(await tell(one, 'amend', 0, { score: 4 })).toEqual(['completed', 4]);
    expect(await tell(other, 'amend', 0, { score: 3 })).toEqual(['completed', 4]);
  });

  it('hands a paused trial on with its checkpoint, and tells its old worker to pause again', async () => {
    await create('paused', { maxResource: 9, schedulerOptions: { form: 'promotion' } });
    for (const trial of [0, 1, 2]) {
      await ask(one, 'paused');
      expect(await report(one, 'paused', trial, 1, trial, { checkpoint: `at-${trial}`, requestId: `r${trial}` })).toBe(
        'pause',
      );
    }
    expect(await ask(other, 'paused')).toMatchObject({ number: 0, resource: 1, checkpoint: 'at-0', state: 'running' });
    expect(await report(one, 'paused', 0, 1, 0, { requestId: 'r0' })).toBe('pause');
    expect(await report(one, 'paused', 0, 1, 0)).toBe('continue');
    expect((await look(other, 'paused')).trials[0].curve).toHaveLength(1);
  });

  it('reads the objective and the resource from named metrics', async () => {
    await create('named', { objective: 'accuracy', maximize: true, resource: 'epoch' });
    await ask(one, 'named');
    await report(one, 'named', 0, undefined, undefined, { metrics: { epoch: 1, loss: 2 } });
    await report(one, 'named', 0, undefined, undefined, { metrics: { epoch: 2, accuracy: 0.9 } });
    await expect(report(one, 'named', 0, undefined, 1)).rejects.toThrow(/step: must be set, or "epoch"/);
    expect(await tell(one, 'named', 0)).toEqual(['completed', 0.9]);
    expect((await look(other, 'named')).best.curve.map(({ resource, score }) => [resource, score])).toEqual([
      [1, undefined],
      [2, 0.9],
    ]);
  });

  it('fails a silent trial, but not one that gives signs of life', async () => {
    await create('silent', { trials: 2 }, { silenceSeconds: 100 });
    for (const _ of [0, 1]) await ask(one, 'silent');
    later(70);
    await report(one, 'silent', 0);
    later(70);
    expect(await ask(new StudyService(stores[0].database), 'silent')).toBe('wait');
    expect((await look(other, 'silent')).trials.map(({ state }) => state)).toEqual(['running', 'failed']);
    expect(await tell(one, 'silent', 1, { score: 1 })).toEqual(['failed', undefined]);
  });

  it('keeps to its limits on parallel trials, failures and time', async () => {
    await create('limits', { parallelTrials: 1, maxFailures: 1 }, { timeLimitSeconds: 60 });
    await ask(one, 'limits');
    expect(await ask(one, 'limits')).toBe('wait');
    expect(await tell(one, 'limits', 0, { score: Number.NaN })).toEqual(['failed', undefined]);
    await ask(one, 'limits');
    await tell(one, 'limits', 1, { error: 'no memory' });
    await expect(ask(other, 'limits')).rejects.toThrow(/2 trials failed.*no memory/);
    await create('limits', {}, { timeLimitSeconds: 60, extend: true });
    await ask(one, 'limits');
    later(61);
    expect(await report(one, 'limits', 2, 1, 0.5)).toBe('stop');
    expect(await ask(one, 'limits')).toBe('finished');
  });

  it('joins, extends once for each request, and starts afresh after a deletion', async () => {
    await create('again', { trials: 1 });
    await ask(one, 'again');
    await create('again', { trials: 5 });
    expect(await ask(other, 'again')).toBe('wait');
    for (const _ of [0, 1]) {
      await create('again', { trials: 2 }, { extend: true, requestId: 'more' });
      await ask(one, 'again');
    }
    expect((await look(other, 'again')).definition.trials).toBe(3);
    await expect(create('again', { space: { y: unit } })).rejects.toMatchObject({ kind: 'failed-precondition' });
    await one.delete('again');
    await expect(ask(one, 'again')).rejects.toMatchObject({ kind: 'not-found' });
    await create('again', { space: { y: unit } });
    expect(await ask(other, 'again')).toMatchObject({ number: 0, parameters: { y: expect.any(Number) } });
  });

  it('stores nothing of a refused request', async () => {
    await expect(create('bad', { space: { x: { ...unit, log: true } } })).rejects.toThrow(/search.space.x: a log/);
    expect((await one.list({})).items.map(({ name }) => name)).not.toContain('bad');
    await create('bad', {});
    await expect(tell(one, 'bad', 3, { score: 1 })).rejects.toThrow(/has no trials yet, got 3/);
  });
});
