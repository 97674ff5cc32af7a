import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { runCommand } from '../../support/command-line.js';

const folder = mkdtempSync(join(tmpdir(), 'fitserve-reading-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function run(line) {
  const { status, stdout, stderr } = await runCommand(line.split(' '), folder);
  expect(status, stderr).toBe(0);
  return stdout;
}

test('predict reads a file as train was told to, and answers every row', async () => {
  const rows = Array.from(
    { length: 60 },
    (_, i) => `${i + 1};${i % 2 ? '1.000' : '-999'};${i % 3 ? 'NA' : 'eu'};${i % 2 ? 10 : 50 + (i % 3)}`,
  );
  writeFileSync(join(folder, 'train.csv'), `a;b;c;d\n1;2;3;4\nid;area;region;y\n${rows.join('\n')}\n`);
  writeFileSync(join(folder, 'new.csv'), 'id;area;region\n1;1.000;NA\n;;\n3;-999;eu\n');
  const flags = '--header-row 3 --decimal , --missing -999 --type region=category --keep id';
  const { signature } = JSON.parse(
    await run(
      `train m train.csv --target y --task regression --model gbdt --set rounds=60 --set learning_rate=0.3 --set min_leaf_rows=3 --data-dir store --json ${flags}`,
    ),
  );
  expect(signature.inputs.map(({ name }) => name)).toEqual(['id', 'area', 'region']);
  const predictions = (await run('predict m new.csv --data-dir store')).trim().split('\n').slice(1).map(Number);
  expect(predictions.map((value) => Math.round(value / 10))).toEqual([1, 5, 5]);
}, 60_000);
