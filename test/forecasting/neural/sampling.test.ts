import { expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../models/context.js';
import { initialWeights, mapRecord, planNetwork } from '../../../models/engine/index.js';
import { planSequence } from '../../../models/forecasting/neural/conditioning.js';
import { DeepAr } from '../../../models/forecasting/neural/deepar/network.js';
import { emptyBatch } from '../../../models/forecasting/neural/network.js';
import { LivePasses } from '../../../models/forecasting/neural/stored-network.js';
import { WaveNet } from '../../../models/forecasting/neural/wavenet/network.js';
import { Random } from '../../../models/random.js';
import { forecastsOf, largestGap, monthlySeries, prepare, train } from './support.js';

const HORIZON = 14;
const SAMPLES = 3;

const problem = await prepare(
  monthlySeries({ count: 2, gaps: 0.1, known: { effect: 5, future: HORIZON }, statics: { effect: 5, groups: 2 } }),
  { horizon: HORIZON, frequency: 'MS', known: ['promotion'] },
);

/** Samples step by step under random weights, then gives each path to the pass that sees a whole window at once. */
async function stepsAndWhole(network, wholePass) {
  const random = new Random(1);
  const weights = mapRecord(initialWeights(planNetwork(network.loss, network.batch), 0), ({ shape, data }) => ({
    shape,
    data: data.map(() => 0.2 * random.normal()),
  }));
  const run = new LivePasses(network.passes, SINGLE_CPU).using(weights);
  const steps = [];
  const recording = async (name, inputs) => {
    const outputs = await run(name, inputs);
    if (name === 'step') steps.push(outputs);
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
  expect(steps).toHaveLength(HORIZON);
  return { steps, whole: await run(wholePass, arrays), rows: forecasts.length * SAMPLES };
}

test("WaveNet's cached sampling equals its full pass", async () => {
  const bins = 16;
  // Dilations both shorter and longer than the horizon.
  const plan = { ...planSequence(problem), layers: 5, hiddenSize: 4, skipSize: 4, bins, temperature: 1.5, paths: 3 };
  const { steps, whole, rows } = await stepsAndWhole(new WaveNet(plan, problem), 'full');
  const slice = ({ data }, index) => data.subarray(index * bins, (index + 1) * bins);
  for (const [step, { probabilities }] of steps.entries()) {
    for (let row = 0; row < rows; row++) {
      expect(largestGap(slice(probabilities, row), slice(whole.probabilities, row * HORIZON + step))).toBeLessThan(
        1e-5,
      );
    }
  }
});

test.each([
  ['lstm', 'student-t'],
  ['gru', 'gaussian'],
])("DeepAR's sampling steps equal its unrolled pass, with %s and %s", async (cell, distribution) => {
  const stack = { cell, hiddenSize: 4, layers: 2, dropout: 0 };
  const plan = { ...planSequence(problem), ...stack, context: 5, lags: [1, 2, 12, 24], distribution, paths: 3 };
  const { steps, whole, rows } = await stepsAndWhole(new DeepAr(plan, problem), 'unroll');
  for (const [step, outputs] of steps.entries()) {
    for (const name of ['location', 'spread']) {
      const expected = Array.from({ length: rows }, (_, row) => whole[name].data[row * (5 + HORIZON) + 5 + step]);
      expect(largestGap(outputs[name].data, expected)).toBeLessThan(1e-5);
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
