import type { Series } from '../../../../data/series.js';
import {
  type Arrays,
  BATCH,
  crossEntropy,
  LENGTH,
  type Net,
  type Specs,
  type Tensor,
  type Tensors,
  tf,
} from '../../../../engine/index.js';
import { Random } from '../../../../support/random.js';
import type { ForecastRequest, RawForecast } from '../../forecaster/definition.js';
import { seriesSeed } from '../../forecaster/seed.js';
import type { ForecastGoal } from '../../problem.js';
import { codesSpec, writeCodes } from '../channels.js';
import { Conditioning } from '../conditioning.js';
import { observedMean } from '../distributions.js';
import { type Batch, inChunks, inputsAtEnd, type Network, type RunPass } from '../network.js';
import { forEachPath, ROWS_A_PASS, stepsOf } from '../paths.js';
import { drawCategory } from '../samplers.js';
import { expectedUnits } from '../typical.js';
import { readScaled, standardUnits, type Units } from '../units.js';
import type { Cut } from '../window-sampler.js';
import { Bins } from './bins.js';
import { convolve, embed, gate, lastPositions, logits, type Plan, residual } from './layers.js';

const LAGS = 2;

const byLayer = <Value>(name: string, values: Value[]): Record<string, Value> =>
  Object.fromEntries(values.map((value, layer) => [`${name}_${layer}`, value]));

export class WaveNet implements Network {
  readonly sampling: Network['sampling'];
  readonly batch: Specs;
  readonly passes: Network['passes'];
  readonly paths: number;
  private readonly inputs: Specs;
  private readonly bins: Bins;
  private readonly conditioning: Conditioning;
  private readonly horizon: number;
  /** The positions before the cut that the first step of the horizon reaches. */
  private readonly context: number;
  /** The scaled values of a window, after one more season. */
  private readonly window: Float64Array;
  private readonly windowBins: Int32Array;

  constructor(
    private readonly plan: Plan,
    { horizon, schema }: ForecastGoal,
  ) {
    this.paths = plan.paths;
    this.horizon = horizon;
    this.context = 2 ** plan.layers - 1;
    const length = this.context + horizon;
    this.bins = new Bins(plan.bins);
    this.window = new Float64Array(plan.season + length);
    this.windowBins = new Int32Array(this.window.length);
    this.conditioning = new Conditioning(plan, schema, this.context, length);
    this.sampling = { horizon, shortestContext: Math.max(horizon, plan.season), coldStarts: schema.statics.length > 0 };
    const inputsOf = (positions: number, featured = positions): Specs => ({
      lagged: { shape: [BATCH, positions, LAGS] },
      features: { shape: [BATCH, featured, this.conditioning.width] },
      ...codesSpec(plan.channels),
    });
    this.inputs = inputsOf(length);
    const perStep = { shape: [BATCH, horizon] };
    this.batch = { ...this.inputs, target: { ...perStep, dtype: 'int32' }, observed: perStep };
    const queued = Array.from({ length: plan.layers }, () => ({ shape: [BATCH, LENGTH, plan.hiddenSize] }));
    this.passes = {
      full: { inputs: this.inputs, network: (net, tensors) => this.probabilities(this.fullLogits(net, tensors)) },
      prime: { inputs: inputsOf(this.context), network: (net, tensors) => this.prime(net, tensors) },
      step: {
        inputs: { ...inputsOf(LENGTH, 1), ...byLayer('earlier', queued) },
        network: (net, tensors) => this.step(net, tensors),
      },
    };
  }

  readonly loss = (net: Net, tensors: Tensors): Tensor =>
    observedMean(crossEntropy(this.fullLogits(net, tensors), tensors.target), tensors.observed);

  write(batch: Batch, row: number, at: Cut): void {
    const { horizon, window } = this;
    this.writeInputs(batch, row, at);
    batch.target.set(this.windowBins.subarray(-horizon), row * horizon);
    for (let step = 0; step < horizon; step++) {
      batch.observed[row * horizon + step] = Number.isNaN(window[window.length - horizon + step]) ? 0 : 1;
    }
  }

  forecast(run: RunPass, series: readonly Series[], request: ForecastRequest): Promise<RawForecast[]> {
    return inChunks(series, ROWS_A_PASS / request.samples, (chunk) => this.sample(run, chunk, request));
  }

  private probabilities(scores: Tensor): Tensors {
    const { temperature } = this.plan;
    return { probabilities: tf.softmax(temperature === 1 ? scores : tf.div(scores, temperature)) };
  }

  /** `[batch, horizon, bins]`, given the true value before each step. */
  private fullLogits(net: Net, tensors: Tensors): Tensor {
    const { plan, bins, horizon } = this;
    const { gated } = convolve(net, plan, embed(net, plan, bins, tensors), plan.layers);
    const skipped = gated.map((outputs) => lastPositions(outputs, horizon));
    return logits(net, plan, bins, skipped, lastPositions(tensors.lagged, horizon));
  }

  /** Fills the queues: each layer's inputs over its last dilation of the context. */
  private prime(net: Net, tensors: Tensors): Tensors {
    const { plan } = this;
    const { inputs } = convolve(net, plan, embed(net, plan, this.bins, tensors), plan.layers - 1);
    const queues = inputs.map((input, layer) => lastPositions(input, 2 ** layer));
    return byLayer('queue', queues);
  }

  /** One step of each path, from the heads of the queues. It returns what joins their tails. */
  private step(net: Net, tensors: Tensors): Tensors {
    const { plan, bins } = this;
    const inputs = [embed(net, plan, bins, tensors)];
    const gated: Tensor[] = [];
    for (let layer = 0; layer < plan.layers; layer++) {
      gated.push(gate(net, plan, layer, tensors[`earlier_${layer}`], inputs[layer]));
      if (layer + 1 < plan.layers) inputs.push(residual(net, plan, layer, inputs[layer], gated[layer]));
    }
    return { ...this.probabilities(logits(net, plan, bins, gated, tensors.lagged)), ...byLayer('current', inputs) };
  }

  private writeInputs(batch: Batch, row: number, at: Cut): Units {
    const { window, windowBins, context } = this;
    const { season, typical, channels } = this.plan;
    const { series, cut } = at;
    const length = window.length - season;
    const units = standardUnits(series.values, cut - Math.max(context, season), cut, expectedUnits(typical, series));
    readScaled(series.values, cut - context - season, Infinity, units, window);
    for (let t = 0; t < window.length; t++) windowBins[t] = this.bins.of(window[t]);
    for (let t = 0; t < length; t++) {
      batch.lagged[(row * length + t) * LAGS] = windowBins[season + t - 1];
      batch.lagged[(row * length + t) * LAGS + 1] = windowBins[t];
    }
    const stride = this.conditioning.width;
    this.conditioning.write(at, units, { data: batch.features, at: row * length * stride, stride });
    if (batch.codes) writeCodes(channels, series, batch.codes, row);
    return units;
  }

  private async sample(run: RunPass, chunk: Series[], { samples, seed }: ForecastRequest): Promise<RawForecast[]> {
    const { horizon, context, bins } = this;
    const units: Units[] = [];
    const inputs = inputsAtEnd(this.inputs, chunk, (batch, row, at) => units.push(this.writeInputs(batch, row, at)));
    const past = { lagged: stepsOf(inputs.lagged, 0, context), features: stepsOf(inputs.features, 0, context) };
    const primed = await run('prime', { ...inputs, ...past });
    const queues = Array.from({ length: this.plan.layers }, (): Arrays[string][] => []);
    const randoms = chunk.map((series) => new Random(seriesSeed(seed, series)));
    const drawn = new Int32Array(chunk.length * samples * horizon);
    for (let step = 0; step < horizon; step++) {
      const lagged = forEachPath(inputs.lagged, samples, context + step);
      for (const [i, lag] of [1, this.plan.season].entries()) {
        for (let row = 0; lag <= step && row < chunk.length * samples; row++) {
          lagged.data[row * LAGS + i] = drawn[row * horizon + step - lag];
        }
      }
      // Until a layer's dilation has passed, it looks back into the context, which all paths share.
      const earlier = queues.map(
        (queue, layer) => (step >= 2 ** layer && queue.shift()) || forEachPath(primed[`queue_${layer}`], samples, step),
      );
      const features = stepsOf(inputs.features, context + step, 1);
      const results = await run('step', { ...inputs, lagged, features, ...byLayer('earlier', earlier) });
      for (const [layer, queue] of queues.entries()) {
        if (step + 2 ** layer < horizon) queue.push(results[`current_${layer}`]);
      }
      const probabilities = results.probabilities.data as Float32Array;
      for (let row = 0; row < chunk.length * samples; row++) {
        const random = randoms[Math.floor(row / samples)];
        drawn[row * horizon + step] = drawCategory(random, probabilities, row * bins.count, bins.count);
      }
    }
    return units.map(({ centre, scale }, i) => {
      const paths = new Float64Array(samples * horizon);
      for (let at = 0; at < paths.length; at++) paths[at] = centre + scale * bins.centres[drawn[i * paths.length + at]];
      return { paths };
    });
  }
}
