import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../../../models/support/random.js';
import { derivedOrigins } from '../../../../models/tasks/tabular/derived/derived.js';
import { groupColumns, groupingBy } from '../../../../models/tasks/tabular/derived/groups.js';
import { TargetAverager } from '../../../../models/tasks/tabular/derived/target-statistics.js';
import { matrixOf } from '../../trees/support.js';
import { evaluate, generate, train } from './support.js';

const QUICK = { rounds: 60, learning_rate: 0.15 };
const scoreOf = async (rows, set) => {
  const [learned, held] = [rows.filter((_, i) => i % 5), rows.filter((_, i) => i % 5 === 0)];
  const saved = await train('gbdt', learned, { set: { ...QUICK, ...set } });
  return { r2: (await evaluate(saved, held)).metrics.r2, origins: derivedOrigins(saved.state.learned.derived) };
};

test("a row's statistic is the mean of its group in the other blocks, or in the earlier ones", () => {
  const row = fc.record({ group: fc.nat(3), block: fc.nat(4), noise: fc.nat(1) });
  const holds = (rows, ordered) => {
    // Groups lie so far apart that their means are hardly shrunk.
    const labels = rows.map(({ group, noise }) => 10 * group + noise);
    const features = matrixOf([rows.map(({ group }) => group)], [5]);
    const averager = new TargetAverager({ features }, { blocks: Int32Array.from(rows, ({ block }) => block), ordered });
    const { table, columns } = averager.average(groupingBy(features, 0), [Float32Array.from(labels)]);
    const meanOf = (keep) => labels.filter((_, i) => keep(rows[i])).reduce((sum, y, _, all) => sum + y / all.length, 0);
    const overall = meanOf(() => true);
    for (const [i, { group, block }] of rows.entries()) {
      const counts = (other) => other.group === group && (ordered ? other.block < block : other.block !== block);
      expect(Math.abs(columns[0][i] - (rows.some(counts) ? meanOf(counts) : overall))).toBeLessThan(0.3);
    }
    expect(groupColumns([table], matrixOf([[4]]))[0][0]).toBeCloseTo(overall, 4);
  };
  fc.assert(fc.property(fc.array(row, { minLength: 16, maxLength: 30 }), fc.boolean(), holds), {
    seed: 1,
    numRuns: 40,
  });
});

test('thousands of categories of four rows each are learned unasked', async () => {
  const effects = generate(5000, 1, (random) => random.normal());
  const order = new Random(2).permutation(20_000);
  const rows = generate(20_000, 3, (random, i) => {
    const [shop, x] = [order[i] >> 2, random.normal()];
    return { shop: `s${shop}`, x, y: effects[shop] + x + 0.2 * random.normal() };
  });
  expect((await scoreOf(rows, {})).r2).toBeGreaterThan(0.9);
  const unrelated = rows.map((row, i) => ({ ...row, shop: `s${i >> 2}` }));
  expect((await scoreOf(unrelated, { rounds: 1 })).origins).toEqual([]);
});

test.each([false, true])('a cross finds what neither category says alone (ordered: %s)', async (ordered_statistics) => {
  const effects = generate(400, 1, (random) => random.normal());
  const rows = generate(4000, 2, (random) => {
    const [a, b] = [random.int(20), random.int(20)];
    return { a: `a${a}`, other: `o${random.int(20)}`, b: `b${b}`, y: effects[20 * a + b] + 0.2 * random.normal() };
  });
  const { r2, origins } = await scoreOf(rows, { category_crosses: 1, ordered_statistics });
  expect(r2).toBeGreaterThan(0.85);
  expect(origins.map((own) => own.toSorted())).toEqual([[0, 2]]);
});

test("an aggregate finds a row's distance from what is usual in its group", async () => {
  const usual = generate(300, 1, (random) => 20 * random.normal());
  const rows = generate(4000, 2, (random) => {
    const [shop, excess] = [random.int(300), random.normal()];
    return { shop: `s${shop}`, price: usual[shop] + excess, y: excess };
  });
  expect((await scoreOf(rows, {})).r2).toBeLessThan(0.4);
  expect((await scoreOf(rows, { group_aggregates: 2 })).r2).toBeGreaterThan(0.8);
});
