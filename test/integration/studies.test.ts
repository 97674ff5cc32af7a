import { afterAll, expect, it } from 'vitest';
import { startClusterServices } from '../../bench/support/cluster-services.js';
import { StudyService } from '../../server/jobs/studies/study-service.js';
import { openStore } from '../../server/store/store.js';
import { temporaryFolder } from '../support/server.js';

const services = await startClusterServices(['postgres']);
const folder = temporaryFolder();
const options = { dataDir: folder.path, databaseUrl: services.env.FITSERVE_DATABASE_URL };
const stores = [await openStore(options), await openStore(options)];

afterAll(async () => {
  for (const store of stores) await store.close();
  await services.close();
  folder.remove();
});

it('counts each trial once on PostgreSQL when two replicas get every call at the same time', async () => {
  const replicas = stores.map(({ database }) => new StudyService(database));
  const onBoth = (call) => Promise.all(replicas.map(call));
  const search = { space: { x: { type: 'float', low: 0, high: 1 } }, searcher: 'tpe', trials: 60 };
  await onBoth((replica) => replica.create({ name: 'shared', search, seed: 0, extend: true, requestId: 'one' }));
  const told = [];
  const work = async (worker) => {
    for (let turn = 0; ; turn++) {
      const [trial, again] = await onBoth((replica) => replica.ask('shared', `${worker}-${turn}`, (answer) => answer));
      if (typeof trial === 'string') return;
      expect(again.number).toBe(trial.number);
      const result = { study: 'shared', trial: trial.number, score: trial.parameters.x, metrics: {} };
      await onBoth((replica) => replica.tell(result, () => {}));
      told.push([result.trial, result.score]);
    }
  };
  await Promise.all([0, 1, 2, 3].map(work));
  const { trials } = await new StudyService(stores[0].database).get('shared', false, ({ study }) => study);
  expect(trials.map(({ number, score }) => [number, score])).toEqual(told.sort(([a], [b]) => a - b));
  expect((await replicas[1].list({})).items[0].summary).toMatchObject({ finished: true, counts: { completed: 60 } });
  await replicas[0].delete('shared');
  await expect(replicas[1].ask('shared', '', () => {})).rejects.toMatchObject({ kind: 'not-found' });
});
