import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkExtras } from '../../../../models/core/calling-convention.js';
import { localContext } from '../../../../models/core/local-context.js';
import { rowsOf } from '../../../../models/data/rows.js';
import { conformalQuantile, fitConformal } from '../../../../models/tasks/tabular/conformal.js';
import { mapExplanation } from '../../../../models/tasks/tabular/explain/explanation.js';
import { sampleExplanation } from '../../../../models/tasks/tabular/explain/sampling.js';
import { tabularTask } from '../../../../models/tasks/tabular/task.js';
import { dataOf, generate, predict, train } from './support.js';

const sigmoid = (score) => 1 / (1 + Math.exp(-score));
const mean = (values) => values.reduce((sum, value) => sum + Number(value), 0) / values.length;
const rowsWith = (count, seed, label) =>
  generate(count, seed, (random) => {
    const row = { a: random.normal(), b: random.normal(), kind: random.pick(['u', 'v']), noise: random.normal() };
    return { ...row, y: label(2 * row.a - row.b + (row.kind === 'u' ? 0.5 : -0.5), random) };
  });
const LABELS = {
  regression: (score, random) => score + 0.1 * random.normal(),
  skewed: (score, random) => Math.exp(0.5 * score + 0.2 * random.normal()),
  binary: (score, random) => (random.uniform() < sigmoid(score) ? 'yes' : 'no'),
  multiclass: (score, random) => ['low', 'mid', 'top'][Number(score + random.normal() > -1) + Number(score > 1.5)],
};
const evaluateWith = async (predictor, rows, options, problem = {}) => {
  const request = { models: [{ name: 'm', predictor }], predictions: [], data: dataOf(rows), problem, options };
  return (await tabularTask.evaluate(request, localContext())).scores[0];
};

describe('explanations', () => {
  const matrix = (...rows) => ({
    rowCount: rows.length,
    columns: rows[0].map((_, j) => Float32Array.from(rows, (row) => row[j])),
    categoryCounts: rows[0].map(() => 0),
  });

  test('sampling gives the closed form where inputs interact in pairs', async () => {
    const point = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 3, maxLength: 3 });
    const model = ({ columns: [a, b, c] }) => Float64Array.from(a, (_, i) => a[i] * b[i] + 3 * c[i]);
    const property = fc.asyncProperty(point, point, fc.nat(), async (x, z, seed) => {
      const request = { features: matrix(x), background: matrix(z), origins: [[0], [1], [2]], inputCount: 3, seed };
      const { base, effects } = await sampleExplanation(model, request);
      const shapley = [((x[0] - z[0]) * (x[1] + z[1])) / 2, ((x[1] - z[1]) * (x[0] + z[0])) / 2, 3 * (x[2] - z[2])];
      expect([...base, ...effects]).toEqual(
        [z[0] * z[1] + 3 * z[2], ...shapley].map((value) => expect.closeTo(value, 9)),
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test('a link scales effects by its mean slope, also where they cancel', () => {
    const through = (...effects) =>
      mapExplanation({ base: Float64Array.of(0), effects: Float64Array.from(effects), inputCount: 3 }, (scores) =>
        scores.map(sigmoid),
      );
    const slope = sigmoid(1) - 0.5;
    expect([...through(2, -1, 0).effects]).toEqual([expect.closeTo(2 * slope, 3), expect.closeTo(-slope, 3), 0]);
    expect([...through(1, -1, 0).effects]).toEqual([expect.closeTo(0.25, 3), expect.closeTo(-0.25, 3), 0]);
  });

  test.each([
    ['gbdt', 'regression', { rounds: 60 }],
    ['gbdt', 'skewed', { rounds: 60, target_transform: 'log', pair_features: 2, target_statistics: true }],
    ['gbdt', 'binary', { rounds: 30, linear_start: true }],
    ['gbdt', 'multiclass', { rounds: 30 }],
    ['gbdt', 'regression', { rounds: 40 }, { quantiles: [0.1, 0.4, 0.9] }],
    ['random-forest', 'multiclass', { trees: 10 }],
    ['linear', 'binary', {}],
    ['auto', 'binary', { members: ['gbdt', 'linear', 'extra-trees'], folds: 2 }],
    ['auto', 'multiclass', { members: ['linear', 'knn'], folds: 2 }],
  ])('of %s on a %s label add up, find the signal and ignore the batch', async (estimator, label, set, spec = {}) => {
    const saved = await train(estimator, rowsWith(400, 0, LABELS[label]), { set, spec });
    const fresh = rowsWith(30, 1, LABELS[label]);
    const answers = await predict(saved, fresh, { explain: true });
    for (const row of answers) {
      const explained = { binary: row.p_yes, multiclass: row[`p_${row.prediction}`] }[label] ?? row.prediction;
      expect(row.base + row.effect_a + row.effect_b + row.effect_kind + row.effect_noise).toBeCloseTo(explained, 5);
    }
    const size = (name) => mean(answers.map((row) => Math.abs(row[`effect_${name}`])));
    expect(size('a')).toBeGreaterThan(3 * size('noise'));
    expect(await predict(saved, [fresh[7]], { explain: true })).toEqual([answers[7]]);
  });

  test('of trees recover the terms of an additive label', async () => {
    const saved = await train('gbdt', rowsWith(2000, 0, LABELS.regression), { set: { rounds: 150 } });
    const [row] = await predict(saved, [{ a: 1, b: 0.5, kind: 'v', noise: 1 }], { explain: true });
    expect(row).toMatchObject({ effect_a: expect.closeTo(2, 0.4), effect_b: expect.closeTo(-0.5, 0.5) });
    expect(row).toMatchObject({ effect_kind: expect.closeTo(-0.5, 0.5), effect_noise: expect.closeTo(0, 0.7) });
  });

  test('are refused by a model that kept no background, and by another kind of model', async () => {
    const rows = rowsWith(50, 0, LABELS.regression);
    const saved = await train('linear', rows);
    const old = { ...saved, state: { ...saved.state, background: undefined, conformal: undefined } };
    await expect(predict(old, rows, { explain: true })).rejects.toThrow(/0\.1.*train it again/);
    await expect(predict(old, rows, { coverage: 0.9 })).rejects.toThrow(/no errors on held-out rows/);
    expect(() => checkExtras({}, { explain: true })).toThrow(/explain: .*leave it out/);
  });
});

describe('conformal prediction', () => {
  test('takes the order statistic at ⌈level × (n + 1)⌉', () => {
    const labels = Float64Array.from({ length: 19 }, (_, i) => i - 9);
    const conformal = fitConformal({ kind: 'regression' }, { labels }, new Float64Array(19));
    const at = (level) => conformalQuantile(conformal, Float64Array.of(100), level)[0];
    expect([0.05, 0.1, 0.12, 0.88, 0.9, 0.95].map(at)).toEqual([91, 92, 92, 108, 108, 109]);
  });

  test('intervals cover small and large predictions alike when errors grow with them', async () => {
    const saved = await train('gbdt', rowsWith(6000, 0, LABELS.skewed), { spec: { validationFraction: 0.5 } });
    const fresh = rowsWith(3000, 1, LABELS.skewed);
    const answers = await predict(saved, fresh, { coverage: 0.8, quantiles: [0.9] });
    const covered = (keep) =>
      mean(answers.flatMap((row, i) => (keep(row) ? [row.lower <= fresh[i].y && fresh[i].y <= row.upper] : [])));
    expect([covered((row) => row.prediction < 1), covered((row) => row.prediction >= 1)]).toEqual(
      Array(2).fill(expect.closeTo(0.8, 1)),
    );
    expect(answers.every((row) => row['0.9'] === row.upper)).toBe(true);
    const { metrics } = await evaluateWith(saved, fresh, { coverage: 0.8 });
    expect(metrics.coverage).toBeCloseTo(
      covered(() => true),
      9,
    );
  });

  test('label sets hold the truth as often as asked', async () => {
    const saved = await train('linear', rowsWith(3000, 0, LABELS.multiclass), { spec: { validationFraction: 0.5 } });
    const fresh = rowsWith(2000, 1, LABELS.multiclass);
    const answers = await predict(saved, fresh, { coverage: 0.95 });
    const covered = mean(answers.map(({ labels }, i) => labels.includes(fresh[i].y)));
    expect(Math.abs(covered - 0.95)).toBeLessThan(0.02);
    expect(answers.every(({ labels, prediction }) => labels[0] === prediction)).toBe(true);
    expect((await evaluateWith(saved, fresh, { coverage: 0.95 })).metrics.coverage).toBeCloseTo(covered, 9);
  });
});

describe('decisions', () => {
  const [rows, fresh] = [0, 1].map((seed) => rowsWith(1500, seed, LABELS.binary));
  const follows = (answers, label, threshold) =>
    answers.every((row) => (row.prediction === label) === row[`p_${label}`] > threshold);

  test('follow the costs of training, and then those of a request or its threshold', async () => {
    const saved = await train('linear', rows, { spec: { costs: { yes: 4 } } });
    expect(saved.summary.details.decision_threshold).toBeCloseTo(0.2, 12);
    expect(follows(await predict(saved, fresh), 'yes', 0.2)).toBe(true);
    expect(follows(await predict(saved, fresh, { costs: { no: 3 } }), 'yes', 0.75)).toBe(true);
    expect(follows(await predict(saved, fresh, { threshold: 0.6 }), 'yes', 0.6)).toBe(true);
    const costs = await Promise.all([{}, { threshold: 0.5 }].map((options) => evaluateWith(saved, fresh, options)));
    expect(costs[0].metrics.mean_cost).toBeLessThan(0.8 * costs[1].metrics.mean_cost);
    const flipped = await train('linear', rows, { spec: { positiveLabel: 'no' } });
    expect(follows(await predict(flipped, fresh, { threshold: 0.1 }), 'no', 0.1)).toBe(true);
  });

  test('with a fault say what it is', async () => {
    await expect(train('linear', rows, { spec: { costs: { maybe: 2 } } })).rejects.toThrow(/"maybe".*"no", "yes"/);
    await expect(train('linear', rows, { spec: { costs: { yes: 0 } } })).rejects.toThrow(/more than 0/);
    const saved = await train('linear', rowsWith(60, 0, LABELS.multiclass));
    await expect(predict(saved, fresh, { threshold: 0.5 })).rejects.toThrow(/binary.*give costs/);
  });

  test('evaluate gives slices, a calibration table and importance', async () => {
    const saved = await train('linear', rows);
    const { slices, calibration, featureImportance } = await evaluateWith(saved, fresh, {
      by: 'kind',
      importance: true,
    });
    for (const { id, rows: count, ...metrics } of rowsOf(slices)) {
      const own = fresh.filter(({ kind }) => kind === id);
      expect({ count, metrics }).toEqual({ count: own.length, metrics: (await evaluateWith(saved, own, {})).metrics });
    }
    const bins = rowsOf(calibration);
    expect(bins.reduce((sum, bin) => sum + bin.rows, 0)).toBe(fresh.length);
    for (const { predicted, observed, rows: count } of bins)
      expect(Math.abs(predicted - observed)).toBeLessThan(1.5 / Math.sqrt(count));
    expect(featureImportance.map(({ name }) => name)).toEqual(['a', 'b', 'kind', 'noise']);
    await expect(evaluateWith(saved, fresh, { by: 'shop' })).rejects.toThrow(/options.by.*"shop"/);
  });
});
