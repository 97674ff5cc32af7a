import { describe, expect, test } from 'vitest';
import { evaluate, generate, predict, train } from './support.js';

const QUICK = { rounds: 40, learning_rate: 0.2, min_leaf_rows: 3 };
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

describe('monotone constraints', () => {
  const rows = generate(300, 1, (random) => {
    const [price, area, town] = [random.int(12), random.uniform(), random.int(5)];
    return {
      town: `t${town}`,
      price,
      area,
      y: 3 * area - price / 4 + 2 * Math.sin(2 * price) + town + random.normal(),
    };
  });
  const grid = rows.slice(0, 12).flatMap((row) => Array.from({ length: 12 }, (_, price) => ({ ...row, price })));
  const rises = async (saved, column = 'prediction') => {
    const values = (await predict(saved, grid)).map((row) => row[column]);
    expect(new Set(values).size).toBeGreaterThan(4);
    return values.filter((value, i) => i % 12 > 0 && value > values[i - 1]).length;
  };
  const spec = { options: { monotone: 'Price:decreasing,area:1' } };

  test('hold through a linear start, a transform and every derived feature', async () => {
    const derived = { target_statistics: true, category_crosses: 2, group_aggregates: 4, pair_features: 4 };
    const set = { ...QUICK, ...derived, neighbour_features: true, linear_start: true, target_transform: 'sqrt' };
    expect(await rises(await train('gbdt', rows, { set }))).toBeGreaterThan(10);
    expect(await rises(await train('gbdt', rows, { set: { ...set, monotone: { price: -1 } } }))).toBe(0);
  });

  test.each(['no', 'yes'])('are on the probability of the positive class: %s', async (positiveLabel) => {
    const labelled = rows.map((row) => ({ ...row, y: row.y > 2 ? 'yes' : 'no' }));
    const saved = await train('gbdt', labelled, { spec: { ...spec, positiveLabel }, set: QUICK });
    expect(await rises(saved, `p_${positiveLabel}`)).toBe(0);
  });

  test("hold for auto's ensemble, which has only boosted trees", async () => {
    const saved = await train('auto', rows, { spec, set: { folds: 2 } });
    expect(await rises(saved)).toBe(0);
    expect(saved.summary.leaderboard.filter(({ name }) => !/^(gbdt|ensemble)/.test(name))).toEqual([]);
  });

  test.each([
    ['auto', { monotone: 'town:1' }, /"town" is a category, and only a number can be constrained/],
    ['gbdt', { monotone: 'cost:1' }, /"cost".*"price"/],
    ['gbdt', { monotone: 'price' }, /needs a direction/],
    ['linear', { monotone: 'price:1' }, /"linear" cannot keep monotone constraints; use gbdt/],
    ['gbdt', { objective: 'poisson' }, /"y".*from 0 up/],
  ])('%s refuses %j', (name, options, message) =>
    expect(train(name, rows, { spec: { options } })).rejects.toThrow(message),
  );

  test('need two classes at most', () => {
    const labelled = rows.map((row, i) => ({ ...row, y: 'abc'[i % 3] }));
    return expect(train('gbdt', labelled, { spec })).rejects.toThrow(/a number or two classes/);
  });
});

describe('objectives', () => {
  const rateOf = ({ x, z }) => Math.exp(2 * x - 3 * z);
  const counts = (count, seed) =>
    generate(count, seed, (random) => {
      const row = { x: random.uniform(), z: random.int(2), y: -1 };
      for (let product = 1; product > Math.exp(-rateOf(row)); product *= random.uniform()) row.y++;
      return row;
    });
  const [rows, later] = [counts(1000, 1), counts(200, 2)];

  test.each([
    ['gbdt', { objective: 'poisson' }, {}],
    ['gbdt', { objective: 'tweedie', tweedie_power: 1.2 }, { linear_start: true, target_transform: 'log' }],
    ['auto', { objective: 'poisson' }, { folds: 2, members: 'gbdt' }],
  ])('%s with %j learns a rate from few distinct counts', async (name, options, set) => {
    const saved = await train(name, rows, { spec: { options }, set });
    const predictions = (await predict(saved, later)).map(({ prediction }) => prediction);
    expect(Math.min(...predictions)).toBeGreaterThan(0);
    expect(mean(predictions.map((value, i) => Math.abs(value - rateOf(later[i]))))).toBeLessThan(0.3);
    const power = options.tweedie_power;
    const unit = (y, mu) =>
      power
        ? y ** (2 - power) / ((1 - power) * (2 - power)) -
          (y * mu ** (1 - power)) / (1 - power) +
          mu ** (2 - power) / (2 - power)
        : (y && y * Math.log(y / mu)) - y + mu;
    const { metrics } = await evaluate(saved, later);
    expect(metrics[`${options.objective}_deviance`]).toBeCloseTo(
      2 * mean(later.map(({ y }, i) => unit(y, predictions[i]))),
      9,
    );
  });

  test('a quantile lies above its share of the labels', async () => {
    const make = (random, i) => ({ x: i % 10, y: (i % 10) * random.normal() + random.normal() });
    const saved = await train('gbdt', generate(1500, 1, make), { set: { loss: 'quantile', quantile_level: 0.9 } });
    const wide = generate(6000, 2, make).filter(({ x }) => x > 6);
    const predictions = await predict(saved, wide);
    expect(mean(wide.map(({ y }, i) => Number(y < predictions[i].prediction)))).toBeCloseTo(0.9, 1);
  });
});
