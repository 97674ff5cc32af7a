import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { weightedMean, weightedQuantile } from '../../../models/math/weighted.js';
import { Random } from '../../../models/support/random.js';
import { binOf, fitBinning } from '../../../models/trees/binning.js';
import { boostedPredictor } from '../../../models/trees/booster.js';
import { ForestGrower, forestPredictor } from '../../../models/trees/forest.js';
import { DEFAULT_BOOSTING } from '../../../models/trees/hyperparameters.js';
import { boost, matrixOf } from './support.js';

const STUMP = {
  ...DEFAULT_BOOSTING,
  learningRate: 1,
  leaves: 2,
  minLeafRows: 1,
  categorySmoothing: 0,
  oneHotCategories: 0,
};
const sum = (values) => values.reduce((total, value) => total + value, 0);
const squaredError = (labels, predictions) => sum(labels.map((label, row) => (label - predictions[row]) ** 2));
const spread = (labels) => sum(labels.map((label) => (label - weightedMean(labels)) ** 2));
const errorOfSplit = (labels, goesLeft) =>
  spread(labels.filter((_, row) => goesLeft(row))) + spread(labels.filter((_, row) => !goesLeft(row)));

function growTree(features, labels, classes, settings) {
  const all = { featuresPerSplit: 9, minLeafRows: 1, maxDepth: 64, bootstrap: false, randomCuts: false, ...settings };
  const grower = new ForestGrower({ features, labels: Float64Array.from(labels) }, classes, all, { seed: 0 });
  grower.addTree();
  return forestPredictor(grower.forest())(features);
}

const stumps = {
  boosting: (features, labels) =>
    boostedPredictor(boost(features, labels, { name: 'squared' }, STUMP, 1).model())(features),
  forest: (features, labels) => growTree(features, labels, 0, { maxDepth: 1 }),
};

describe.each(Object.entries(stumps))('a stump of %s', (_, fitStump) => {
  const label = fc.integer({ min: -9, max: 9 });

  test('is the best of all thresholds, with missing values on either side', () => {
    const value = fc.option(fc.integer({ min: 0, max: 6 }), { nil: Number.NaN });
    const rows = fc.array(fc.tuple(label, fc.array(value, { minLength: 5, maxLength: 5 })), {
      minLength: 2,
      maxLength: 40,
      size: 'max',
    });
    const holds = (given) => {
      const labels = given.map(([y]) => y);
      const columns = [0, 1, 2, 3, 4].map((i) => given.map(([, values]) => values[i]));
      const errors = columns.flatMap((column) =>
        [-1, 0, 1, 2, 3, 4, 5, 6].flatMap((cut) => [
          errorOfSplit(labels, (row) => column[row] <= cut),
          errorOfSplit(labels, (row) => column[row] > cut),
        ]),
      );
      expect(squaredError(labels, fitStump(matrixOf(columns), labels))).toBeCloseTo(Math.min(...errors), 3);
    };
    fc.assert(fc.property(rows, holds), { seed: 1, numRuns: 40 });
  });

  test('is the best of all groupings of categories', () => {
    const rows = fc.array(fc.tuple(label, fc.integer({ min: 0, max: 5 })), {
      minLength: 2,
      maxLength: 40,
      size: 'max',
    });
    const holds = (given) => {
      const [labels, codes] = [0, 1].map((i) => given.map((row) => row[i]));
      const errors = Array.from({ length: 64 }, (_, group) => errorOfSplit(labels, (row) => (group >> codes[row]) & 1));
      expect(squaredError(labels, fitStump(matrixOf([codes], [6]), labels))).toBeCloseTo(Math.min(...errors), 3);
    };
    fc.assert(fc.property(rows, holds), { seed: 1, numRuns: 40 });
  });
});

describe('each loss settles at its closed form', () => {
  const features = matrixOf([Array.from({ length: 200 }, (_, row) => Number(row >= 100))]);
  const settle = (label, loss) => {
    const labels = Array.from({ length: 200 }, (_, row) => (row < 100 ? label(row) : row % (loss.classes ?? 2)));
    return [
      ...boostedPredictor(boost(features, labels, loss, { ...STUMP, learningRate: 0.5 }, 60).model())(matrixOf([[0]])),
    ];
  };
  const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

  test('the mean', () => expect(settle((row) => 1e6 + row, { name: 'squared' })).toEqual(near([1e6 + 49.5], 0)));
  test('the centre, past an outlier', () =>
    expect(settle((row) => (row ? 5 : 500), { name: 'huber', width: 0.1 })).toEqual(near([5], 2)));
  test('quantiles', () =>
    expect(settle((row) => row + 1, { name: 'quantile', levels: [0.255, 0.895] })).toEqual(near([26, 90], 2)));
  test('a share', () => expect(settle((row) => Number(row < 30), { name: 'logistic' })).toEqual(near([0.7, 0.3], 4)));
  test('shares', () =>
    expect(settle((row) => Math.min(2, row % 5), { name: 'softmax', classes: 3 })).toEqual(near([0.2, 0.2, 0.6], 4)));
});

describe('on a table with categories and gaps', () => {
  const random = new Random(0);
  const column = (draw) => Array.from({ length: 700 }, () => (random.uniform() < 0.1 ? Number.NaN : draw()));
  const columns = [
    ...Array.from({ length: 5 }, () => column(() => random.normal())),
    column(() => random.int(300)),
    column(() => random.int(9)),
  ];
  const features = matrixOf(columns, [0, 0, 0, 0, 0, 300, 9]);
  const labels = columns[0].map(() => random.int(3));

  test.each([false, true])(
    'saved trees repeat the scores of training, sampled or not (random cuts: %s)',
    (randomCuts) => {
      const settings = {
        ...DEFAULT_BOOSTING,
        randomCuts,
        rowFraction: 0.6,
        columnFraction: 0.8,
        minLeafRows: 2,
        categorySmoothing: 1,
      };
      const booster = boost(features, labels, { name: 'softmax', classes: 3 }, settings, 7);
      const tracked = booster.predictions('train');
      const gaps = boostedPredictor(booster.model())(features).map((value, at) => Math.abs(value - tracked[at]));
      expect(Math.max(...gaps)).toBeLessThan(1e-5);
    },
  );

  test.each([false, true])('a full tree of a forest recalls every label (random cuts: %s)', (randomCuts) => {
    const shares = growTree(features, labels, 3, { randomCuts, featuresPerSplit: 2 });
    expect(labels.every((label, row) => shares[3 * row + label] === 1)).toBe(true);
  });
});

test('bins keep the order of values, and few values each get their own', () => {
  const values = fc.array(fc.float({ noNaN: true, noDefaultInfinity: true }), {
    minLength: 1,
    maxLength: 200,
    size: 'max',
  });
  const holds = (given, most) => {
    const binning = fitBinning(matrixOf([given]), most);
    const distinct = [...new Set(given)].sort((a, b) => a - b);
    const bins = distinct.map((value) => binOf(binning, 0, value));
    expect(bins).toEqual(bins.toSorted((a, b) => a - b));
    expect(bins.at(-1)).toBeLessThanOrEqual(most);
    if (distinct.length <= most) expect(bins).toEqual(distinct.map((_, i) => i + 1));
  };
  fc.assert(fc.property(values, fc.integer({ min: 2, max: 255 }), holds), { seed: 1, numRuns: 60 });
});

test('a weighted quantile is that of the values repeated by their weights', () => {
  const rows = fc.array(fc.tuple(fc.integer({ min: -5, max: 5 }), fc.integer({ min: 1, max: 4 })), {
    minLength: 1,
    maxLength: 30,
  });
  const holds = (given, sixteenths) => {
    const repeated = given.flatMap(([value, count]) => new Array(count).fill(value)).sort((a, b) => a - b);
    const [values, weights] = [0, 1].map((i) => Float64Array.from(given, (row) => row[i]));
    expect(weightedQuantile(values, weights, sixteenths / 16)).toBe(
      repeated[Math.ceil((sixteenths / 16) * repeated.length) - 1],
    );
  };
  fc.assert(fc.property(rows, fc.integer({ min: 1, max: 15 }), holds), { seed: 1 });
});
