import { readdirSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { rowsOfTable, tableFromRows } from '../../../clients/typescript/index.js';
import { Random } from '../../../models/support/random.js';
import { spawnTestServer, temporaryFolder } from '../../support/server.js';

const folder = temporaryFolder();
const plugin = readdirSync('examples/plugins').map((file) => `examples/plugins/${file}`);
let server = await spawnTestServer({ dataDir: folder.path, plugin, inferenceWorkers: 0 });
afterAll(async () => {
  await server.close();
  folder.remove();
});

// The classes differ in mean, which a linear model sees, and in spread, which only naive Bayes does.
function customers(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    const left = random.uniform() < 0.25;
    return { a: random.normal() + (left ? 0.8 : 0), b: random.normal() * (left ? 2.5 : 1), left: left ? 'yes' : 'no' };
  });
}
const data = { table: tableFromRows(customers(600, 1)) };
const fresh = customers(400, 2);
const table = tableFromRows(fresh);
const problem = { targets: ['left'], positiveLabel: 'yes' };
const series = [1, 2, 3].map((scale) => {
  const random = new Random(scale);
  const values = Array.from({ length: 96 }, (_, t) => scale * (20 + 10 * (t % 12) + random.normal()));
  return { id: `s${scale}`, start: '2010-01-01', values };
});

const predicted = async (model, more = {}) =>
  rowsOfTable((await server.client.predict({ model, table, ...more })).table);

test('a plug-in model is bagged and ensembled', async () => {
  const hyperparameters = { members: ['linear', 'naive-bayes'], folds: 3 };
  const request = { name: 'blend', data, problem: { ...problem, metric: 'log_loss' }, hyperparameters };
  const { summary } = await server.client.train(request).result();
  expect(summary.details).toMatchObject({ folds: 3, validation_rows: 600 });
  const [bayes, linear] = ['naive-bayes', 'linear'].map((name) =>
    summary.leaderboard.find((entry) => entry.name === name),
  );
  expect(bayes.score).toBeLessThan(linear.score);
  expect(bayes.weight).toBeGreaterThan(0.5);
  expect(await predicted('blend', { member: 'naive-bayes' })).not.toEqual(
    await predicted('blend', { member: 'linear' }),
  );
});

test('a plug-in metric picks the trial and the threshold of a tuned plug-in model', async () => {
  const request = { data, estimator: 'naive-bayes' };
  const job = server.client.tune({
    ...request,
    name: 'tuned',
    problem: { ...problem, metric: 'miss_cost' },
    search: { trials: 4, parallelTrials: 1 },
  });
  const trials = [];
  for await (const { trial } of job) if (trial?.state === 'TRIAL_STATE_COMPLETED') trials.push(trial);
  expect(new Set(trials.map(({ parameters }) => parameters.smoothing)).size).toBe(4);
  for (const { score, metrics } of trials) expect(score).toBe(metrics.miss_cost);
  const { hyperparameters } = await job.result();
  const chosen = trials.find(({ parameters }) => parameters.smoothing === hyperparameters.smoothing);
  expect(chosen.score).toBe(Math.min(...trials.map(({ score }) => score)));

  await server.client.train({ ...request, name: 'plain', problem: { ...problem, metric: 'accuracy' } }).result();
  const cost = async (model) => {
    const wrong = (await predicted(model)).map(({ prediction }, i) => prediction !== fresh[i].left);
    return fresh.reduce((sum, { left }, i) => sum + (wrong[i] ? (left === 'yes' ? 10 : 1) : 0), 0) / fresh.length;
  };
  expect(await cost('tuned')).toBeLessThan(0.75 * (await cost('plain')));
  const { scores } = await server.client.evaluate({ models: ['tuned'], data: { table } }).result();
  expect(scores[0].metrics.miss_cost).toBeCloseTo(await cost('tuned'), 12);
});

test('a plug-in forecaster joins an ensemble that a plug-in metric ranks', async () => {
  const request = {
    name: 'sales',
    data: { series },
    hyperparameters: { members: ['naive', 'seasonal-quantiles'] },
  };
  const { summary } = await server.client
    .train({ ...request, problem: { horizon: 6, frequency: 'MS', metric: 'stock_cost' } })
    .result();
  const own = summary.leaderboard.find(({ name }) => name === 'seasonal-quantiles');
  expect(own.weight).toBeGreaterThan(0.9);
  // Stocking the true 0.9 quantile of this noise would cost 3.5.
  expect(own.score).toBeGreaterThan(2);
  expect(own.score).toBeLessThan(8);
});

test('a plug-in callback stops a network', async () => {
  const callbacks = [{ name: 'good-enough', options: { loss: 100 } }];
  const hyperparameters = { epochs: 50, hidden_sizes: [4] };
  const { summary } = await server.client
    .train({ name: 'net', data, problem, estimator: 'mlp', hyperparameters, callbacks })
    .result();
  expect(summary.details).toMatchObject({ ending: 'good-enough', good_enough_at_step: expect.any(Number) });
});

test('a plug-in analysis nests in ours', async () => {
  const ages = tableFromRows(Array.from({ length: 100 }, (_, i) => ({ age: i === 3 ? -1 : i, change: i - 50 })));
  const analyses = [{ type: 'group', name: 'mine', children: [{ type: 'negatives' }] }];
  const { findings } = await server.client.analyze({ data: { table: ages }, analyses }).result();
  expect(findings).toMatchObject([{ analysis: 'mine/negatives', columns: ['age'] }]);
});

test('a request cannot name a file to load', async () => {
  const job = server.client.train({ name: 'm', data, problem, estimator: plugin[0] });
  await expect(job.result()).rejects.toThrow('unknown tabular estimator');
});

test('after a restart, worker processes serve the same answers; without the plug-in, the error says so', async () => {
  const answers = async () => {
    const { forecasts } = await server.client.predict({ model: 'sales', series });
    return [await predicted('blend'), await predicted('tuned'), forecasts];
  };
  const before = await answers();
  await server.close();
  server = await spawnTestServer({ dataDir: folder.path, plugin, inferenceWorkers: 1 });
  expect(await answers()).toEqual(before);
  await server.close();
  server = await spawnTestServer({ dataDir: folder.path, inferenceWorkers: 0 });
  const lacks = (name) => ({ status: 'FAILED_PRECONDITION', message: expect.stringMatching(`"${name}".*--plugin`) });
  await expect(predicted('tuned')).rejects.toMatchObject(lacks('naive-bayes'));
  await expect(predicted('blend')).rejects.toMatchObject(lacks('naive-bayes'));
  await expect(server.client.predict({ model: 'sales', series })).rejects.toMatchObject(lacks('seasonal-quantiles'));
});
