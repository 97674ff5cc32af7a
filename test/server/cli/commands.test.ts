import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { runCommand, startCommand } from '../../support/command-line.js';
import { type SpawnedServer, spawnTestServer } from '../../support/server.js';

const folder = mkdtempSync(join(tmpdir(), 'fitserve-cli-'));
let server: SpawnedServer;
const fitserve = (line) => runCommand([...line.split(' '), '--server', server.address], folder);

// Each quarter repeats the year before, plus 8.
const sales = (quarter, scale) => scale * (10 * (quarter % 4) + 2 * quarter);
const rows = [1, 3].flatMap((scale) =>
  Array.from({ length: 16 }, (_, quarter) => {
    return `00${scale},${new Date(Date.UTC(2020, 3 * quarter)).toISOString().slice(0, 10)},${sales(quarter, scale)}`;
  }),
);

beforeAll(async () => {
  writeFileSync(join(folder, 'sales.csv.gz'), gzipSync(['shop,quarter,sales', ...rows].join('\n')));
  server = await spawnTestServer();
  const trained = await fitserve('train sales sales.csv.gz --horizon 2 --model seasonal-naive');
  expect(trained, trained.stderr).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('sales@1: seasonal-naive'),
  });
});

afterAll(async () => {
  await server.close();
  rmSync(folder, { recursive: true });
});

test('predict writes CSV under the input names, and draws the fans', async () => {
  const { stdout } = await fitserve('predict sales sales.csv.gz --plot');
  const [header, ...lines] = stdout.trim().split('\n');
  expect(header).toBe('shop,quarter,mean,0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9');
  expect(lines.map((line) => line.split(',')).map(([shop, quarter, ...values]) => [shop, quarter, +values[5]])).toEqual(
    [
      ['001', '2024-01-01', sales(12, 1)],
      ['001', '2024-04-01', sales(13, 1)],
      ['003', '2024-01-01', sales(12, 3)],
      ['003', '2024-04-01', sales(13, 3)],
    ],
  );
  expect(readFileSync(join(folder, 'forecast.svg'), 'utf8').match(/<polygon/g)).toHaveLength(8);
});

test('evaluate holds out the end of each series, and warns that the model has seen it', async () => {
  const { stdout, stderr } = await fitserve('evaluate sales sales.csv.gz --windows 2 --json --per-series each.csv');
  expect(JSON.parse(stdout).metrics).toMatchObject({ MASE: 1, MAE: 16 });
  expect(stderr).toMatch(/warning: .*trained/);
  expect(readFileSync(join(folder, 'each.csv'), 'utf8')).toMatch(/^model,.*MASE/);
});

test('bad input exits non-zero with the cause and the valid choices, and prints no result', async () => {
  const ended = await fitserve('train sales sales.csv.gz --horizon 2 --target revenue');
  expect(ended).toMatchObject({ status: 1, stdout: '' });
  expect(ended.stderr).toMatch(/error: .*"revenue".*"sales"/);
});

test('an exported model is imported by an embedded server, which keeps it for the next command', async () => {
  await fitserve('export sales sales.fitserve');
  await runCommand(['import', 'copy', 'sales.fitserve'], folder);
  const { stdout } = await runCommand(['models', '--json'], folder);
  expect(JSON.parse(stdout)).toMatchObject([{ name: 'copy', version: 1, estimator: 'seasonal-naive' }]);
});

test('Ctrl-C cancels a job on the embedded server', async () => {
  const line = 'train slow sales.csv.gz --horizon 2 --model feed-forward --set steps=10000000 --data-dir interrupted';
  const { child, output, ended } = startCommand(line.split(' '), folder);
  await vi.waitFor(() => expect(output.stderr).toMatch(/loss/), { timeout: 100_000 });
  child.kill('SIGINT');
  expect((await ended).status).toBe(130);
  expect((await runCommand(['--data-dir', 'interrupted', 'jobs'], folder)).stdout).toMatch(/train +slow +cancelled/);
});
