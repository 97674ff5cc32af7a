import {
  BATCH,
  dense,
  type NetworkFunction,
  type Tensor,
  tf,
  type WeightOptions,
  zipRecord,
} from '../../../engine/index.js';
import { normalQuantile } from '../../../math/normal.js';
import { invalidInput } from '../../../support/errors.js';
import { Random } from '../../../support/random.js';
import type { ForecastRequest, RawForecast } from '../forecaster/definition.js';
import { seriesSeed } from '../forecaster/seed.js';
import type { ForecastGoal } from '../problem.js';
import { defineNetwork } from './define-network.js';
import { DISTRIBUTIONS, observedMean } from './distributions.js';
import { type Batch, inChunks, inputsAtEnd, type Network } from './network.js';
import { studentQuantile } from './student-quantile.js';
import { TRAINING_HYPERPARAMETERS } from './training.js';
import { expectedUnits, planTypical, type Typical } from './typical.js';
import { meanUnits, readScaled, type Units, writeObserved } from './units.js';
import type { Cut } from './window-sampler.js';

interface Plan {
  context: number;
  hiddenSizes: number[];
  typical: Typical;
}

const OUTPUT = DISTRIBUTIONS['student-t'];
const CHUNK_STEPS = 2 ** 12;

function forward({ hiddenSizes }: Plan, horizon: number): NetworkFunction {
  return (net, { context }) => {
    let hidden = context;
    for (const [i, size] of hiddenSizes.slice(0, -1).entries())
      hidden = tf.relu(dense(net, `hidden_${i}`, hidden, size));
    const width = hiddenSizes[hiddenSizes.length - 1];
    const count = OUTPUT.parameterNames.length;
    // No activation lies between the last two layers, so their weights are multiplied first, which is far less work.
    const output = net.weight('output/kernel', [width, count]);
    const fold = (name: string, shape: number[], options?: WeightOptions): Tensor =>
      tf.reshape(tf.matMul(tf.reshape(net.weight(name, shape, options), [-1, width]), output), [-1, horizon * count]);
    const kernel = fold('steps/kernel', [hidden.shape[1] ?? 0, horizon * width]);
    const steps = tf.add(tf.matMul(hidden, kernel), fold('steps/bias', [horizon * width], { init: 0 }));
    const bias = tf.reshape(net.weight('output/bias', [count], { init: 0 }), [count, 1, 1]);
    const free = tf.unstack(tf.add(tf.transpose(tf.reshape(steps, [-1, horizon, count]), [2, 0, 1]), bias));
    return zipRecord(OUTPUT.parameterNames, OUTPUT.constrain(free));
  };
}

/** The steps are independent, so quantiles and the mean are exact, and paths are drawn only when they are asked for. */
function answer(
  parameters: ArrayLike<number>[],
  first: number,
  units: Units,
  { horizon, levels, samples, seed }: ForecastRequest,
  normals: number[],
): RawForecast {
  const [location, spread, freedom] = parameters;
  const mean = new Float64Array(horizon);
  const quantiles = new Float64Array(levels.length * horizon);
  for (let step = 0; step < horizon; step++) mean[step] = units.scale * location[first + step];
  for (const [i, level] of levels.entries()) {
    const mirror = levels.findIndex((other) => Math.abs(other + level - 1) < 1e-12);
    for (let step = 0, at = first; step < horizon; step++, at++) {
      quantiles[i * horizon + step] =
        mirror >= 0 && mirror < i
          ? 2 * mean[step] - quantiles[mirror * horizon + step]
          : mean[step] + units.scale * spread[at] * studentQuantile(level, normals[i], freedom[at]);
    }
  }
  if (samples === 0) return { mean, quantiles };
  const random = new Random(seed);
  const paths = new Float64Array(samples * horizon);
  for (let at = 0; at < paths.length; at++) paths[at] = OUTPUT.draw(random, parameters, first + (at % horizon), units);
  return { mean, quantiles, paths };
}

function build(plan: Plan, { horizon }: ForecastGoal): Network {
  const { context, typical } = plan;
  const inputs = { context: { shape: [BATCH, context] } };
  const network = forward(plan, horizon);
  const window = new Float64Array(context + horizon);
  const future = window.subarray(context);
  const unitsAt = ({ series, cut }: Cut): Units =>
    meanUnits(series.values, cut - context, cut, expectedUnits(typical, series));
  const writeContext = (batch: Batch, row: number, at: Cut): void => {
    readScaled(at.series.values, at.cut - context, Infinity, unitsAt(at), window);
    for (let t = 0; t < context; t++) batch.context[row * context + t] = window[t] || 0;
  };
  return {
    sampling: { horizon, shortestContext: context, coldStarts: false },
    batch: { ...inputs, target: { shape: [BATCH, horizon] }, observed: { shape: [BATCH, horizon] } },
    write(batch, row, at) {
      writeContext(batch, row, at);
      writeObserved(future, batch, row);
    },
    loss(net, tensors): Tensor {
      const parameters = Object.values(network(net, tensors));
      return observedMean(OUTPUT.loss(parameters, tensors.target, tf.scalar(1)), tensors.observed);
    },
    passes: { forward: { inputs, network } },
    forecast: (run, series, request) =>
      inChunks(series, CHUNK_STEPS / horizon, async (chunk) => {
        const outputs = await run('forward', inputsAtEnd(inputs, chunk, writeContext));
        const parameters = OUTPUT.parameterNames.map((name) => outputs[name].data);
        const normals = request.levels.map(normalQuantile);
        return chunk.map((one, row) => {
          const own = { ...request, seed: request.samples && seriesSeed(request.seed, one) };
          return answer(parameters, row * horizon, unitsAt({ series: one, cut: one.values.length }), own, normals);
        });
      }),
  };
}

export const feedForward = defineNetwork({
  name: 'feed-forward',
  description: "A small dense network on the mean-scaled context, with Student's t at each step.",
  hyperparameters: {
    ...TRAINING_HYPERPARAMETERS,
    context_length: {
      type: 'int',
      min: 1,
      max: 100_000,
      description: 'Steps that the network reads. By default the horizon or two seasons, whichever is longer.',
    },
    hidden_sizes: {
      type: 'int-list',
      min: 1,
      max: 8_192,
      default: [40, 40],
      description: 'Widths of the layers. The last has that many units for each step, and no activation.',
      search: {
        type: 'choice',
        values: [
          [40, 40],
          [128, 20],
          [128, 128, 20],
        ],
      },
    },
  },
  effort: 12,
  check(_, { hidden_sizes }) {
    if (hidden_sizes.length === 0)
      throw invalidInput('hyperparameters.hidden_sizes', 'needs at least one width, got []');
  },
  plan: ({ series, schema, horizon, seasonLength }, { context_length, hidden_sizes }): Plan => ({
    context: context_length ?? Math.max(horizon, 2 * seasonLength),
    hiddenSizes: hidden_sizes,
    typical: planTypical(series, schema),
  }),
  build,
});
