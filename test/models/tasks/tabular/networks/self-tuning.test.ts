import '../../../../../models/built-ins.js';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bestPenalty, trueJacobian, tuneRidge } from '../../../../../bench/support/ridge.js';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { numberColumn, textColumn } from '../../../../../models/data/columns.js';
import {
  bindNet,
  compileGraph,
  mapRecord,
  planNetwork,
  readWeights,
  sizeOf,
  specsOf,
} from '../../../../../models/engine/index.js';
import { Random } from '../../../../../models/support/random.js';
import { ACTIVATION_NAMES } from '../../../../../models/tasks/tabular/networks/activations.js';
import { architectureOf, scoresOf } from '../../../../../models/tasks/tabular/networks/architecture.js';
import { foldResponse, hyperScores } from '../../../../../models/tasks/tabular/networks/self-tuning/hyper-layers.js';
import { startingPosition, valueAt } from '../../../../../models/tasks/tabular/networks/self-tuning/tuned.js';
import { barTable, dataOf, train } from './support.js';

const ROWS = 5;
const LINK = { loss: { name: 'softmax', classes: 3 }, base: [0, 0, 0], centre: 0, scale: 1 };

/** A network in training, with random weights, as a function of h. */
async function hyperNetwork(layers, settings = {}) {
  const random = new Random(3);
  const noise = (shape, scale = 1) => ({
    shape,
    data: new Float32Array(sizeOf(shape)).map(() => scale * random.normal()),
  });
  const architecture = architectureOf(layers, settings, { hasImage: true, table: [0, 0], link: LINK });
  const inputs = { image0: noise([ROWS, 6, 6, 2]), numbers: noise([ROWS, 3]), h: noise([ROWS, 2]) };
  const hyper = (linearised) => (net, tensors) =>
    hyperScores(net, tensors, architecture, { h: tensors.h, linearised, tunedValue: () => undefined });
  const plan = planNetwork(hyper(false), specsOf(inputs));
  const weights = mapRecord(plan.weights, ({ shape }) => noise(shape, 0.3));
  const numbers = mapRecord(plan.settings, (value) => ({ shape: [], data: Float32Array.of(value) }));
  const run = async (network, changes) => {
    const arrays = { ...inputs, ...weights, ...numbers, ...changes };
    const compute = (tensors) => {
      const { scores, penalties } = network(bindNet(tensors, tensors), tensors);
      return { scores, ...penalties };
    };
    const graph = await compileGraph({ inputs: specsOf(arrays), compute }, SINGLE_CPU);
    const results = await graph.run(arrays).finally(graph.release);
    return Object.values(results).flatMap(({ data }) => [...data]);
  };
  const scaled = (factor) => ({ h: { ...inputs.h, data: inputs.h.data.map((value) => factor * value) } });
  return {
    weights,
    exact: (factor) => run(hyper(false), scaled(factor)),
    linear: (factor) => run(hyper(true), scaled(factor)),
    at: (h) => run(hyper(false), { h: { ...inputs.h, data: inputs.h.data.map((_, i) => h[i % 2]) } }),
    ordinary: (folded) => run((net, tensors) => scoresOf(net, tensors, architecture), folded),
  };
}

describe('hyper-layers', () => {
  const convolution = { type: 'convolution', filters: 3, activation: 'tanh' };
  const dense = (activation) => ({ type: 'dense', units: 4, activation });

  it.each([
    [
      'batch norm and max pooling',
      [{ ...convolution, batch_norm: true }, { type: 'pooling' }, { ...dense('tanh'), batch_norm: true }],
    ],
    [
      'average and global pooling',
      [convolution, { type: 'pooling', mode: 'average' }, { type: 'pooling', global: true }],
    ],
    ...ACTIVATION_NAMES.map((activation) => [activation, [dense(activation)]]),
  ])('linearise as finite differences do, through %s', async (_, layers) => {
    const network = await hyperNetwork(layers);
    const step = 2e-3;
    const [below, above] = [await network.exact(-step), await network.exact(step)];
    const expected = below.map((low, i) => (low + above[i]) / 2 + (above[i] - low) / (2 * step));
    for (const [i, value] of (await network.linear(1)).entries()) expect(value).toBeCloseTo(expected[i], 2);
  });

  it('fold into an ordinary network with the same scores and penalties', async () => {
    const network = await hyperNetwork([convolution, dense('relu')], { l1: 0.01, l2: 0.1 });
    const h = [0.7, -1.2];
    const folded = await network.ordinary(foldResponse(network.weights, h));
    expect(folded).toHaveLength(3 * ROWS + 6);
    for (const [i, value] of (await network.at(h)).entries()) expect(value).toBeCloseTo(folded[i], 4);
  });
});

describe('the ridge problem', () => {
  const ridge = { a: [2, 1], b: [0.5, 0.25], start: 0.5 };

  const error = (found, truth) => Math.abs(found / truth - 1);

  it('stn finds the closed-form penalty', async () => {
    expect(bestPenalty(ridge)).toBe(3);
    expect(error((await tuneRidge(ridge, { self_tuning: 'stn' }, 3_000)).alpha, 3)).toBeLessThan(0.05);
  });

  it('delta-stn finds that, and the response of the weights', async () => {
    const { alpha, jacobian } = await tuneRidge(ridge, { self_tuning: 'delta-stn' }, 3_000);
    expect(error(alpha, 3)).toBeLessThan(0.05);
    for (const [i, slope] of trueJacobian(ridge, 3).entries()) expect(error(jacobian[i], slope)).toBeLessThan(0.05);
  });
});

describe('tuned hyperparameters', () => {
  it('stay in their range, and whole ones start where they are told', () => {
    const property = fc.property(
      fc.integer({ min: 1, max: 9 }),
      fc.nat(),
      fc.double({ noNaN: true }),
      (high, pick, position) => {
        const whole = { kind: 'cutout', low: 0, high, start: pick % (high + 1) };
        expect(valueAt(whole, startingPosition(whole))).toBe(whole.start);
        expect(Number.isInteger(valueAt(whole, position))).toBe(true);
        for (const kind of ['cutout', 'dropout', 'l2']) {
          expect(valueAt({ kind, low: 1, high: 1 + high }, position)).toBeGreaterThanOrEqual(1);
          expect(valueAt({ kind, low: 1, high: 1 + high }, position)).toBeLessThanOrEqual(1 + high);
        }
      },
    );
    fc.assert(property, { seed: 1 });
  });

  const layers = [{ type: 'dense', name: 'only', units: 4, dropout: 0.2 }];
  const tuning = { layers, self_tuning: 'delta-stn', epochs: 10, batch_size: 16, train_steps: 2 };

  it('stream as metrics, wait for the warm-up, widen for entropy, and leave an ordinary network', async () => {
    const steps = [];
    const emit = (event) => event.metrics?.validation_loss && steps.push(event.metrics);
    const self_tune = { dropout_only: { low: 0.1, high: 0.5 }, cutout: true };
    const saved = await train(barTable(80, 1), 'network', { ...tuning, self_tune, entropy_weight: 1 }, { emit });
    expect(Object.keys(saved.summary.details.self_tuned)).toEqual(['dropout_only', 'cutout']);
    expect(steps[1].dropout_only).toBeCloseTo(0.2, 6);
    expect(steps[1].scale_cutout).toBeCloseTo(steps[0].scale_cutout, 6);
    expect(steps[9].dropout_only).not.toBeCloseTo(0.2, 4);
    expect(steps[9].scale_cutout).toBeGreaterThan(steps[0].scale_cutout + 0.2);
    const names = Object.keys(readWeights(saved.state.learned.state.onnx)).sort();
    expect(names).toEqual(['only/bias', 'only/kernel', 'output/bias', 'output/kernel']);
  });

  it('raise the dropout of a network that learns noise by heart', async () => {
    const random = new Random(1);
    const columns = Array.from({ length: 30 }, () => Array.from({ length: 200 }, () => random.normal()));
    const label = columns[0].map((value) => (value + 2 * random.normal() > 0 ? 'high' : 'low'));
    const data = dataOf(...columns.map((values, i) => numberColumn(`x${i}`, values)), textColumn('label', label));
    const rates = [];
    const emit = ({ metrics }) => metrics?.validation_loss && rates.push(metrics.dropout_input);
    const given = { hidden_sizes: [32], self_tune: ['dropout_input'], epochs: 40, batch_size: 32, train_steps: 2 };
    await train(data, 'self-tuning-mlp', { ...given, learning_rate: 0.02 }, { emit });
    expect(rates.at(-1)).toBeGreaterThan(0.25);
  });

  it('keep a layer that is named like their own weights', async () => {
    const named = [{ type: 'dense', name: 'response', units: 4 }];
    const saved = await train(barTable(20, 1), 'network', { ...tuning, layers: named, epochs: 1 });
    expect(Object.keys(readWeights(saved.state.learned.state.onnx))).toHaveLength(4);
  });

  it.each([
    [['momentum'], /self_tune: unknown hyperparameter to tune "momentum"/],
    [['dropout_other'], /unknown hyperparameter of this network "dropout_other"; valid choices: .*"dropout_only"/],
    [{ dropout: { low: 0.5, high: 0.2 } }, /self_tune.dropout: must be true, or .* rising numbers from 0 to 0.95/],
    [{ l2: { low: 0, high: 1 } }, /self_tune.l2: /],
    [[], /must be a list of names/],
  ])('refuse %j', async (self_tune, message) => {
    await expect(train(barTable(20, 1), 'network', { ...tuning, self_tune })).rejects.toThrow(message);
  });
});
