import type { Series } from '../../../data/series.js';
import {
  type Arrays,
  BATCH,
  dense,
  LENGTH,
  type Net,
  type Specs,
  type Tensor,
  type TensorSpec,
  type Tensors,
  tf,
  withPrefix,
  zipRecord,
} from '../../../engine/index.js';
import { Random } from '../../../random.js';
import type { ForecastRequest, RawForecast } from '../../definition.js';
import type { ForecastGoal } from '../../problem.js';
import { seriesSeed } from '../../seed.js';
import { bounded, codesSpec, writeCodes } from '../channels.js';
import { addCategories, Conditioning, type SequencePlan } from '../conditioning.js';
import { DISTRIBUTIONS, type Distribution, observedMean } from '../distributions.js';
import { type Batch, inChunks, inputsAtEnd, type Network, type RunPass } from '../network.js';
import { asColumns, ROWS_A_PASS, stepsOf } from '../paths.js';
import { recurrentStack, type StackPlan, stateNames, toGates } from '../recurrent-stack.js';
import { expectedUnits } from '../typical.js';
import { meanUnits, readScaled, standardUnits, type Units, writeObserved } from '../units.js';
import type { Cut } from '../window-sampler.js';
import { stepColumns } from './columns.js';

export interface Plan extends SequencePlan, StackPlan {
  context: number;
  /** Ascending. */
  lags: number[];
  distribution: keyof typeof DISTRIBUTIONS;
  paths: number;
}

/** Keeps one wild draw from carrying its path away. */
const LARGEST_LAG_INPUT = 20;
const SCALED_SEASONS = 7;

/**
 * Lags shorter than the horizon, `recent`, differ from path to path. The longer ones and the features, `given`, are
 * the same for all paths of a series, and are multiplied out once.
 */
export class DeepAr implements Network {
  readonly sampling: Network['sampling'];
  readonly batch: Specs;
  readonly passes: Network['passes'];
  readonly paths: number;
  private readonly inputs: Specs;
  private readonly output: Distribution;
  private readonly conditioning: Conditioning;
  private readonly recentLags: number[];
  private readonly olderLags: number[];
  private readonly length: number;
  /** The scaled values of a window, after as many as the longest lag. */
  private readonly window: Float64Array;

  constructor(
    private readonly plan: Plan,
    { horizon, schema }: ForecastGoal,
  ) {
    const { context, lags, channels, hiddenSize } = plan;
    this.paths = plan.paths;
    this.output = DISTRIBUTIONS[plan.distribution];
    this.length = context + horizon;
    this.recentLags = lags.filter((lag) => lag < Math.max(2, horizon));
    this.olderLags = lags.slice(this.recentLags.length);
    this.window = new Float64Array(lags[lags.length - 1] + this.length);
    this.conditioning = new Conditioning(plan, schema, context, this.length);
    this.sampling = { horizon, shortestContext: context, coldStarts: schema.statics.length > 0 };
    const inputsOf = (steps: number): Specs => ({
      recent: { shape: [BATCH, steps, this.recentLags.length] },
      given: { shape: [BATCH, steps, this.olderLags.length + this.conditioning.width] },
      ...codesSpec(channels),
    });
    this.inputs = inputsOf(this.length);
    const perStep = { shape: [BATCH, this.length] };
    this.batch = { ...this.inputs, target: perStep, observed: perStep, scale: { shape: [BATCH] } };
    const columns = (width: number): TensorSpec => ({ shape: [width, BATCH, LENGTH] });
    const states = Object.fromEntries(stateNames(plan).map((name) => [name, columns(hiddenSize)]));
    const stepInputs = { ...inputsOf(1), recent: columns(this.recentLags.length), ...states };
    this.passes = {
      unroll: { inputs: inputsOf(LENGTH), network: (net, tensors) => this.unroll(net, tensors) },
      step: { inputs: stepInputs, network: (net, tensors) => this.step(net, tensors) },
    };
  }

  readonly loss = (net: Net, tensors: Tensors): Tensor => {
    const outputs = this.unroll(net, tensors);
    const parameters = this.output.parameterNames.map((name) => outputs[name]);
    const losses = this.output.loss(parameters, tensors.target, tf.expandDims(tensors.scale, 1));
    return observedMean(losses, tensors.observed);
  };

  write(batch: Batch, row: number, at: Cut): void {
    batch.scale[row] = this.writeInputs(batch, row, at).scale;
    writeObserved(this.window.subarray(-this.length), batch, row);
  }

  forecast(run: RunPass, series: readonly Series[], request: ForecastRequest): Promise<RawForecast[]> {
    return inChunks(series, ROWS_A_PASS / request.samples, (chunk) => this.sample(run, chunk, request));
  }

  private givenGates(net: Net, given: Tensor, codes: Tensor, batchAxis: number): Tensor {
    return addCategories(net, this.plan, toGates(net, this.plan, 'given', given), codes, batchAxis);
  }

  /** Over known values: the parameters at each step, `[batch, steps]`, and the last state. */
  private unroll(net: Net, { recent, given, codes }: Tensors): Tensors {
    const names = this.output.parameterNames;
    const gates = tf.add(
      toGates(net, this.plan, 'recent', tf.transpose(recent, [1, 0, 2]), false),
      this.givenGates(net, tf.transpose(given, [1, 0, 2]), codes, 1),
    );
    const { outputs, state } = recurrentStack(net, this.plan, gates);
    const free = tf.unstack(tf.transpose(dense(net, 'output', outputs, names.length), [2, 1, 0]));
    return { ...zipRecord(names, this.output.constrain(free)), ...zipRecord(stateNames(this.plan), state) };
  }

  /** One step of each path of each series. */
  private step(net: Net, tensors: Tensors): Tensors {
    const { plan } = this;
    const names = this.output.parameterNames;
    const shared = this.givenGates(net, tf.squeeze(tensors.given, [1]), tensors.codes, 0);
    const before = stateNames(plan).map((name) => tensors[name]);
    const { output, state } = stepColumns(net, plan, tensors.recent, shared, before);
    const kernel = tf.transpose(net.weight('output/kernel', [plan.hiddenSize, names.length]));
    const free = tf.add(tf.matMul(kernel, output), tf.expandDims(net.weight('output/bias', [names.length]), 1));
    const parameters = this.output.constrain(tf.unstack(free));
    return { ...zipRecord(names, parameters), ...withPrefix('next_', zipRecord(stateNames(plan), state)) };
  }

  private unitsAt({ series, cut }: Cut): Units {
    const { context, season, typical, distribution } = this.plan;
    const units = distribution === 'negative-binomial' ? meanUnits : standardUnits;
    return units(series.values, cut - Math.max(context, SCALED_SEASONS * season), cut, expectedUnits(typical, series));
  }

  private writeInputs(batch: Batch, row: number, at: Cut): Units {
    const { window, length } = this;
    const units = this.unitsAt(at);
    const history = window.length - length;
    readScaled(at.series.values, at.cut - this.plan.context - history, Infinity, units, window);
    const writeLags = (data: Batch[string], lags: number[], stride: number): void => {
      for (let t = 0; t < length; t++) {
        const start = (row * length + t) * stride;
        for (let i = 0; i < lags.length; i++) {
          data[start + i] = bounded(window[history + t - lags[i]], LARGEST_LAG_INPUT) || 0;
        }
      }
    };
    const stride = this.olderLags.length + this.conditioning.width;
    writeLags(batch.recent, this.recentLags, this.recentLags.length);
    writeLags(batch.given, this.olderLags, stride);
    this.conditioning.write(at, units, {
      data: batch.given,
      at: row * length * stride + this.olderLags.length,
      stride,
    });
    if (batch.codes) writeCodes(this.plan.channels, at.series, batch.codes, row);
    return units;
  }

  /** Ancestral sampling: each path's draws become its own lags. */
  private async sample(run: RunPass, chunk: Series[], request: ForecastRequest): Promise<RawForecast[]> {
    const { horizon, samples, seed } = request;
    const { context } = this.plan;
    const { recentLags, output } = this;
    const units: Units[] = [];
    const inputs = inputsAtEnd(this.inputs, chunk, (batch, row, at) => units.push(this.writeInputs(batch, row, at)));
    const past = { ...inputs, recent: stepsOf(inputs.recent, 0, context), given: stepsOf(inputs.given, 0, context) };
    const primed = await run('unroll', past);
    const names = stateNames(this.plan);
    let state: Arrays = Object.fromEntries(names.map((name) => [name, asColumns(primed[name], samples)]));
    const randoms = chunk.map((series) => new Random(seriesSeed(seed, series)));
    const paths = chunk.map(() => new Float64Array(samples * horizon));
    const count = chunk.length * samples;
    const scaled = new Float32Array(horizon * count);
    for (let step = 0; step < horizon; step++) {
      const recent = asColumns(inputs.recent, samples, context + step);
      for (let i = 0; recentLags[i] <= step; i++) {
        const drawnAt = (step - recentLags[i]) * count;
        recent.data.set(scaled.subarray(drawnAt, drawnAt + count), i * count);
      }
      const results = await run('step', {
        ...inputs,
        ...state,
        recent,
        given: stepsOf(inputs.given, context + step, 1),
      });
      state = Object.fromEntries(names.map((name) => [name, results[`next_${name}`]]));
      const parameters = output.parameterNames.map((name) => results[name].data);
      for (const [i, own] of units.entries()) {
        for (let path = 0, row = i * samples; path < samples; path++, row++) {
          const value = output.draw(randoms[i], parameters, row, own);
          paths[i][path * horizon + step] = value;
          scaled[step * count + row] = bounded((value - own.centre) / own.scale, LARGEST_LAG_INPUT);
        }
      }
    }
    return paths.map((own) => ({ paths: own }));
  }
}
