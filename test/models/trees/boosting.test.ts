import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
// The other threads run the built code.
import { Booster as BuiltBooster } from '../../../dist/models/trees/booster.js';
import { encodePlainData } from '../../../models/support/plain-data.js';
import { meanLoss } from '../../../models/training/losses.js';
import { boostedPredictor, firstRounds } from '../../../models/trees/boosted-trees.js';
import { Booster } from '../../../models/trees/booster.js';
import { DEFAULT_BOOSTING } from '../../../models/trees/hyperparameters.js';
import { splitReader } from '../../../models/trees/tree-set.js';
import { boost, largestGap, matrixOf, mixedRows } from './support.js';

const SQUARED = { name: 'squared' };
const SOFTMAX = { name: 'softmax', classes: 3 };
const small = mixedRows(1, 600);

describe('the model is the same for any number of threads', () => {
  const { features, values, classes } = mixedRows(1, 30_001);
  const four = (list) => [list, list, list, list].flat();
  const wide = { ...features, columns: four(features.columns), categoryCounts: four(features.categoryCounts) };

  test.each([
    ['leaf by leaf', values, SQUARED, { rowFraction: 0.9 }],
    ['symmetric and shared', classes, SOFTMAX, { symmetric: true, sharedTrees: true }],
  ])('%s', async (_, labels, loss, settings) => {
    const data = { train: { features: wide, labels: Float64Array.from(labels) }, loss };
    const start = (threads) => new BuiltBooster(data, { ...DEFAULT_BOOSTING, ...settings }, { seed: 0, threads });
    const [alone, together] = [start(1), start(3)];
    while (together.helped < 50 && together.rounds < 500) {
      await setTimeout(50);
      together.addRound();
    }
    together.close();
    together.addRound();
    while (alone.rounds < together.rounds) alone.addRound();
    expect(together.helped).toBeGreaterThanOrEqual(50);
    expect(Buffer.compare(encodePlainData(together.snapshot()), encodePlainData(alone.snapshot()))).toBe(0);
  });
});

describe.each([
  ['symmetric', { symmetric: true }],
  ['symmetric, with random cuts', { symmetric: true, randomCuts: true }],
  ['shared', { sharedTrees: true }],
])('%s trees', (_, kind) => {
  const settings = { ...DEFAULT_BOOSTING, ...kind, learningRate: 0.3, minLeafRows: 2, rowFraction: 0.7 };
  const data = { train: { features: small.features, labels: Float64Array.from(small.classes) }, loss: SOFTMAX };
  const whole = boost(small.features, small.classes, SOFTMAX, settings, 30);

  test('learn, and repeat the scores of training once saved', () => {
    const predictions = boostedPredictor(whole.model())(small.features);
    expect(largestGap(predictions, whole.predictions('train'))).toBeLessThan(1e-5);
    expect(meanLoss(SOFTMAX, predictions, data.train.labels)).toBeLessThan(0.6);
  });

  test('resume, and are cut back, to the same model', () => {
    const early = boost(small.features, small.classes, SOFTMAX, settings, 11);
    const resumed = new Booster(data, settings, { seed: 0, snapshot: early.snapshot() });
    while (resumed.rounds < 30) resumed.addRound();
    expect(resumed.model()).toEqual(whole.model());
    expect(firstRounds(whole.model(), 11)).toEqual(early.model());
  });
});

test('each level of a symmetric tree takes the one cut that is best over all its leaves', () => {
  const value = fc.option(fc.integer({ min: 0, max: 3 }), { nil: Number.NaN });
  const row = fc.tuple(fc.integer({ min: -999, max: 999 }), value, value, value);
  const holds = (rows) => {
    const features = matrixOf([1, 2, 3].map((i) => rows.map((own) => own[i])));
    const labels = rows.map(([label]) => label);
    const errorOf = (sideOf) => {
      const sides = rows.map(sideOf);
      const meanOf = (side) =>
        labels.filter((_, i) => sides[i] === side).reduce((sum, y, _, all) => sum + y / all.length, 0);
      return labels.reduce((sum, label, i) => sum + (label - meanOf(sides[i])) ** 2, 0);
    };
    const fit = (leaves) =>
      boost(features, labels, SQUARED, { symmetric: true, leaves, minLeafRows: 1, learningRate: 1 }, 1);
    const first = splitReader(fit(4).model().trees)(0);
    fc.pre(first !== undefined);
    const goesRight = (x, cut, missingRight) => Number(Number.isNaN(x) ? missingRight : x > cut);
    const firstSide = (own) => goesRight(own[1 + first.feature], first.threshold, first.missingRight);
    const cuts = [1, 2, 3].flatMap((i) =>
      [-1, 0, 1, 2].flatMap((cut) => [false, true].map((side) => (own) => goesRight(own[i], cut, side))),
    );
    const best = Math.min(...cuts.map((cut) => errorOf((own) => 2 * firstSide(own) + cut(own))));
    const predictions = fit(4).predictions('train');
    const error = labels.reduce((sum, label, i) => sum + (label - predictions[i]) ** 2, 0);
    expect(Math.abs(error - best)).toBeLessThan(1e-4 * (1 + best));
  };
  fc.assert(fc.property(fc.array(row, { minLength: 8, maxLength: 24 }), holds), { seed: 1, numRuns: 25 });
});

describe('monotone constraints', () => {
  const grid = Array.from({ length: 41 }, (_, i) => (i - 20) / 8);

  test.each([
    ['squared', small.values, SQUARED, {}],
    ['random cuts', small.values, SQUARED, { randomCuts: true, symmetric: true }],
    ['logistic', small.classes.map((k) => Number(k > 0)), { name: 'logistic' }, {}],
    ['quantile', small.values, { name: 'quantile', levels: [0.2, 0.9] }, {}],
    ['tweedie', small.values.map(Math.abs), { name: 'tweedie', power: 1.3 }, {}],
  ])('hold exactly, whatever the other features are: %s', (_, labels, loss, settings) => {
    const wrongSteps = (monotone) => {
      const all = { ...settings, monotone, learningRate: 0.3, minLeafRows: 3, rowFraction: 0.8 };
      const predict = boostedPredictor(boost(small.features, labels, loss, all, 15).model());
      let count = 0;
      for (let row = 0; row < 40; row++) {
        const feature = row % 2;
        const columns = small.features.columns.map((own, i) => (i === feature ? grid : grid.map(() => own[row])));
        const all = predict(matrixOf(columns));
        const last = grid.map((_, i) => all[((i + 1) * all.length) / grid.length - 1]);
        count += last.filter((value, i) => i > 0 && (feature ? value > last[i - 1] : value < last[i - 1])).length;
      }
      return count;
    };
    expect(wrongSteps(undefined)).toBeGreaterThan(50);
    expect(wrongSteps(Int8Array.of(1, -1, 0, 0, 0))).toBe(0);
  });

  test('on one feature come close to isotonic regression', () => {
    const features = matrixOf([[0, 1, 2, 3, 4, 5]]);
    const settings = { monotone: Int8Array.of(1), minLeafRows: 1, learningRate: 0.02 };
    const booster = boost(features, [1, 4, 2, 6, 9, 7], SQUARED, settings, 400);
    expect(largestGap(booster.predictions('train'), [1, 3, 3, 6, 8, 8])).toBeLessThan(0.05);
  });
});

test.each([1, 1.5, 1.9])("Tweedie's loss of power %s settles at each group's mean", (power) => {
  const features = matrixOf([[0, 0, 0, 0, 1, 1, 1, 1]]);
  const booster = boost(
    features,
    [0, 0, 0, 2, 0, 900, 100, 3000],
    { name: 'tweedie', power },
    { minLeafRows: 0, learningRate: 0.5 },
    60,
  );
  const [low, high] = boostedPredictor(booster.model())(matrixOf([[0, 1]]));
  expect([low / 0.5, high / 1000]).toEqual([expect.closeTo(1, 3), expect.closeTo(1, 3)]);
});

test("deviances equal scikit-learn's", () => {
  const deviance = (power) =>
    meanLoss({ name: 'tweedie', power }, Float64Array.of(0.5, 0.5, 2, 2), Float64Array.of(2, 0, 1, 4));
  expect([deviance(1), deviance(1.5)]).toEqual([expect.closeTo(1.42601513196, 10), expect.closeTo(1.778174593052, 10)]);
});
