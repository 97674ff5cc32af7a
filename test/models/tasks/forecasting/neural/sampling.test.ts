import { expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { initialWeights, mapRecord, planNetwork } from '../../../../../models/engine/index.js';
import { Random } from '../../../../../models/support/random.js';
import { planSequence } from '../../../../../models/tasks/forecasting/neural/conditioning.js';
import { DeepAr } from '../../../../../models/tasks/forecasting/neural/deepar/network.js';
import { emptyBatch } from '../../../../../models/tasks/forecasting/neural/network.js';
import { LivePasses } from '../../../../../models/tasks/forecasting/neural/stored-network.js';
import { WaveNet } from '../../../../../models/tasks/forecasting/neural/wavenet/network.js';
import { forecastsOf, largestGap, monthlySeries, prepare, train } from './support.js';

const HORIZON = 14;
const SAMPLES = 3;

const problem = await prepare(
  monthlySeries({ count: 2, gaps: 0.1, known: { effect: 5, future: HORIZON }, statics: { effect: 5, groups: 2 } }),
  { horizon: HORIZON, frequency: 'MS', known: ['promotion'] },
);

/** Samples step by step under random weights, then gives each path to the pass that sees a whole window at once. */
async function stepsAndWhole(network, samplingPass, wholePass) {
  const random = new Random(1);
  const weights = mapRecord(initialWeights(planNetwork(network.loss, network.batch), 0), ({ shape, data }) => ({
    shape,
    data: data.map(() => 0.2 * random.normal()),
  }));
  const run = new LivePasses(network.passes, SINGLE_CPU).using(weights);
  const steps = [];
  const recording = async (name, inputs) => {
    const outputs = await run(name, inputs);
    if (name === samplingPass) steps.push({ ...inputs, ...outputs });
    return outputs;
  };
  const forecasts = await network.forecast(recording, problem.series, {
    horizon: HORIZON,
    levels: [],
    samples: SAMPLES,
    seed: 1,
  });
  const { arrays, batch } = emptyBatch(network.batch, forecasts.length * SAMPLES);
  for (const [i, series] of problem.series.entries()) {
    for (let path = 0; path < SAMPLES; path++) {
      const drawn = forecasts[i].paths.subarray(path * HORIZON, (path + 1) * HORIZON);
      const values = Float64Array.of(...series.values, ...drawn);
      network.write(batch, i * SAMPLES + path, { series: { ...series, values }, cut: series.values.length });
    }
  }
  return { steps, targets: batch.target, whole: await run(wholePass, arrays), rows: forecasts.length * SAMPLES };
}

test("WaveNet's cached sampling equals its full pass", async () => {
  const bins = 16;
  // Dilations both shorter and longer than the horizon.
  const plan = { ...planSequence(problem), layers: 5, hiddenSize: 4, skipSize: 4, bins, temperature: 1.5, paths: 3 };
  const { steps, whole, rows } = await stepsAndWhole(new WaveNet(plan, problem), 'step', 'full');
  expect(steps).toHaveLength(HORIZON);
  const slice = ({ data }, index) => data.subarray(index * bins, (index + 1) * bins);
  for (const [step, { probabilities }] of steps.entries()) {
    for (let row = 0; row < rows; row++) {
      expect(largestGap(slice(probabilities, row), slice(whole.probabilities, row * HORIZON + step))).toBeLessThan(
        1e-5,
      );
    }
  }
});

const CONTEXT = 5;

function sampleDeepAr(cell, distribution, lags = [1, 2, 12, 24]) {
  const stack = { cell, hiddenSize: 4, layers: 2, dropout: 0 };
  const plan = { ...planSequence(problem), ...stack, context: CONTEXT, lags, distribution, paths: 3 };
  const drawsInGraph = distribution !== 'negative-binomial';
  return stepsAndWhole(new DeepAr({ ...plan, drawsInGraph }, problem), drawsInGraph ? 'paths' : 'step', 'unroll');
}

const placeOf = (row, step) => row * (CONTEXT + HORIZON) + CONTEXT + step;

test.each([
  ['lstm', 'student-t', [1, 2, 12, 24]],
  ['gru', 'gaussian', [1, 2, 12, 24]],
  ['lstm', 'gaussian', [1]],
])("DeepAR's paths are draws from its unrolled pass, with %s, %s and lags %j", async (cell, distribution, lags) => {
  const { steps, targets, whole, rows } = await sampleDeepAr(cell, distribution, lags);
  const [{ first, second }] = steps;
  expect(first.data).toHaveLength(HORIZON * rows);
  for (const [i, uniform] of first.data.entries()) {
    const at = placeOf(i % rows, Math.floor(i / rows));
    const freedom = whole.freedom?.data[at];
    const radius = Math.sqrt(freedom ? freedom * (uniform ** (-2 / freedom) - 1) : -2 * Math.log(uniform));
    const standard = radius * Math.cos(2 * Math.PI * second.data[i]);
    expect(targets[at]).toBeCloseTo(whole.location.data[at] + whole.spread.data[at] * standard, 3);
  }
});

test.each(['lstm', 'gru'])("DeepAR's steps over counts equal its unrolled pass, with %s", async (cell) => {
  const { steps, whole, rows } = await sampleDeepAr(cell, 'negative-binomial');
  expect(steps).toHaveLength(HORIZON);
  for (const [step, outputs] of steps.entries()) {
    for (const name of ['mean', 'shape']) {
      const expected = Array.from({ length: rows }, (_, row) => whole[name].data[placeOf(row, step)]);
      expect(largestGap(outputs[name].data, expected)).toBeLessThan(1e-4);
    }
  }
});

test('a low temperature draws the paths of WaveNet together', async () => {
  const series = monthlySeries({ noise: 5 });
  const widths = [];
  for (const temperature of [1, 0.05]) {
    const saved = await train('wavenet', await prepare(series), { steps: 2, temperature });
    const [{ quantiles }] = await forecastsOf(saved, series, { quantiles: [0.1, 0.9] });
    widths.push(quantiles[1].values[0] - quantiles[0].values[0]);
  }
  expect(widths[1]).toBeLessThan(widths[0] / 3);
});

test('negative binomial paths are counts at the right level, and other data is refused', async () => {
  const random = new Random(2);
  const series = monthlySeries().map((one) => ({ ...one, values: one.values.map(() => random.int(9)) }));
  const settings = { distribution: 'negative-binomial', steps: 30, learning_rate: 0.03 };
  const [{ samples }] = await forecastsOf(await train('deepar', await prepare(series), settings), series, {
    samples: 200,
  });
  const values = samples.flatMap((path) => [...path]);
  expect(values.every(Number.isInteger)).toBe(true);
  expect(Math.abs(values.reduce((sum, value) => sum + value) / values.length - 4)).toBeLessThan(1.5);
  await expect(train('deepar', await prepare(monthlySeries()), settings)).rejects.toThrow(/whole numbers.*series "s0"/);
});
