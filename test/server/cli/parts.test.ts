import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { numberColumn, tableOf, textColumn } from '../../../models/data/columns.js';
import { commandFirst } from '../../../server/cli/command-first.js';
import { readLocalFile, rowPieces } from '../../../server/cli/data-file.js';
import { assignments, integer } from '../../../server/cli/flags.js';
import { formatTable } from '../../../server/cli/output/output.js';
import { seriesPieces } from '../../../server/cli/series-pieces.js';
import { readSpecFile } from '../../../server/cli/spec-file.js';
import { fanChart } from '../../../server/dashboard/charts/fan-chart.js';

const folder = mkdtempSync(join(tmpdir(), 'fitserve-cli-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

test('--set reads JSON where it can, and text otherwise', () => {
  const given = ['tiers=[16,4]', 'rate=1e-3', 'encoder=minilm', 'on=true', 'formula=a=b'];
  expect(given.reduce((all, text) => assignments(text, all), {})).toEqual({
    tiers: [16, 4],
    rate: 0.001,
    encoder: 'minilm',
    on: true,
    formula: 'a=b',
  });
  expect(() => integer('4294967308')).toThrow(/whole number/);
});

test('a spec file takes either spelling of a field, and refuses unknown fields and wrong types by name', async () => {
  const spec = file('spec.yaml', 'time_limit_seconds: 5\nproblem:\n  targets: sales\n  idColumn: shop\n');
  expect(await readSpecFile(spec, 'TrainRequest')).toEqual({
    timeLimitSeconds: 5,
    problem: { targets: ['sales'], idColumn: 'shop' },
  });
  const read = (json) => readSpecFile(file('bad.json', JSON.stringify(json)), 'TrainRequest');
  await expect(read({ problem: { horizn: 3 } })).rejects.toThrow(/unknown field "horizn".*"horizon"/);
  await expect(read({ problem: { horizon: 2.5 } })).rejects.toThrow(/horizon: must be a whole number, got 2.5/);
});

test('a large table of series is cut with every row kept, and no id in two pieces', () => {
  fc.assert(
    fc.property(fc.integer({ min: 2, max: 500 }), (series) => {
      const rows = Array.from({ length: 150_000 }, (_, row) => row);
      const table = tableOf([
        textColumn(
          'id',
          rows.map((row) => `s${row % series}`),
        ),
        numberColumn('row', rows),
      ]);
      const pieces = [...seriesPieces(table, 'ID')];
      expect(pieces.length).toBeGreaterThan(1);
      expect(pieces.reduce((sum, { columns }) => sum + new Set(columns[0].codes).size, 0)).toBe(series);
      expect(new Set(pieces.flatMap(({ columns }) => [...columns[1].values])).size).toBe(rows.length);
    }),
    { seed: 1, numRuns: 1 },
  );
});

test('image paths are read relative to their file, and a missing one is named with its row', async () => {
  file('a.png', 'first');
  const pieces = async (csv) => {
    const all = [];
    for await (const piece of rowPieces(await readLocalFile(file('images.csv', csv), {}))) all.push(piece);
    return all;
  };
  const [{ columns }] = await pieces('image,logo\na.png,elsewhere.png\n./a.png,other.png\n');
  expect(columns.map(({ type }) => type)).toEqual(['bytes', 'text']);
  expect(columns[0].values.map(String)).toEqual(['first', 'first']);
  await expect(pieces(`image,n\n${'a.png,1\n'.repeat(20)}gone.png,1\n`)).rejects.toThrow(/row 21: "gone.png"/);
});

test("a model of images finds them under other names, unless the file has the model's own", async () => {
  file('a.png', 'first');
  const found = async (csv, type) => {
    return (await readLocalFile(file('named.csv', csv), {}, { columns: [{ name: 'image', type }] })).imageColumns;
  };
  expect(await found('left,right,score\na.png,a.png,1\n', 'bytes')).toEqual(['left', 'right']);
  expect(await found('image,logo\na.png,a.png\n', 'bytes')).toEqual(['image']);
  expect(await found('image,logo\na.png,a.png\n', 'text')).toEqual([]);
});

test.each([
  ['--server h:1 --tls --token=t models show m', 'models show m --server h:1 --tls --token=t'],
  ['--data-dir train predict -- m -f.csv', 'predict --data-dir train -- m -f.csv'],
  ['models --server h:1', 'models --server h:1'],
  ['--server h:1 jobs --server h:2', 'jobs --server h:1 --server h:2'],
  ['--help', '--help'],
])('the flags that say where to run may come before the command: %s', (given, meant) => {
  expect(commandFirst(given.split(' '))).toEqual(meant.split(' '));
});

test("users' text cannot drive the terminal or break out of a chart", () => {
  expect(formatTable(['name'], [['a\x1b[2Jb\nc']])).toBe('name\na\\x1b[2Jb\\nc\n');
  const fan = { history: [1, Number.NaN, 1], historyStart: '0', times: ['3'], mean: [1], quantiles: [] };
  const svg = fanChart([{ ...fan, title: '<script>&"' }]);
  expect(svg).toContain('&lt;script&gt;&amp;&quot;');
  expect(svg).not.toMatch(/<script|NaN/);
});
