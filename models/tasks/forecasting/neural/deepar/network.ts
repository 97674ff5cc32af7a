import type { Series } from '../../../../data/series.js';
import {
  BATCH,
  dense,
  LENGTH,
  type Net,
  type Specs,
  type Tensor,
  type Tensors,
  tf,
  zipRecord,
} from '../../../../engine/index.js';
import { Random } from '../../../../support/random.js';
import type { ForecastRequest, RawForecast } from '../../forecaster/definition.js';
import { seriesSeed } from '../../forecaster/seed.js';
import type { ForecastGoal } from '../../problem.js';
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
import { type Advance, type Advanced, graphSampler, LARGEST_LAG_INPUT, type Sampler, stepSampler } from './samplers.js';

export interface Plan extends SequencePlan, StackPlan {
  context: number;
  /** Ascending. */
  lags: number[];
  distribution: keyof typeof DISTRIBUTIONS;
  paths: number;
  /** Without it, the stored graph takes a single step. */
  drawsInGraph?: boolean;
}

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
  private readonly sampler: Sampler;
  private readonly recentLags: number[];
  private readonly olderLags: number[];
  private readonly length: number;
  /** The scaled values of a window, after as many as the longest lag. */
  private readonly window: Float64Array;

  constructor(
    private readonly plan: Plan,
    { horizon, schema }: ForecastGoal,
  ) {
    const { context, lags, channels } = plan;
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
    const layout = { ...plan, output: this.output, recentLags: this.recentLags };
    const advance: Advance = (...inputs) => this.advance(...inputs);
    const drawFrom = plan.drawsInGraph && this.output.drawFrom;
    this.sampler = drawFrom
      ? graphSampler(layout, inputsOf(1), advance, drawFrom)
      : stepSampler(layout, inputsOf(1), advance);
    this.passes = {
      unroll: { inputs: inputsOf(LENGTH), network: (net, tensors) => this.unroll(net, tensors) },
      [this.sampler.name]: this.sampler.pass,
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

  /** One step of each path of each series. `given` is `[series, width]`. */
  private advance(net: Net, recent: Tensor, given: Tensor, codes: Tensor, before: Tensor[]): Advanced {
    const { plan } = this;
    const count = this.output.parameterNames.length;
    const { output, state } = stepColumns(net, plan, recent, this.givenGates(net, given, codes, 0), before);
    const kernel = tf.transpose(net.weight('output/kernel', [plan.hiddenSize, count]));
    const free = tf.add(tf.matMul(kernel, output), tf.expandDims(net.weight('output/bias', [count]), 1));
    return { parameters: this.output.constrain(tf.unstack(free)), state };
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

  private async sample(run: RunPass, chunk: Series[], request: ForecastRequest): Promise<RawForecast[]> {
    const { context } = this.plan;
    const { horizon, samples, seed } = request;
    const units: Units[] = [];
    const latest: Float64Array[] = [];
    const inputs = inputsAtEnd(this.inputs, chunk, (batch, row, at) => {
      units.push(this.writeInputs(batch, row, at));
      latest.push(this.window.slice(0, context - this.length).reverse());
    });
    const past = { ...inputs, recent: stepsOf(inputs.recent, 0, context), given: stepsOf(inputs.given, 0, context) };
    const primed = await run('unroll', past);
    const state = Object.fromEntries(stateNames(this.plan).map((name) => [name, asColumns(primed[name], samples)]));
    const randoms = chunk.map((series) => new Random(seriesSeed(seed, series)));
    const start = { inputs, state, latest, units, randoms, horizon, samples };
    return (await this.sampler.draw(run, start)).map((paths) => ({ paths }));
  }
}
