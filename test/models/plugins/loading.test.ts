import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { tableFromRows } from '../../../clients/typescript/index.js';
import naiveBayes from '../../../examples/plugins/naive-bayes.mjs';
import seasonalQuantiles from '../../../examples/plugins/seasonal-quantiles.mjs';
import { installPlugin } from '../../../models/index.js';
import * as api from '../../../models/plugin.js';
import { runCommand } from '../../support/command-line.js';
import { spawnTestServer, temporaryFolder } from '../../support/server.js';

const folder = temporaryFolder();
afterAll(folder.remove);

test('the promised names are the documented ones', () => {
  const manual = readFileSync('docs/plugins.md', 'utf8').split('## The API')[1].split('\n## ')[0];
  const documented = [...manual.matchAll(/^\| (.*?) \|/gm)].flatMap(([, cell]) => [...cell.matchAll(/`(\w+)/g)]);
  expect(documented.map(([, name]) => name).sort()).toEqual(Object.keys(api).sort());
});

describe.each([
  ['tabular', 'naive-bayes', naiveBayes],
  ['forecasting', 'seasonal-quantiles', seasonalQuantiles],
])('the %s example %s conforms', async (task, estimator, plugin) => {
  for (const { name, run } of await api.conformanceChecks(plugin, { task, estimator })) test(name, run);
});

const model = { name: 'mine', description: 'Mine.', hyperparameters: {}, fit: () => null, load: () => ({}) };
const withModel = (changes) => ({ estimators: [api.defineTabularModel({ ...model, ...changes })] });
const rate = { type: 'float', min: 0, max: 1, description: 'A rate.' };
const metric = {
  task: 'tabular',
  name: 'm',
  direction: 'minimize',
  optimum: 0,
  needsProbabilities: false,
  kinds: ['binary'],
  score: () => 0,
};

test('the conformance suite fails a model that learns nothing', async () => {
  const load = () => ({ predict: ({ rowCount }) => new Float64Array(2 * rowCount).fill(0.5) });
  const [learns] = await api.conformanceChecks(withModel({ name: 'coin', load }), {
    task: 'tabular',
    estimator: 'coin',
  });
  await expect(learns.run()).rejects.toThrow('scored 0.5');
});

test.each([
  [undefined, 'the default export: must be a plug-in object'],
  [() => {}, 'the default export: must be a plug-in object'],
  [{}, 'adds nothing'],
  [{ models: [] }, 'unknown field "models"; valid choices: "estimators"'],
  [{ estimators: [model] }, 'estimators[0]: must come from defineTabularModel'],
  [withModel({ name: 'My Model' }), 'estimators[0].name: must be a kebab-case name'],
  [withModel({ name: 'gbdt' }), 'already has a model "gbdt"'],
  [withModel({ load: undefined }), 'estimators[0].load: must be a function'],
  [withModel({ hyperparameters: { rate: { ...rate, default: 2 } } }), 'rate.default: must be a number from 0 to 1'],
  [withModel({ hyperparameters: { rate: { ...rate, search: { type: 'float', low: 0, high: 5 } } } }), 'rate.search'],
  [withModel({ resource: { unit: 'steps', hyperparameter: 'steps', trialDefault: 1 } }), 'resource.hyperparameter'],
  [{ metrics: [{ ...metric, direction: 'up' }] }, 'metrics[0].direction: must be one of "minimize", "maximize"'],
  [{ metrics: [{ ...metric, surrogate: 'rmse' }] }, 'metrics[0].surrogate'],
  [{ metrics: [{ ...metric, name: 'f1' }] }, 'already a tabular metric "f1"'],
  [{ callbacks: [{ name: 'c', description: 'C.', options: {} }] }, 'callbacks[0].create'],
  [{ analyses: [{ name: 'shift', description: 'S.', options: {}, run() {} }] }, 'already an analysis "shift"'],
])('a faulty plug-in is refused: %#', async (plugin, message) => {
  await expect(installPlugin(plugin)).rejects.toThrow(message);
});

test.each([
  ['absent.mjs', undefined, 'there is no such file'],
  ['syntax.mjs', 'const a = 1;\nexport default {;', 'line 2: SyntaxError'],
  ['imports.mjs', "import 'fitserve/plugin';", 'the fitserve package is not installed beside this file'],
])('%s stops start-up', async (file, source, fault) => {
  if (source) writeFileSync(join(folder.path, file), source);
  const ended = await runCommand(['models', '--plugin', file], folder.path);
  expect(ended).toMatchObject({ status: 1, stderr: expect.stringContaining(`--plugin "${file}": ${fault}`) });
});

test('a plug-in that imports another copy of the package uses our registries and our errors', async () => {
  const project = join(folder.path, 'project');
  const copy = join(project, 'node_modules/fitserve');
  mkdirSync(copy, { recursive: true });
  cpSync('package.json', join(copy, 'package.json'));
  // With no registry in the copy, loading one from it would fail.
  cpSync('dist/models', join(copy, 'dist/models'), {
    recursive: true,
    filter: (path) => !/registry|metrics\.js|\.d\.ts/.test(path),
  });
  const source = `import { defineTabularModel, invalidInput } from 'fitserve/plugin';
    const fit = () => { throw invalidInput('data', 'is not to my taste'); };
    export default { estimators: [defineTabularModel({ name: 'picky', description: 'No.', hyperparameters: {}, fit, load() {} })] };`;
  writeFileSync(join(project, 'picky.mjs'), source);
  const server = await spawnTestServer({ plugin: [join(project, 'picky.mjs')], inferenceWorkers: 0 });
  try {
    const rows = Array.from({ length: 30 }, (_, i) => ({ x: i % 7, y: i % 2 }));
    const job = server.client.train({
      name: 'm',
      estimator: 'picky',
      data: { table: tableFromRows(rows) },
      problem: { targets: ['y'] },
    });
    await expect(job.result()).rejects.toMatchObject({ code: 3, message: expect.stringContaining('not to my taste') });
  } finally {
    await server.close();
  }
});
