// What each version wrote, with `npm run fixtures:renew`, must open in every later one.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readArchive } from '../../models/interop/read-archive.js';
import '../../models/built-ins.js';
import { listEstimators } from '../../models/core/registry.js';
import { startTestServer, type TestServer, temporaryFolder } from '../support/server.js';

const FIXTURES = join(import.meta.dirname, '../fixtures/compatibility');
const VERSIONS = readdirSync(FIXTURES).filter((name) => /^\d/.test(name));

/** Networks round differently on different processors. */
function nearly(expected) {
  if (typeof expected === 'number') return expect.closeTo(expected, 4 - Math.log10(1 + Math.abs(expected)));
  if (typeof expected !== 'object' || expected === null) return expected;
  if (Array.isArray(expected)) return expected.map(nearly);
  return Object.fromEntries(Object.entries(expected).map(([key, value]) => [key, nearly(value)]));
}

test('every estimator has an archive in its present format', () => {
  const kept = VERSIONS.flatMap((version) => {
    const folder = join(FIXTURES, version, 'archives');
    return readdirSync(folder).map((file) => readArchive(readFileSync(join(folder, file))));
  }).map(({ task, estimator, format }) => `${task}.${estimator}, format ${format}`);
  const needed = listEstimators().map(({ task, name, format }) => `${task}.${name}, format ${format}`);
  const advice = 'add a case to test/hardening/cases.mjs, and run "npm run fixtures:renew"';
  expect(
    needed.filter((name) => !kept.includes(name)),
    advice,
  ).toEqual([]);
});

describe.each(VERSIONS)('what %s wrote', (version) => {
  const { archives, stored } = JSON.parse(readFileSync(join(FIXTURES, version, 'answers.json'), 'utf8'));
  const folder = temporaryFolder();
  let server: TestServer;

  beforeAll(async () => {
    cpSync(join(FIXTURES, version, 'data'), folder.path, { recursive: true });
    server = await startTestServer({ dataDir: folder.path });
  });

  afterAll(async () => {
    await server.close();
    folder.remove();
  });

  async function expectAnswer({ request, reply }) {
    expect(JSON.parse(JSON.stringify(await server.client.predict(request)))).toMatchObject(nearly(reply));
  }

  test.each(archives)('the archive of $request.model predicts the same', async (answer) => {
    const { model } = answer.request;
    await server.client.importModel(model, join(FIXTURES, version, 'archives', model));
    await expectAnswer(answer);
  });

  test.each(stored)('the stored $request.model predicts the same', expectAnswer);

  test('its jobs can be watched again', async () => {
    const jobs = await server.client.listJobs({ name: 'churn' });
    const results = await Promise.all(jobs.map(({ id }) => server.client.watchJob(id).result()));
    expect(results.map(({ model }) => model.estimator).sort()).toEqual(['gbdt', 'linear']);
  });

  test('its data set can be scored, and its studies read and carried on', async () => {
    const { client } = server;
    const { scores } = await client.evaluate({ models: ['churn@prod'], data: { dataset: 'customers' } }).result();
    expect(scores[0].metrics.roc_auc).toBeGreaterThan(0.7);
    expect((await client.studies.get('tuned')).trials).toHaveLength(2);
    expect((await client.studies.get('open')).bestTrial.score).toBe(0.25);
    expect((await client.studies.ask('open')).trial).toBe(1);
  });
});
