// Names that mean something to JavaScript, SQL, a shell, a browser or a spreadsheet are only names here.
import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { rowsOfTable } from '../../clients/typescript/index.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import { tableFromWire } from '../../server/api/messages/table.js';
import { formatAnalysis } from '../../server/cli/output/analysis-text.js';
import { analysisPage } from '../../server/dashboard/charts/analysis-report.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';
import { caseOf, monthly, rows } from './cases.mjs';

const MARKUP = `<img src=x>'"); drop table models; --\n{"level":"forged"}`;
const FORMULA = '=1+../../x';
const MEANINGFUL = ['__proto__', 'constructor', 'toString'];

let server: SpawnedServer;

beforeAll(async () => {
  server = await spawnTestServer({ inferenceWorkers: 0, jobSlots: 1, logLevel: 'debug' });
});

afterAll(() => server.close());

/** `rows()` with `a`, `b` and `c` for its columns, its categories and its classes. */
function renamed([a, b, c]: string[], count = 40) {
  const [x, , colour, label] = rows(count).columns;
  const words = new Map(Object.entries({ red: a, green: b, blue: c, stay: a, leave: b }));
  const respelled = ({ strings }, name) => ({ name, strings: strings.map((word) => words.get(word)) });
  return { columns: [{ ...x, name: c }, respelled(colour, b), respelled(label, a)] };
}

describe.each([
  { model: '__proto__', names: MEANINGFUL },
  { model: 'constructor', names: ['constructor', '__proto__', '$'] },
  { model: 'plain', names: [MARKUP, FORMULA, '%s {0}'] },
])('the model $model with the names $names', ({ model, names }) => {
  const [a, b, c] = names;
  const table = renamed(names);

  test('learns a table as it does under ordinary names', async () => {
    const { client } = server;
    const learn = async (name, own) => {
      await client.uploadDataset({ tables: () => [renamed(own)] }, { name });
      const [data, problem] = [{ dataset: name }, { targets: [own[0]], positiveLabel: own[1] }];
      await client.train({ name, data, problem, estimator: 'linear' }).result();
      await client.setAlias({ name, alias: name, version: (await client.getModel(name)).version });
      const reply = await client.predict({ model: `${name}@${name}`, table: renamed(own, 2) });
      const { scores } = await client.evaluate({ models: [name], data }).result();
      return { reply, rows: rowsOfTable(reply.table), auc: scores[0].metrics.roc_auc };
    };
    // Classes are sorted before rows are held out, so the ordinary names keep the order of these.
    const ordinary = names.map((name) => 'abc'[names.toSorted().indexOf(name)]);
    const [odd, usual] = [await learn(model, names), await learn('usual', ordinary)];
    expect(odd.rows.map(({ prediction }) => prediction)).toEqual(
      usual.rows.map((row) => names[ordinary.indexOf(row.prediction)]),
    );
    expect(odd.rows.map((row) => row[`p_${b}`])).toEqual(
      usual.rows.map((row) => expect.closeTo(row[`p_${ordinary[1]}`], 2)),
    );
    expect(odd.auc).toBeCloseTo(usual.auc, 2);
    expect(tableToCsv(tableFromWire(odd.reply.table))).not.toMatch(/(^|,)=/m);
  });

  test('ranks its columns in an ensemble', async () => {
    const request = { ...caseOf('tabular.auto').train, name: model, data: { table }, problem: { targets: [a] } };
    const { summary } = await server.client.train(request).result();
    expect(summary.featureImportance.map(({ name }) => name).sort()).toEqual([b, c].sort());
  });

  test('forecasts with such ids, covariates and statics', async () => {
    const { client } = server;
    const series = monthly().map((one, i) => ({
      ...one,
      id: names[i],
      covariates: [{ ...one.covariates[0], name: b }],
      statics: Object.fromEntries([[a, names[i]]]),
    }));
    const { train } = caseOf('forecasting.gbdt');
    const { signature } = await client.train({ ...train, name: model, data: { series } }).result();
    expect(signature.problem).toMatchObject({ known: [b], statics: [a] });
    const { forecasts, warnings } = await client.predict({ model, series });
    expect([forecasts.map(({ id }) => id), warnings]).toEqual([[a, b], []]);
    const { scores } = await client
      .evaluate({ models: [model], data: { series }, options: { perSeries: true } })
      .result();
    expect(scores[0].perSeries.columns[0].strings).toEqual([a, b]);
  });

  test('is analysed, and reported with no markup of its own', async () => {
    const request = { data: { table }, testData: { table: renamed(names, 30) }, target: a };
    const result = await server.client.analyze(request).result();
    const summary = result.analyses.find(({ type }) => type === 'summary');
    const described = summary.tables.flatMap(({ rows }) => rows.map(({ column }) => column));
    expect(new Set(described)).toEqual(new Set(names));
    expect(formatAnalysis(result, 20)).not.toMatch(/native code|\[object/);
    expect(analysisPage(result, a)).not.toMatch(/<img|native code|\[object/);
  });

  test('is searched over, with such parameters and metrics', async () => {
    const { studies } = server.client;
    const space = Object.fromEntries(names.map((name) => [name, { type: 'choice', values: [a, b] }]));
    await studies.create({ name: model, search: { space, objective: a } });
    const { trial, parameters } = await studies.ask(model);
    expect(Object.keys(parameters).sort()).toEqual(names.toSorted());
    await studies.tell({ study: model, trial, metrics: Object.fromEntries([[a, 0.25]]) });
    const { bestTrial } = await studies.get(model);
    expect([bestTrial.score, Object.entries(bestTrial.metrics)]).toEqual([0.25, [[a, 0.25]]]);
  });

  test('is refused by name where it is no choice', async () => {
    const { train } = caseOf('tabular.linear');
    const changes = [
      { hyperparameters: Object.fromEntries([[a, 1]]) },
      { estimator: a },
      { callbacks: [{ name: a }] },
      { problem: { ...train.problem, metric: a } },
      { problem: { targets: [a] } },
    ];
    for (const change of changes) {
      await expect(server.client.train({ ...train, ...change }).result()).rejects.toMatchObject({
        status: 'INVALID_ARGUMENT',
        message: expect.stringContaining(JSON.stringify(a)),
      });
    }
  });
});

test('none of them reaches a path, or breaks a line of the log or of the metrics', async () => {
  await expect(server.client.getModel(MARKUP)).rejects.toMatchObject({ status: 'INVALID_ARGUMENT' });
  const paths = readdirSync(server.dataDir, { recursive: true });
  expect(paths.filter((path) => /proto|constructor|plain|[<=]/.test(path))).toEqual([]);
  expect(server.lines.filter((line) => line.startsWith('{"level":"forged"'))).toEqual([]);
  const samples = (await server.metrics()).text.split('\n').filter((line) => /^[^#]/.test(line));
  expect(samples.filter((line) => !/^\w+(\{(\w+="([^"\\]|\\.)*",?)*\})? \S+$/.test(line))).toEqual([]);
});
