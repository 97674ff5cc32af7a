import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fisherTest, holm, kolmogorovTest } from '../../../models/analysis/significance.js';
import { analysisPage } from '../../../server/dashboard/charts/analysis-report.js';
import { analyze, generate, rowsOf } from './support.js';

const peers = JSON.parse(readFileSync(new URL('../../fixtures/analysis/peers.json', import.meta.url), 'utf8'));
const train = generate(peers.rows.length, 0, (_, i) => peers.rows[i]);

test('the summary and the missing counts are those of pandas', async () => {
  const rows = rowsOf(await analyze({ train, only: 'summary' }));
  expect(rows).toHaveLength(5);
  for (const row of rows) {
    for (const [name, value] of Object.entries(peers.summary[row.column])) expect(row[name]).toBeCloseTo(value, 5);
  }
  const missing = rowsOf(await analyze({ train, only: 'missing' })).map((row) => [row.column, row.train]);
  expect({ plain: 0, far: 0, ...Object.fromEntries(missing) }).toEqual(peers.missing);
});

test.each(['pearson', 'spearman'])('%s correlations over ties and gaps are those of pandas', async (method) => {
  const rows = rowsOf(await analyze({ train, analyses: [{ type: 'correlations', options: { method } }] }));
  expect(rows).toHaveLength(6);
  for (const { column, other, correlation } of rows) expect(correlation).toBeCloseTo(peers[method][column][other], 6);
});

test("the tests give SciPy's figures, and Holm's by hand", () => {
  for (const { counts, p } of peers.fisher) expect(fisherTest(...counts) / p).toBeCloseTo(1, 8);
  const sorted = (name) => Float64Array.from(peers.rows.flatMap((row) => row[name] ?? [])).sort();
  expect(kolmogorovTest(sorted('plain'), sorted('tied')).distance).toBeCloseTo(peers.kolmogorov, 12);
  expect(holm([0.25, 0.0625, 0.3125, 0.125])).toEqual([0.5, 0.25, 0.5, 0.375]);
});

test('any two small tables give JSON, and a report with no broken number', async () => {
  const kinds = [fc.double(), fc.integer({ min: 0, max: 2 }), fc.boolean(), fc.string(), fc.constant(null)];
  const times = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true });
  const column = fc.oneof(
    ...[...kinds, times, fc.array(fc.nat(), { maxLength: 2 })].map((kind) =>
      fc.array(fc.option(kind), { minLength: 1 }),
    ),
  );
  const table = fc
    .tuple(fc.integer({ min: 1, max: 70 }), fc.array(column, { minLength: 1, maxLength: 4 }))
    .map(([rows, columns]) => {
      const names = ['__proto__', 'constructor', 'c', 'd'];
      return generate(rows, 0, (_, i) =>
        Object.fromEntries(columns.map((values, j) => [names[j], values[i % values.length]])),
      );
    });
  const property = fc.asyncProperty(table, table, async (train, test) => {
    const result = await analyze({ train, test, target: '__proto__' });
    expect(JSON.stringify(result.analyses)).not.toMatch(/NaN|undefined/);
    expect(analysisPage(result, 'any')).not.toMatch(/NaN|undefined|="-?Infinity|(width|height)="-/);
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});
