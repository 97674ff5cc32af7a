import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { rowsOfTable, tableFromRows } from '../../../clients/typescript/index.js';
import { runCommand } from '../../support/command-line.js';
import { startTestServer } from '../../support/server.js';
import { failure, importBytes, node, onnx, value, writeFile } from '../serving/models.js';

const server = await startTestServer();
const { client } = server;
afterAll(() => server.close());

const run = (...words: string[]) => runCommand([...words, '--server', server.address]);
const file = (name: string, lines: string[]) => writeFile(server.dataDir, name, lines.join('\n'));

test('--detach returns while the job goes on', async () => {
  const rows = Array.from({ length: 400 }, (_, i) => `${i % 17},${(i * 7) % 13}`);
  const search = ['--model', 'gbdt', '--time-limit', '600'];
  const { status, stdout } = await run(
    'tune',
    'slow',
    file('slow.csv', ['x,y', ...rows]),
    '--target',
    'y',
    ...search,
    '--detach',
  );
  expect([status, (await client.cancelJob(stdout.trim())).state]).toEqual([0, 'JOB_STATE_CANCELLED']);
});

test("a table's scores come for each id", async () => {
  const data = file('truth.csv', ['shop,y', 'a,1.5', 'b,2.5', 'a,3.5', 'b,', 'b,4.5']);
  const predictions = file('guess.csv', ['prediction', '2.5', '2.5', '0.5', '9', '4']);
  const scores = join(server.dataDir, 'scores.csv');
  const flags = ['--predictions', predictions, '--target', 'y', '--id', 'shop', '--per-series', scores];
  expect(await run('evaluate', '-', data, ...flags)).toMatchObject({ status: 0 });
  const [names, ...rows] = readFileSync(scores, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
  expect(rows.map((row) => ['id', 'rows', 'mae'].map((name) => row[names.indexOf(name)]))).toEqual([
    ['a', '2', '2'],
    ['b', '2', '0.25'],
  ]);
});

test('a stored table comes back whole, in pieces', async () => {
  const rows = Array.from({ length: 600 }, (_, i) => ({ n: i, text: `${i} `.repeat(1500).trim() }));
  await client.uploadDataset({ tables: () => [tableFromRows(rows)] }, { name: 'long' });
  const pieces = [];
  for await (const table of client.downloadDataset('long')) pieces.push(rowsOfTable(table));
  expect(pieces.length).toBeGreaterThan(1);
  expect(pieces.flat()).toEqual(rows);
  await expect(client.downloadDataset('absent').next()).rejects.toMatchObject(failure('NOT_FOUND', /absent/));
});

test('text reaches a string input as written, under the name that an exporter gave its column', async () => {
  const graph = {
    node: [node('Identity', ['Size__kg_'], 'y')],
    input: [value('Size__kg_', 'string', ['n', 1])],
    output: [value('y', 'string', ['n', 1])],
  };
  await importBytes(client, 'echo', onnx(graph));
  const { stdout } = await run('predict', 'echo', file('sizes.csv', ['Size (kg),other', '1.50,a', '2.0,b']));
  expect(stdout.trim().split(/\r?\n/)).toEqual(['prediction', '1.50', '2.0']);
});
