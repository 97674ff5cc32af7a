import { describe, expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { withPredictor } from '../../../../../models/core/load.js';
import { localContext } from '../../../../../models/core/local-context.js';
import { findTask } from '../../../../../models/core/registry.js';
import { openGraph, zerosOf } from '../../../../../models/engine/index.js';
import { openSession } from '../../../../../models/engine/session.js';
import { forecastsOf, largestGap, MONTHLY, monthlySeries, prepare, TINY, train } from './support.js';

const series = monthlySeries();
const problem = await prepare(series);
const weightsOf = (saved) => withPredictor(saved, SINGLE_CPU, async (model) => model.weights());
const floats = ({ data }) => new Float32Array(data.slice().buffer);

describe.each(Object.keys(TINY))('%s', (name) => {
  const history = { name: 'history' };
  const trained = [];
  const stored = () => (trained[0] ??= train(name, problem, { steps: 4 }));

  test("stops early on a forecast metric of the user's validation data, and keeps the best weights", async () => {
    const validated = await prepare(series, MONTHLY, monthlySeries({ count: 2, length: 40, seed: 5 }));
    // No gain is this large, so the second evaluation ends training.
    const stopping = { name: 'early-stopping', options: { metric: 'MASE', patience: 1, min_delta: 1e6 } };
    const saved = await train(name, validated, { steps: 40 }, { callbacks: [history, stopping] });
    const { details } = saved.summary;
    expect(details).toMatchObject({ ending: 'early-stopping', steps: 4 });
    const { MASE } = await findTask('forecasting').score(saved, validated, SINGLE_CPU);
    expect(MASE).toBeCloseTo(Math.min(...details.history.map((entry) => entry.MASE)), 3);
  });

  test("a warm start takes every one of a stored model's weights", async () => {
    const callbacks = [{ name: 'warm-start', options: { model: 'stored' } }];
    const warm = await train(
      name,
      problem,
      { steps: 1, learning_rate: 1e-8 },
      { seed: 9, callbacks, storedModel: stored },
    );
    const [before, after] = [await weightsOf(await stored()), await weightsOf(warm)];
    expect(after.map((tensor) => tensor.name)).toEqual(before.map((tensor) => tensor.name));
    expect(before.length).toBeGreaterThan(3);
    for (const [i, tensor] of before.entries()) expect(largestGap(floats(tensor), floats(after[i]))).toBeLessThan(1e-6);
  });

  test('gives the paths asked for, by seed, and finite answers for odd series', async () => {
    const odd = [[5], [0, 0, 0, 0], new Array(40).fill(7), [1e12, Number.NaN, -1e12], [1e-12, 3e-12]];
    const inputs = [
      series[0],
      ...odd.map((values, i) => ({ id: `odd${i}`, start: '2020-01-01', values: Float64Array.from(values) })),
    ];
    const forecasts = await forecastsOf(await stored(), inputs, { samples: 3, seed: 1 });
    for (const { samples, answeredBy } of forecasts) {
      expect([answeredBy, samples.length]).toEqual([name, 3]);
      expect(samples.every((path) => path.every(Number.isFinite))).toBe(true);
    }
    // Mean scaling has to learn that a constant stays; centred units have it from the start.
    if (name !== 'feed-forward') expect(largestGap(forecasts[3].mean, new Array(6).fill(7))).toBeLessThan(0.1);
    const [other] = await forecastsOf(await stored(), [series[0]], { samples: 3, seed: 2 });
    expect(other.samples).not.toEqual(forecasts[0].samples);
  });

  test('exports a graph that runs at any batch size', async () => {
    const bytes = await withPredictor(await stored(), SINGLE_CPU, async (model) => model.exportOnnx());
    const { inputs } = await openSession(bytes, SINGLE_CPU);
    const sized = inputs.map(({ name: input, shape }) => [
      input,
      zerosOf({ shape: shape.map((axis) => Number(axis) || 5) }),
    ]);
    const outputs = await (await openGraph(bytes, SINGLE_CPU)).run(Object.fromEntries(sized));
    for (const { shape, data } of Object.values(outputs))
      expect([shape[0], data.every(Number.isFinite)]).toEqual([5, true]);
  });
});

test('the backtest knows nothing of the held-out points, and the final weights do', async () => {
  const shifted = series.map((one) => ({ ...one, values: one.values.map((value, t) => value + (t >= 54 ? 500 : 0)) }));
  const fits = [];
  for (const data of [series, shifted]) {
    const saved = await train('residual-mlp', { ...(await prepare(data)), forEnsemble: true }, { steps: 8 });
    fits.push({ means: saved.state.backtest.means, weights: await weightsOf(saved) });
  }
  expect(fits[1].means).toEqual(fits[0].means);
  expect(fits[1].weights).not.toEqual(fits[0].weights);
});

test('members are the same however many cores train them', async () => {
  const { subtasks } = localContext();
  const alone = await train('residual-mlp', problem, { steps: 4, networks: 3 });
  const shared = await train(
    'residual-mlp',
    problem,
    { steps: 4, networks: 3 },
    { subtasks: { ...subtasks, slots: () => 2 } },
  );
  expect(shared.summary.details.networks).toBe(3);
  expect(await weightsOf(shared)).toEqual(await weightsOf(alone));
});
