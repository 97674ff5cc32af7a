// What only the command line knows of a file: which column the flags name, and what the model was trained on.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { numberColumn, tableOf, textColumn } from '../../models/data/columns.js';
import { seriesPieces } from '../../server/cli/series-pieces.js';
import { runCommand } from '../support/command-line.js';
import { startTestServer, type TestServer } from '../support/server.js';

let server: TestServer;

beforeAll(async () => {
  server = await startTestServer({ jobSlots: 1 });
});

afterAll(() => server.close());

function fitserve(command: string, lines: string[], flags = '') {
  const path = join(server.dataDir, `${command}.csv`);
  writeFileSync(path, lines.join('\n'));
  return runCommand([command, 'm', path, ...flags.split(' ').filter(Boolean), '--server', server.address]);
}

test('ids stay as they are spelled, and dates that were numbers in training may come as dates', async () => {
  const rows = (ids, days) => ['shop,day,sold', ...ids.flatMap((id, k) => days.map((day) => `${id},${day},${k}`))];
  const flags = '--id shop --target sold --horizon 1 --model naive';
  const trained = await fitserve('train', rows(['1.1', '1.10'], [20240130, 20240131]), flags);
  expect(trained.stdout, trained.stderr).toContain('horizon 1, frequency D, long layout\ntarget: "sold"\nid: "shop"');
  const { stdout, stderr } = await fitserve('predict', rows(['1.10', 'NA'], ['2024-02-28', '2024-02-29']));
  expect(stdout.match(/^[^,]*,[^,]*,[^,]*/gm), stderr).toEqual([
    'shop,day,mean',
    '1.10,2024-03-01,0',
    'NA,2024-03-01,1',
  ]);
});

test('a large table whose id is two columns is cut between series', () => {
  const rows = Array.from({ length: 100_000 }, (_, row) => row);
  const stores = numberColumn(
    'store',
    rows.map((row) => row % 2),
  );
  const items = textColumn(
    'item',
    rows.map((row) => `item ${row % 25}`),
  );
  const pieces = [...seriesPieces(tableOf([stores, items, numberColumn('row', rows)]), 'store,item')];
  const idsOf = ({ columns }) => new Set(columns[2].values.map((row) => row % 50)).size;
  expect(pieces.length).toBeGreaterThan(1);
  expect(pieces.reduce((sum, piece) => sum + idsOf(piece), 0)).toBe(50);
  expect(pieces.reduce((sum, { rowCount }) => sum + rowCount, 0)).toBe(rows.length);
});
