import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { normalQuantile } from '../../../../models/math/normal.js';
import { buildKdTree, KdSearch } from '../../../../models/tasks/tabular/neighbours/kd-tree.js';
import { evaluate, generate, predict, train } from './support.js';

const SMALL = {
  gbdt: { learning_rate: 0.3, leaves: 4 },
  'random-forest': { trees: 10, min_leaf_rows: 10 },
  'extra-trees': { trees: 10, min_leaf_rows: 10 },
  knn: { select_features: false },
  'kernel-ridge': { max_rows: 400, l2: 1 },
  linear: {},
  mlp: { epochs: 15, hidden_sizes: [8], learning_rate: 0.05, dropout: 0 },
};

describe.each(Object.entries(SMALL))('%s', (name, set) => {
  test('finds the quantiles of normal noise', async () => {
    const rows = generate(1_000, 0, (random) => random.int(2)).map((x, i) => ({
      x: x + i / 1e5,
      y: 10 * x + normalQuantile(((i * 0.618034) % 1) * 0.999 + 5e-4),
    }));
    const model = await train(name, rows, { spec: { quantiles: [0.1, 0.5, 0.9] }, set });
    const [answer] = await predict(model, [{ x: 1.005 }]);
    expect(answer.prediction).toBe(answer['0.5']);
    for (const level of [0.1, 0.5, 0.9]) expect(Math.abs(answer[level] - 10 - normalQuantile(level))).toBeLessThan(0.5);
  });

  test('learns three classes beside one of a single row', async () => {
    const make = (seed) =>
      generate(300, seed, (random, i) => ({
        x: (i % 3) + 0.1 * random.normal(),
        kind: `k${random.int(2)}`,
        y: `c${i % 3}`,
      }));
    const model = await train(name, [...make(1), { x: 9, kind: 'k0', y: 'rare' }], { set });
    expect((await evaluate(model, make(2))).metrics.accuracy).toBeGreaterThan(0.95);
    const [{ prediction: _, ...shares }] = await predict(model, [{ x: 9, kind: 'new' }]);
    expect(Object.keys(shares)).toContain('p_rare');
    expect(Object.values(shares).reduce((sum, share) => sum + share)).toBeCloseTo(1, 6);
  });
});

test('a logarithmic target makes an exponential linear', async () => {
  const rows = generate(100, 0, (random) => random.uniform()).map((x) => ({ x, y: Math.exp(5 * x) }));
  const model = await train('linear', rows, { set: { target_transform: 'log', l2: 0 } });
  expect((await predict(model, [{ x: 0.5 }]))[0].prediction).toBeCloseTo(Math.exp(2.5), 2);
});

describe('boosting from a linear model', () => {
  const sums = (count, seed, label) =>
    generate(count, seed, (random) => {
      const terms = Array.from({ length: 12 }, () => random.uniform());
      const sum = terms.reduce((total, term) => total + term, -6);
      return { ...Object.fromEntries(terms.map((term, i) => [`x${i}`, term])), y: label(sum + 0.1 * random.normal()) };
    });

  test.each([
    ['rmse', {}, (sum) => sum],
    ['pinball', { quantiles: [0.1, 0.9] }, (sum) => sum],
    ['log_loss', {}, (sum) => (sum > 0 ? 'high' : 'low')],
    ['log_loss', {}, (sum) => ['low', 'middle', 'high'][Number(sum > -0.5) + Number(sum > 0.5)]],
  ])('lowers the %s of a sum of many columns', async (metric, spec, label) => {
    const errorWith = async (linear_start) => {
      const model = await train('gbdt', sums(600, 1, label), { spec, set: { rounds: 20, leaves: 4, linear_start } });
      return (await evaluate(model, sums(300, 2, label))).metrics[metric];
    };
    expect(await errorWith(true)).toBeLessThan(0.7 * (await errorWith(false)));
  });
});

test('the threshold is fitted to the metric', async () => {
  const rows = generate(4_000, 0, (random) => {
    const y = random.uniform() < 0.1;
    return { x: 1.5 * Number(y) + random.normal(), y };
  });
  const model = await train('linear', rows, { spec: { metric: 'balanced_accuracy', validationFraction: 0.5 } });
  // Balanced accuracy is highest when the threshold is the share of the positive class.
  expect(Math.abs(model.summary.details.decision_threshold - 0.1)).toBeLessThan(0.06);
  expect(await predict(model, [{ x: 1.3 }])).toEqual([
    { prediction: true, p_false: expect.closeTo(0.8, 0), p_true: expect.closeTo(0.2, 0) },
  ]);
});

test('the k-d tree finds what a plain search finds', () => {
  const points = fc.array(fc.array(fc.integer({ min: 0, max: 9 }), { minLength: 3, maxLength: 3 }), {
    minLength: 2,
    maxLength: 300,
    size: 'max',
  });
  const holds = (rows, count) => {
    const flat = Float32Array.from(rows.flat());
    const found = new KdSearch(buildKdTree(flat, 3), count).find(flat, 0, 0);
    const all = rows.slice(1).map((row) => row.reduce((sum, value, axis) => sum + (value - rows[0][axis]) ** 2, 0));
    expect([...found.distances.subarray(0, found.count)]).toEqual(all.sort((a, b) => a - b).slice(0, count));
  };
  fc.assert(fc.property(points, fc.integer({ min: 1, max: 20 }), holds), { seed: 1, numRuns: 60 });
});

test('tiny and degenerate tables give finite answers, or a refusal in plain words', async () => {
  const cell = fc.constantFrom(null, 0, 1, 2.5, -1e300);
  const rows = fc.array(fc.record({ a: cell, b: fc.constantFrom(null, 'p', 'q'), y: fc.constantFrom(0, 1, 1, -7) }), {
    minLength: 2,
    maxLength: 14,
  });
  const derived = { target_statistics: true, pair_features: 2, neighbour_features: true };
  const settings = { ...SMALL, gbdt: derived, knn: { target_transform: 'log' }, auto: { members: ['linear', 'gbdt'] } };
  const names = fc.constantFrom(...Object.keys(settings).filter((name) => name !== 'mlp'));
  const holds = async (given, name, task) => {
    const model = await train(name, given, { spec: { task }, set: settings[name] }).catch((error) => {
      expect(error.kind, error.stack).toBe('invalid-input');
    });
    if (!model) return;
    const answers = await predict(model, [...given, { a: 1e300, b: 'new' }]);
    expect(answers.flatMap(Object.values).filter((value) => !Number.isFinite(value))).toEqual([]);
  };
  await fc.assert(fc.asyncProperty(rows, names, fc.constantFrom('multiclass', 'regression', 'quantile'), holds), {
    seed: 1,
    numRuns: 40,
  });
});

test('kernel ridge with almost no penalty passes through its training rows', async () => {
  const rows = generate(101, 0, (random) => ({ a: random.normal(), b: random.normal(), y: random.normal() }));
  const answers = await predict(await train('kernel-ridge', rows, { set: { l2: 1e-4, bandwidth: 0.2 } }), rows);
  expect(answers).toEqual(rows.map(({ y }) => ({ prediction: expect.closeTo(y, 1) })));
});
