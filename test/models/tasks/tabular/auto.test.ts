import { describe, expect, test } from 'vitest';
import { findEstimator, register } from '../../../../models/core/registry.js';
import { weightedMean } from '../../../../models/math/weighted.js';
import { decodePlainData, encodePlainData } from '../../../../models/support/plain-data.js';
import { calibrate, fitCalibration } from '../../../../models/tasks/tabular/auto/calibration.js';
import { defineTabularModel } from '../../../../models/tasks/tabular/define.js';
import { registerTabularMetric } from '../../../../models/tasks/tabular/metrics.js';
import { dataOf, evaluate, generate, predict, train } from './support.js';

const TREES = { estimator: 'gbdt', hyperparameters: { learning_rate: 0.3, leaves: 4 } };
const mixed = (count, seed) =>
  generate(count, seed, (random) => {
    const [slope, step, noise] = [random.normal(), random.normal(), random.normal()];
    return { slope, step, noise, y: 3 * slope + 2 * Math.sign(step) + 0.3 * random.normal() };
  });
const weightOf = (model, name) => model.summary.leaderboard.find((entry) => entry.name === name).weight;

let constantFits = 0;
const constant = defineTabularModel({
  name: 'constant',
  description: 'Adds `offset` to the mean label.',
  hyperparameters: { offset: { type: 'float', min: -99, max: 99, default: 0, description: 'Added.' } },
  fit({ train: { labels } }, { offset }) {
    constantFits++;
    if (offset === 13) throw new Error('unlucky');
    return weightedMean(labels) + offset;
  },
  load: (value) => ({ predict: ({ rowCount }) => new Float64Array(rowCount).fill(value) }),
});
const { model: _, ...opaque } = findEstimator('tabular', 'linear');
register({ estimators: [constant, { ...opaque, name: 'opaque' }] });

describe('the usual members', async () => {
  const spec = { extraMetrics: ['mae'] };
  const context = { testData: dataOf(mixed(200, 2)) };
  const model = await train('auto', mixed(300, 1), { spec, context, set: { folds: 2, extra_members: ['linear'] } });
  const { leaderboard, metrics, featureImportance } = model.summary;

  test('are ranked, with those that a plug-in or the request adds', () => {
    const names = leaderboard.map(({ name }) => name);
    expect(names).toEqual(
      expect.arrayContaining(['gbdt', 'extra-trees', 'random-forest', 'knn', 'linear', 'linear-2', 'mlp']),
    );
    expect(names.at(-1)).toBe('constant');
    expect(leaderboard.reduce((sum, { weight }) => sum + weight, 0)).toBeCloseTo(1, 9);
    expect(metrics.rmse).toBeLessThanOrEqual(leaderboard[0].score);
  });

  test('can each be served alone, and score there as the leaderboard says', async () => {
    const rows = mixed(200, 2);
    for (const { name, metrics: own } of leaderboard) {
      const answers = await predict(model, rows, { member: name });
      expect(weightedMean(answers.map(({ prediction }, i) => Math.abs(prediction - rows[i].y)))).toBeCloseTo(
        own.test_mae,
        6,
      );
    }
    await expect(predict(model, rows, { member: 'nobody' })).rejects.toThrow(
      /unknown member "nobody"; valid choices: .*"gbdt"/,
    );
  });

  test('show which columns matter', () => {
    expect(featureImportance.map(({ name }) => name)).toEqual(['slope', 'step', 'noise']);
    // Shuffling a term of variance 9 adds twice that to the squared error.
    expect(featureImportance[0].importance + metrics.rmse).toBeCloseTo(Math.sqrt(18), -0.3);
    expect(Math.abs(featureImportance[2].importance)).toBeLessThan(0.1);
  });
});

test('shuffled labels score as chance', async () => {
  const rows = generate(2_000, 0, (random) => ({
    a: random.normal(),
    b: random.int(9),
    shop: `s${random.int(300)}`,
    y: random.int(2),
  }));
  const members = [{ ...TREES, hyperparameters: { ...TREES.hyperparameters, target_statistics: true } }, 'linear'];
  const { summary } = await train('auto', rows, { set: { members, folds: 4 } });
  for (const score of [summary.metrics.roc_auc, ...summary.leaderboard.map((entry) => entry.score)])
    expect(Math.abs(score - 0.5)).toBeLessThan(0.045);
});

test('a fold that boosts far longer than the others, by luck, is cut back', async () => {
  for (const seed of [1, 2, 3]) {
    const rows = generate(400, seed, (random) => ({ a: random.normal(), b: random.normal(), y: random.normal() }));
    const { state } = await train('auto', rows, { set: { members: ['gbdt'], folds: 8, stacking: false } });
    const rounds = state.members[0].models.map((model) => model.state.trees.roots.length).sort((a, b) => a - b);
    expect(rounds.at(-1)).toBeLessThanOrEqual(1.5 * rounds[3]);
  }
});

test('stacking is kept only when it helps', async () => {
  const set = { members: ['linear'], folds: 3 };
  const helped = await train('auto', mixed(600, 1), { set });
  expect(weightOf(helped, 'stack-gbdt')).toBeGreaterThan(0.5);
  expect((await evaluate(helped, mixed(200, 2))).metrics.rmse).toBeLessThan(0.9);
  const plain = await train(
    'auto',
    mixed(600, 1).map((row) => ({ ...row, y: row.y - 2 * Math.sign(row.step) })),
    { set },
  );
  expect(weightOf(plain, 'linear')).toBe(1);
});

test('an estimator that reads the table itself is bagged, and one that fails is left out', async () => {
  const events = [];
  const members = ['opaque', { estimator: 'constant', hyperparameters: { offset: 13 } }];
  const model = await train('auto', mixed(200, 1), {
    set: { members, folds: 2 },
    context: { emit: (event) => events.push(event) },
  });
  expect(model.state.members.map(({ name, models }) => [name, models.length])).toEqual([['opaque', 2]]);
  expect((await evaluate(model, mixed(200, 2))).metrics.r2).toBeGreaterThan(0.8);
  expect(events).toContainEqual({ kind: 'warning', message: 'left out constant, which failed: unlucky' });
});

test('a registered metric drives the choice', async () => {
  const score = ({ predicted }) => weightedMean(predicted.map((value) => Math.abs(value - 50)));
  registerTabularMetric({
    name: 'near_fifty',
    direction: 'minimize',
    optimum: 0,
    needsProbabilities: false,
    kinds: ['regression'],
    score,
  });
  const members = ['linear', { name: 'high', estimator: 'constant', hyperparameters: { offset: 49 } }];
  expect(
    weightOf(await train('auto', mixed(100, 1), { spec: { metric: 'near_fifty' }, set: { members } }), 'high'),
  ).toBe(1);
});

test('a latency cap that nothing meets leaves one model, and says so', async () => {
  const events = [];
  const set = { members: [TREES], folds: 3, max_predict_ms: 0 };
  const model = await train('auto', mixed(200, 1), { set, context: { emit: (event) => events.push(event) } });
  expect(model.state.members[0].models).toHaveLength(1);
  expect(events).toContainEqual({ kind: 'warning', message: expect.stringContaining('no model met max_predict_ms') });
});

test('a refit replaces the folds of boosted trees with one model that is about as good', async () => {
  const trained = (refit) =>
    train('auto', mixed(400, 1), { set: { members: [TREES], folds: 4, stacking: false, refit } });
  const [bagged, refitted] = [await trained(undefined), await trained(true)];
  expect([bagged, refitted].map(({ state }) => state.members[0].models.length)).toEqual([4, 1]);
  expect(refitted.summary.metrics).toEqual(bagged.summary.metrics);
  const errorOf = async (model) => (await evaluate(model, mixed(300, 2))).metrics.rmse;
  expect(await errorOf(refitted)).toBeLessThan(1.15 * (await errorOf(bagged)));
});

test('a restart trains no member twice, and ends with the same model', async () => {
  const saved = [];
  const set = { members: ['constant', TREES], folds: 2 };
  const checkpoints = {
    restored: undefined,
    due: () => true,
    save: async (state) => void saved.push(encodePlainData(state)),
  };
  const whole = await train('auto', mixed(200, 1), { set, context: { checkpoints } });
  const before = constantFits;
  const resumed = await train('auto', mixed(200, 1), {
    set,
    context: { checkpoints: { ...checkpoints, restored: decodePlainData(saved[0]) } },
  });
  expect(constantFits).toBe(before);
  expect(await predict(resumed, mixed(5, 2))).toEqual(await predict(whole, mixed(5, 2)));
});

test("the user's validation rows take the place of folds, and tuning adds a member", async () => {
  const set = { members: ['linear'], tune: true, tune_trials: 3 };
  const { summary } = await train('auto', mixed(200, 1), { set, validation: mixed(70, 2) });
  expect(summary.details).toMatchObject({ folds: 1, validation_rows: 70 });
  expect(summary.leaderboard.map(({ name }) => name)).toContain('linear-tuned');
});

test('calibration undoes overconfidence', () => {
  const rows = generate(5_000, 0, (random) => random.normal()).map((odds, i) => ({
    odds,
    label: Number((i * 0.618034) % 1 < 1 / (1 + Math.exp(-odds))),
  }));
  const sharpened = (odds) => [1 / (1 + Math.exp(2 * odds)), 1 / (1 + Math.exp(-2 * odds))];
  const truth = { labels: Float64Array.from(rows, ({ label }) => label) };
  const goal = { kind: 'binary', classes: ['a', 'b'], quantiles: [], positive: 1 };
  const calibration = fitCalibration(
    goal,
    'log_loss',
    truth,
    Float64Array.from(rows.flatMap(({ odds }) => sharpened(odds))),
  );
  expect(calibrate(calibration, Float64Array.from(sharpened(1)))[1]).toBeCloseTo(1 / (1 + Math.exp(-1)), 1);
});
