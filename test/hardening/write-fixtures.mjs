// Writes this version's data folder and archives, with what they predict. Those of other versions are left alone.
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sql } from 'kysely';
import { FitserveClient } from '../../dist/clients/typescript/index.js';
import { startServer } from '../../dist/server/index.js';
import { packageVersion } from '../../dist/server/process/package.js';
import { DATABASE_FILE, openParts } from '../../dist/server/store/store.js';
import { BACKBONES, CASES, caseOf, ENCODER, monthly, rows } from './cases.mjs';

const FIXTURES = fileURLToPath(new URL('../fixtures/', import.meta.url));
const FOLDER = join(FIXTURES, 'compatibility', packageVersion());

const IMPORTS = [
  [ENCODER, 'encoders/bert', { table: { columns: [{ name: 'text', strings: ['the red cat'] }] } }],
  ...BACKBONES.map((name) => [
    name,
    `chronos/${name}`,
    { series: monthly().map(({ start, ...rest }) => rest), horizon: 2 },
  ]),
  ['onnx', 'serving/forest.onnx', { tensors: [{ numbers: [0.5, -1, 2] }] }],
];

async function withServer(dataDir, use) {
  const server = await startServer({ dataDir, port: 0, embedded: true, jobNiceness: 0 });
  const client = new FitserveClient(server.address);
  try {
    return await use(client);
  } finally {
    client.close();
    await server.close();
  }
}

async function answer(client, request) {
  const { forecasts, table, tensors } = await client.predict(request);
  return { request, reply: { forecasts, table, tensors } };
}

async function writeArchives(client) {
  const answers = [];
  const keep = async (request) => {
    await client.exportModel(request.model, join(FOLDER, 'archives', request.model));
    answers.push(await answer(client, request));
  };
  for (const [model, path, input] of IMPORTS) {
    await client.importModel(model, join(FIXTURES, path));
    await keep({ model, ...input });
  }
  for (const { train, predict } of CASES) {
    await client.train(train).result();
    await keep(predict);
  }
  return answers;
}

async function fillFolder(client) {
  await client.uploadDataset({ tables: () => [rows()] }, { name: 'customers' });
  const { train, predict } = caseOf('tabular.linear');
  const request = { ...train, name: 'churn', data: { dataset: 'customers' } };
  await client.train(request).result();
  const search = { space: { rounds: { type: 'int', low: 2, high: 5 } }, trials: 2, scheduler: 'fifo' };
  const space = { learning_rate: { type: 'float', low: 0.1, high: 0.5 } };
  const tuning = { estimator: 'gbdt', hyperparameters: { rounds: 3 }, search: { ...search, space }, study: 'tuned' };
  await client.tune({ ...request, ...tuning }).result();
  await client.setAlias({ name: 'churn', alias: 'prod', version: 1 });
  await client.studies.create({ name: 'open', search });
  await client.studies.tell({ study: 'open', trial: (await client.studies.ask('open')).trial, score: 0.25 });
  return Promise.all(['churn', 'churn@prod'].map((model) => answer(client, { ...predict, model })));
}

/** The database goes as one small file, with no log beside it. */
async function copyFolder(dataDir, target) {
  cpSync(join(dataDir, 'artifacts'), join(target, 'artifacts'), { recursive: true });
  const { database } = await openParts({ dataDir });
  await sql`pragma page_size = 1024`.execute(database.queries);
  await sql`vacuum into ${join(target, DATABASE_FILE)}`.execute(database.queries);
  await database.close();
}

rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(join(FOLDER, 'archives'), { recursive: true });
const scratch = mkdtempSync(join(tmpdir(), 'fitserve-fixtures-'));
try {
  const archives = await withServer(join(scratch, 'archived'), writeArchives);
  const stored = await withServer(join(scratch, 'stored'), fillFolder);
  await copyFolder(join(scratch, 'stored'), join(FOLDER, 'data'));
  writeFileSync(join(FOLDER, 'answers.json'), `${JSON.stringify({ archives, stored })}\n`);
} finally {
  rmSync(scratch, { recursive: true });
}
