import type { Series } from '../../../../data/series.js';
import {
  type Arrays,
  BATCH,
  dense,
  mapRecord,
  type Net,
  type Specs,
  stopGradient,
  type Tensor,
  type Tensors,
  tf,
  withPrefix,
} from '../../../../engine/index.js';
import { normalQuantile } from '../../../../math/normal.js';
import { Random } from '../../../../support/random.js';
import type { ForecastRequest, RawForecast } from '../../forecaster/definition.js';
import { seriesSeed } from '../../forecaster/seed.js';
import { seasonalError } from '../../metrics/scales.js';
import type { ForecastGoal } from '../../problem.js';
import { codesSpec, writeCodes } from '../channels.js';
import { addCategories, beginning, Conditioning, type SequencePlan } from '../conditioning.js';
import { type Batch, inChunks, inputsAtEnd, type Network, type RunPass, withBatchSize } from '../network.js';
import { recurrentStack, type StackPlan, toGates } from '../recurrent-stack.js';
import { expectedUnits } from '../typical.js';
import { readScaled, standardUnits, type Units } from '../units.js';
import type { Cut } from '../window-sampler.js';
import { type Block, writeActive } from './components.js';
import { drawPaths, emissionWidth, filter, type StateSpace, score } from './kalman.js';

export interface Plan extends SequencePlan, StackPlan {
  context: number;
  blocks: Block[];
  trend: boolean;
}

const PARAMETERS = ['emissions', 'priorMean', 'priorDeviation'] as const;
/** Two measures of how rough the context is come before the shared features. */
const ROUGHNESS = 2;
const LEAST_ROUGHNESS = 1e-3;
const LEAST_DEVIATION = 1e-4;
/** Where the deviations start, before softplus. A random step of the slope adds up over all later steps. */
const FIRST = { noise: -0.5, step: -2, slope: -7, prior: 0.5, priorSlope: -4 };
const CHUNK_STEPS = 2 ** 13;

/**
 * The network emits the parameters of a state-space model, and the Kalman filter runs outside the graph, in float64.
 * Its exact gradient comes back as an input, and the loss is linear in the parameters with that slope.
 */
export class DeepState implements Network {
  readonly sampling: Network['sampling'];
  readonly batch: Specs;
  readonly passes: Network['passes'];
  private readonly inputs: Specs;
  /** The inputs, and what the filter needs. */
  private readonly windows: Specs;
  private readonly shape: Pick<StateSpace, 'size' | 'parts' | 'trend'>;
  private readonly conditioning: Conditioning;
  private readonly window: Float64Array;

  constructor(
    private readonly plan: Plan,
    private readonly goal: ForecastGoal,
  ) {
    const { context, blocks, trend } = plan;
    const { horizon, schema } = goal;
    const length = context + horizon;
    const size = blocks.reduce((sum, { slots }) => sum + slots, 1 + Number(trend));
    this.shape = { size, parts: 1 + blocks.length, trend };
    this.window = new Float64Array(length);
    this.conditioning = new Conditioning(plan, schema, context, length);
    this.sampling = { horizon, shortestContext: Math.max(horizon, plan.season), coldStarts: schema.statics.length > 0 };
    this.inputs = {
      features: { shape: [BATCH, length, ROUGHNESS + this.conditioning.width] },
      roughness: { shape: [BATCH, length, 1] },
      ...codesSpec(plan.channels),
    };
    this.windows = {
      ...this.inputs,
      values: { shape: [BATCH, length] },
      active: { shape: [BATCH, length, this.shape.parts], dtype: 'int32' },
    };
    const slopes = {
      emissions: { shape: [BATCH, length, emissionWidth(this.shape)] },
      priorMean: { shape: [BATCH, size] },
      priorDeviation: { shape: [BATCH, size] },
    };
    this.batch = { ...this.windows, ...withPrefix('slope/', slopes), losses: { shape: [BATCH] } };
    this.passes = { parameters: { inputs: this.inputs, network: (net, tensors) => this.parameters(net, tensors) } };
  }

  readonly loss = (net: Net, tensors: Tensors): Tensor => {
    const parameters = this.parameters(net, tensors);
    const linear = tf.addN(PARAMETERS.map((name) => tf.sum(tf.mul(parameters[name], tensors[`slope/${name}`]))));
    return tf.add(tf.sum(tensors.losses), tf.sub(linear, stopGradient(linear)));
  };

  write(batch: Batch, row: number, at: Cut): Units {
    const { window, conditioning } = this;
    const { context, season, typical, blocks, channels } = this.plan;
    const { series, cut } = at;
    const { length } = window;
    const from = cut - context;
    const units = standardUnits(series.values, from, cut, expectedUnits(typical, series));
    readScaled(series.values, from, Infinity, units, window);
    batch.values.set(window, row * length);
    const errors = [1, season].map((lag) => seasonalError(window.subarray(0, context), lag) + LEAST_ROUGHNESS || 1);
    const logs = errors.map((error) => Math.log(error) / 2);
    const first = beginning(at);
    const stride = ROUGHNESS + conditioning.width;
    for (let t = 0; t < length; t++) {
      for (let i = 0; i < ROUGHNESS; i++) batch.features[(row * length + t) * stride + i] = logs[i];
      // The state stands still until the series begins.
      batch.roughness[row * length + t] = from + t < first ? 0 : Math.min(errors[0], errors[1]);
    }
    conditioning.write(at, units, { data: batch.features, at: row * length * stride + ROUGHNESS, stride });
    writeActive(blocks, series, this.goal.schema, from, this.activeOf(batch, row));
    if (batch.codes) writeCodes(channels, series, batch.codes, row);
    return units;
  }

  async complete(batch: Batch, size: number, run: RunPass): Promise<void> {
    const inputs = mapRecord(withBatchSize(this.inputs, size), ({ shape }, name) => ({ shape, data: batch[name] }));
    const parameters = await run('parameters', inputs);
    const { length } = this.window;
    const scores = Array.from({ length: size }, (_, row) => {
      this.window.set(batch.values.subarray(row * length, (row + 1) * length));
      return score(this.modelOf(parameters, batch, row), this.window);
    });
    const share = 1 / (scores.reduce((sum, { observed }) => sum + observed, 0) || 1);
    for (const [row, scored] of scores.entries()) {
      batch.losses[row] = share * scored.loss;
      for (const name of PARAMETERS) {
        const [slopes, into] = [scored[name], batch[`slope/${name}`]];
        for (let i = 0; i < slopes.length; i++) into[row * slopes.length + i] = share * slopes[i];
      }
    }
  }

  forecast(run: RunPass, series: readonly Series[], request: ForecastRequest): Promise<RawForecast[]> {
    const { horizon, samples: count, levels, seed } = request;
    const { context } = this.plan;
    const { length } = this.window;
    const normals = levels.map(normalQuantile);
    return inChunks(series, CHUNK_STEPS / length, async (chunk) => {
      const units: Units[] = [];
      const arrays = inputsAtEnd(this.windows, chunk, (batch, row, at) => units.push(this.write(batch, row, at)));
      const batch = mapRecord(arrays, ({ data }) => data);
      const parameters = await run(
        'parameters',
        mapRecord(this.inputs, (_, name) => arrays[name]),
      );
      return units.map(({ centre, scale }, row) => {
        const model = this.modelOf(parameters, batch, row);
        this.window.set(batch.values.subarray(row * length, (row + 1) * length));
        const past = filter(model, this.window.subarray(0, context));
        const { means, variances } = filter(model, this.window.subarray(context), context, past);
        const unscale = (value: number): number => centre + scale * value;
        const mean = means.map(unscale);
        const quantiles = new Float64Array(levels.length * horizon);
        for (let at = 0; at < quantiles.length; at++) {
          quantiles[at] =
            mean[at % horizon] + scale * Math.sqrt(variances[at % horizon]) * normals[Math.floor(at / horizon)];
        }
        const forecast = { mean, quantiles };
        if (count === 0) return forecast;
        const paths = drawPaths(model, past, { horizon, count }, new Random(seriesSeed(seed, chunk[row])));
        return { ...forecast, paths: paths.map(unscale) };
      });
    });
  }

  private activeOf(batch: Batch, row: number): Int32Array {
    const count = this.window.length * this.shape.parts;
    return (batch.active as Int32Array).subarray(row * count, (row + 1) * count);
  }

  private modelOf(parameters: Arrays, batch: Batch, row: number): StateSpace {
    const [emissions, priorMean, priorDeviation] = PARAMETERS.map((name) => {
      const { shape, data } = parameters[name];
      const count = data.length / shape[0];
      return (data as Float32Array).subarray(row * count, (row + 1) * count);
    });
    return { ...this.shape, active: this.activeOf(batch, row), emissions, priorMean, priorDeviation };
  }

  private parameters(net: Net, { features, roughness, codes }: Tensors): Tensors {
    const { plan } = this;
    const { size, parts, trend } = this.shape;
    const gates = addCategories(net, plan, toGates(net, plan, 'features', tf.transpose(features, [1, 0, 2])), codes, 1);
    const { outputs } = recurrentStack(net, plan, gates);
    const emitted = tf.transpose(
      dense(net, 'emissions', outputs, 1 + emissionWidth(this.shape), { init: 0 }),
      [1, 0, 2],
    );
    const [drift, offset, free] = tf.split(emitted, [1, 1, -1], 2);
    // A known push on the level is the same as an offset that adds up.
    const pushed = tf.cumsum(tf.mul(drift, roughness), 1);
    const starts = [FIRST.noise, ...new Array<number>(parts).fill(FIRST.step), ...(trend ? [FIRST.slope] : [])];
    const deviations = tf.add(tf.mul(tf.softplus(tf.add(free, starts)), roughness), LEAST_DEVIATION);
    const direct = dense(net, 'direct', features, 1, { init: 0, bias: false });
    const [mean, spread] = tf.split(
      dense(net, 'prior', tf.squeeze(tf.slice(outputs, 0, 1), [0]), 2 * size, { init: 0 }),
      2,
      1,
    );
    const priorStarts = Array.from({ length: size }, (_, i) =>
      trend && i === size - 1 ? FIRST.priorSlope : FIRST.prior,
    );
    return {
      emissions: tf.concat([tf.addN([offset, pushed, direct]), deviations], 2),
      priorMean: tf.mul(mean, tf.softplus(priorStarts)),
      priorDeviation: tf.add(tf.softplus(tf.add(spread, priorStarts)), LEAST_DEVIATION),
    };
  }
}
