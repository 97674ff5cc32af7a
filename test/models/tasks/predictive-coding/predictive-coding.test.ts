import { beforeAll, describe, expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { localContext } from '../../../../models/core/local-context.js';
import type { SavedPredictor } from '../../../../models/core/predictor.js';
import { findEstimator, findTask } from '../../../../models/core/registry.js';
import { listColumn, numberColumn, tableOf, textColumn } from '../../../../models/data/columns.js';
import { rowsOf, sliceRows, tableFromRows } from '../../../../models/data/rows.js';
import { fromNamedTensors } from '../../../../models/engine/index.js';
import { dot } from '../../../../models/math/cholesky.js';
import { fitEstimator } from '../../../../models/routines/fit.js';
import { Random } from '../../../../models/support/random.js';
import { decayingNormal } from '../../../../models/tasks/predictive-coding/generate.js';
import { describeConformance } from '../../../support/conformance.js';

const asData = (table) => ({ kind: 'table', table }) as const;
const { table: NORMAL, axes: AXES } = decayingNormal({ rows: 2000, dimensions: 5, seed: 3 });
/** The variances of the axes that two components leave out, over the five columns. */
const LEAST_MSE = (Math.exp(-4) + Math.exp(-6) + Math.exp(-8)) / 5;

async function train(table, hyperparameters, spec = {}, overrides = {}) {
  const context = localContext(overrides);
  const problem = await findTask('reconstruction').prepare({ data: asData(table) }, spec, context);
  return fitEstimator(findEstimator('reconstruction', 'predictive-coding'), problem, hyperparameters, context);
}

function predict(saved, table, outputs) {
  return withPredictor(saved, SINGLE_CPU, async (model) =>
    rowsOf((await model.predict(asData(table), { outputs })).table),
  );
}

const score = (saved, table) => findTask('reconstruction').score(saved, { train: table }, SINGLE_CPU);
const along = (...amounts) =>
  Object.fromEntries(
    AXES.map((_, i) => [`x${i + 1}`, amounts.reduce((sum, amount, k) => sum + amount * AXES[k][i], 0)]),
  );

describeConformance({
  task: 'reconstruction',
  estimator: 'predictive-coding',
  hyperparameters: { tiers: [2], steps: 80, batch_size: 32, learning_rate: 0.1, state_steps: 8, weight_steps: 3 },
  signal: {
    problem: {},
    train: asData(sliceRows(NORMAL, 0, 200)),
    test: asData(sliceRows(NORMAL, 200, 300)),
    inputs: asData(sliceRows(NORMAL, 300, 304)),
    learned: { metric: 'MSE', atMost: 2 * LEAST_MSE },
  },
});

test('the generator has the stated spread along orthonormal axes', () => {
  const rows = rowsOf(NORMAL).map((row) => Float64Array.from(Object.values(row)));
  for (const [index, axis] of AXES.entries()) {
    for (const [other, second] of AXES.entries()) expect(dot(axis, second)).toBeCloseTo(Number(index === other), 10);
    const deviation = Math.sqrt(rows.reduce((sum, row) => sum + dot(row, axis) ** 2, 0) / rows.length);
    expect(deviation / Math.exp(-index)).toBeCloseTo(1, 1);
  }
});

describe('one linear tier', () => {
  let saved: SavedPredictor;
  const events = [];
  beforeAll(async () => {
    saved = await train(
      NORMAL,
      { tiers: [{ name: 'latent', size: 2 }], steps: 250 },
      {},
      { emit: (event) => events.push(event) },
    );
  });

  test('is principal component analysis', async () => {
    expect((await score(saved, NORMAL)).MSE / LEAST_MSE).toBeCloseTo(1, 1);
    const weights = await withPredictor(saved, SINGLE_CPU, async (model) => fromNamedTensors(model.weights()));
    const kernel = Float64Array.from(weights['latent/output/kernel'].data);
    for (const row of [kernel.slice(0, 5), kernel.slice(5)]) {
      expect((dot(row, AXES[0]) ** 2 + dot(row, AXES[1]) ** 2) / dot(row, row)).toBeGreaterThan(0.995);
    }
  });

  test('streams the error of each tier, and how inference converges', () => {
    expect(Object.keys(events.at(-1).metrics)).toEqual(
      expect.arrayContaining(['loss', 'error_input', 'state_steps', 'converged', 'MSE']),
    );
  });

  test('scores a row by its distance from the subspace', async () => {
    const [usual, odd] = await predict(saved, tableFromRows([along(1, -0.5), along(1, -0.5, 0, 0, 2)]));
    expect(usual.reconstruction_error).toBeLessThan(1e-3);
    expect(odd.reconstruction_error).toBeCloseTo(2 ** 2 / 5, 1);
  });

  test('fills in a missing value, and decodes a state that it is given', async () => {
    const row = along(1, -0.5);
    const outputs = ['input.state', 'input.prediction', 'input.error', 'latent.state', 'converged'];
    const [found] = await predict(saved, tableFromRows([{ ...row, x2: null }]), outputs);
    expect(found['input.state'][0]).toBeCloseTo(row.x1, 5);
    expect(found['input.state'][1]).toBeCloseTo(row.x2, 1);
    expect(found['input.error'][0]).toBeCloseTo(row.x1 - found['input.prediction'][0], 5);
    const [decoded] = await predict(saved, tableFromRows([{ 'latent.state': found['latent.state'] }]), [
      'reconstruction',
    ]);
    expect(decoded.reconstruction).toEqual(found['input.prediction'].map((value) => expect.closeTo(value, 5)));
  });

  test('names what is wrong with a request', async () => {
    await expect(predict(saved, tableFromRows([{ x1: 1 }]))).rejects.toThrow(/unknown column "x2"/);
    await expect(predict(saved, tableFromRows([{ ...along(1), x3: Infinity }]))).rejects.toThrow(
      /"x3", row 1: infinity/,
    );
    await expect(predict(saved, tableFromRows([along(1)]), ['top'])).rejects.toThrow(/"top".*"latent.state"/);
  });
});

test.each([
  [{ weightColumn: 'x1' }, /problem.weight_column/],
  [{ idColumn: 'key' }, /problem.id_column/],
  [{ extraMetrics: ['accuracy'] }, /problem.extra_metrics/],
])('refuses %j, and names the field', async (spec, message) => {
  await expect(train(NORMAL, {}, spec)).rejects.toThrow(message);
});

test.each(['adam', 'sgd'])('%s infers the same least-squares state as the spectral steps', async (optimizer) => {
  const saved = await train(sliceRows(NORMAL, 0, 50), { tiers: [1], steps: 30, learning_rate: 0.1 });
  const changed = {
    ...saved,
    hyperparameters: { ...saved.hyperparameters, state_optimizer: optimizer, predict_steps: 400 },
  };
  const [[expected], [found]] = await Promise.all(
    [saved, changed].map((model) => predict(model, tableFromRows([along(1)]), ['tier_1.state'])),
  );
  expect(found['tier_1.state'][0]).toBeCloseTo(expected['tier_1.state'][0], 1);
});

test('an absolute loss lets one wild value alone, where a squared one spreads it', async () => {
  const line = tableFromRows(
    Array.from({ length: 60 }, (_, i) => Object.fromEntries([...'abcde'].map((name) => [name, i / 30 - 1]))),
  );
  const reconstructed = async (loss) => {
    const saved = await train(line, { tiers: [1], steps: 100, learning_rate: 0.05 });
    saved.state.tiers[1].connection.loss = loss;
    return (await predict(saved, tableFromRows([{ a: 0.5, b: 0.5, c: 0.5, d: 0.5, e: 5.5 }]), ['reconstruction']))[0]
      .reconstruction[0];
  };
  expect(await reconstructed('squared')).toBeCloseTo(1.5, 1);
  expect(await reconstructed('absolute')).toBeCloseTo(0.5, 1);
});

test('with the top tier clamped to labels it classifies, and is never shown the answer', async () => {
  const random = new Random(1);
  const centres = { ash: [3, 0, 0], elm: [0, 3, 0], oak: [0, 0, 3] };
  const rows = Array.from({ length: 150 }, (_, i) => {
    const [tree, centre] = Object.entries(centres)[i % 3];
    return { tree, ...Object.fromEntries(centre.map((value, axis) => [`x${axis}`, value + 0.4 * random.normal()])) };
  });
  const saved = await train(
    tableFromRows(rows),
    { tiers: [4], steps: 120, batch_size: 32, learning_rate: 0.05 },
    { targets: ['tree'] },
  );
  expect((await score(saved, tableFromRows(rows))).accuracy).toBeGreaterThan(0.95);
  expect((await predict(saved, tableFromRows([{ x0: 0, x1: 3, x2: 0, tree: 'oak' }])))[0].prediction).toBe('elm');
  const [{ reconstruction }] = await predict(saved, tableFromRows([{ tree: 'oak' }]), ['reconstruction']);
  expect(reconstruction).toEqual(centres.oak.map((value) => expect.closeTo(value, 0)));
});

test('layers learn a curve that no linear tier can follow', async () => {
  const x = Array.from({ length: 200 }, (_, i) => i / 100 - 1);
  const curve = tableOf([
    numberColumn('x', x),
    numberColumn(
      'y',
      x.map((value) => value ** 2),
    ),
  ]);
  const layers = [{ type: 'dense', units: 16, activation: 'gelu' }];
  const saved = await train(curve, { tiers: [{ size: 1, layers }], steps: 200, batch_size: 32, learning_rate: 0.05 });
  // The best line leaves all the variance of y, which is 4/45, over two columns.
  expect((await score(saved, curve)).MSE).toBeLessThan(0.2 * (2 / 45));
});

test('an image is predicted by convolutions from a tier with a shape', async () => {
  const pixels = Array.from({ length: 20 * 16 }, (_, at) => (Math.floor(at / 16) % 5) * (at % 4));
  const table = tableOf([
    listColumn('image', numberColumn('', pixels), Array(20).fill(16), [4, 4]),
    textColumn('id', [...Array(20).keys()].map(String)),
  ]);
  const saved = await train(table, {
    tiers: [{ shape: [4, 4, 2], layers: [{ type: 'convolution', filters: 3 }] }, 2],
    steps: 3,
  });
  expect(saved.state.weights['tier_1/output/kernel'].shape).toEqual([3, 3, 3, 1]);
  expect(saved.summary.notes).toEqual([expect.stringContaining('"id" is left out')]);
  expect((await predict(saved, sliceRows(table, 0, 1), ['reconstruction']))[0].reconstruction).toHaveLength(16);
});

test('training ends when a whole pass is within the weight tolerance', async () => {
  const saved = await train(sliceRows(NORMAL, 0, 50), {
    tiers: [1],
    steps: 5000,
    weight_steps: 5,
    weight_tolerance: 1e-4,
    learning_rate: 0.05,
  });
  expect(saved.summary.details.ending).toBe('converged');
});

test.each([
  [[{ size: 2, columns: ['x1'] }], /tiers\[0\]: needs exactly one of size, shape and columns/],
  [[2, { name: 'tier_1', size: 1 }], /two tiers are named "tier_1"/],
  [[{ size: 2, loss: 'cubic' }], /tiers\[0\].loss: must be one of "squared"/],
  [[{ columns: ['x9'] }], /unknown column "x9"/],
  [[], /at least one tier/],
])('the tiers %j are refused by name', async (tiers, message) => {
  await expect(train(NORMAL, { tiers })).rejects.toThrow(message);
});
