import {
  BATCH,
  dense,
  dropout,
  gelu,
  layerNorm,
  mapRecord,
  type Net,
  stopGradient,
  type Tensor,
  type Tensors,
  tf,
} from '../../../../engine/index.js';
import { normalQuantile } from '../../../../math/normal.js';
import { DECILES } from '../../../../support/quantile-levels.js';
import type { RawForecast } from '../../forecaster/definition.js';
import { seasonalError } from '../../metrics/scales.js';
import type { ForecastGoal } from '../../problem.js';
import { bounded, embedCodes } from '../channels.js';
import { emptyBatch, inChunks, type Network } from '../network.js';
import type { Units } from '../units.js';
import { Inputs } from './inputs.js';
import type { Plan } from './plan.js';

const FROM_ZERO = { init: 0 };
/** Slows the weights that multiply inputs directly. */
const MIXING_GAIN = 0.3;
const DECODER_WIDTH = 24;
const DECODER_CODE = 4;
/** For each step: the median, and four widths. */
const PARTS = 5;
const INNER_LEVEL = 0.7;
/** A window far rougher than its series as a whole counts no more than this. */
const LARGEST_WEIGHT = 5;
const CHUNK_STEPS = 2 ** 12;

/** How the parts make each decile. The widths lie below and above the median, near and far, so none can cross. */
function decileShapes(): number[][] {
  const edge = normalQuantile(INNER_LEVEL);
  return DECILES.map(normalQuantile).map((normal) => {
    const near = bounded(normal, edge);
    return [1, Math.min(0, normal - near), Math.min(0, near), Math.max(0, near), Math.max(0, normal - near)];
  });
}

function trunk(net: Net, plan: Plan, { summary, codes }: Tensors, rate: number): Tensor {
  const size = plan.hiddenSize;
  let hidden = dense(net, 'input', tf.concat([summary, ...embedCodes(net, plan.channels, codes)], 1), size);
  for (let layer = 0; layer < plan.layers; layer++) {
    const inner = gelu(dense(net, `block_${layer}/in`, layerNorm(net, `block_${layer}/norm`, hidden), size));
    hidden = tf.add(hidden, dense(net, `block_${layer}/out`, dropout(net, inner, rate), size));
  }
  return layerNorm(net, 'norm', hidden);
}

/** One small network for all steps, which turns each step's covariates into `[PARTS, batch, horizon]`. */
function decodeSteps(net: Net, hidden: Tensor, steps: Tensor, horizon: number): Tensor {
  const code = tf.reshape(dense(net, 'decoder/code', hidden, horizon * DECODER_CODE), [-1, horizon, DECODER_CODE]);
  const own = tf.add(
    dense(net, 'decoder/steps', tf.transpose(steps, [0, 2, 1]), DECODER_WIDTH, { bias: false }),
    dense(net, 'decoder/coded', code, DECODER_WIDTH, { bias: false }),
  );
  const inner = tf.relu(tf.add(own, tf.expandDims(dense(net, 'decoder/window', hidden, DECODER_WIDTH), 1)));
  return tf.transpose(dense(net, 'decoder/output', inner, PARTS, { ...FROM_ZERO, bias: false }), [2, 0, 1]);
}

/**
 * What one member says, before it is assembled. `bases` and `steps` weigh the inputs of those names: the first half
 * of the weights for the median, and the second for the widths.
 */
function heads(net: Net, plan: Plan, horizon: number, inputs: Tensors, rate: number): Tensors {
  const { changes, bases, steps } = inputs;
  const hidden = trunk(net, plan, inputs, rate);
  const weigh = (name: string, rows: Tensor, count: number): Tensor =>
    dense(net, name, hidden, count * (rows.shape[1] ?? 0), FROM_ZERO);
  return {
    direct: dense(net, 'output', hidden, PARTS * horizon, FROM_ZERO),
    linear: dense(net, 'linear', changes, horizon, { ...FROM_ZERO, bias: false }),
    bases: weigh('bases', bases, 2 * Math.ceil(horizon / plan.season)),
    ...(steps && { steps: weigh('steps', steps, 2) }),
    ...(plan.drivers.length > 0 && { decoded: decodeSteps(net, hidden, steps, horizon) }),
  };
}

/** `[decile, batch, horizon]`: the distance from the seasonal naive forecast, in the window's units. */
function assemble(said: Tensors, inputs: Tensors, horizon: number): Tensor {
  const mix = (name: string): Tensor => {
    const [, size, length] = inputs[name].shape;
    const count = (said[name].shape[1] ?? 0) / size;
    const mixed = tf.matMul(tf.reshape(said[name], [-1, count, size]), inputs[name]);
    return tf.slice(tf.reshape(mixed, [-1, 2, (count / 2) * length]), [0, 0, 0], [-1, -1, horizon]);
  };
  const mixed = said.steps ? tf.add(mix('bases'), mix('steps')) : mix('bases');
  // The long axes go last from here on, where ONNX Runtime broadcasts and sums fastest.
  const [shift, widening] = tf.split(tf.transpose(tf.mul(mixed, MIXING_GAIN), [1, 0, 2]), 2);
  const direct = tf.transpose(tf.reshape(said.direct, [-1, PARTS, horizon]), [1, 0, 2]);
  const [free, freeWidths] = tf.split(said.decoded ? tf.add(direct, said.decoded) : direct, [1, PARTS - 1]);
  const median = tf.add(tf.add(free, shift), tf.mul(said.linear, MIXING_GAIN));
  const widths = tf.add(tf.elu(tf.add(freeWidths, tf.mul(widening, MIXING_GAIN))), 1);
  const rows = tf.reshape(tf.concat([median, widths]), [PARTS, -1]);
  return tf.reshape(tf.matMul(tf.tensor2d(decileShapes()), rows), [DECILES.length, -1, horizon]);
}

/** The first member's weights have plain names, so that any ensemble can warm-start one network. */
export function memberPrefix(member: number): string {
  return member === 0 ? '' : `member_${member}/`;
}

/** Assembles once for all members. The median is exactly their average, and the widths nearly. */
function averagedDeciles(net: Net, plan: Plan, horizon: number, inputs: Tensors): Tensor {
  const answers = Array.from({ length: plan.members }, (_, member) => {
    const weight: Net['weight'] = (name, shape, options) => net.weight(memberPrefix(member) + name, shape, options);
    return heads({ ...net, weight }, plan, horizon, inputs, 0);
  });
  const said = mapRecord(answers[0], (_, name) => tf.div(tf.addN(answers.map((answer) => answer[name])), plan.members));
  return tf.transpose(assemble(said, inputs, horizon), [1, 0, 2]);
}

/** Its loss trains one member, and its forward pass averages the plan's members. */
export function buildNetwork(plan: Plan, goal: ForecastGoal, dropoutRate = 0): Network {
  const { horizon, horizonWeights, seasonLength, schema } = goal;
  const inputs = new Inputs(plan, goal);
  const { context } = inputs;
  const seriesScales = new WeakMap<Float64Array, number>();
  return {
    sampling: { horizon, shortestContext: plan.season + 4, coldStarts: schema.statics.length > 0 },
    batch: { ...inputs.specs, target: { shape: [BATCH, horizon] }, weight: { shape: [BATCH, horizon] } },
    write(batch, row, window) {
      inputs.write(batch, row, window);
      const { values } = window.series;
      const { centre, scale } = context.units;
      const seriesScale = seriesScales.get(values) ?? seasonalError(values, seasonLength);
      seriesScales.set(values, seriesScale);
      // The loss is then in the units of MASE.
      const weight = seriesScale > 0 ? Math.min(LARGEST_WEIGHT, scale / seriesScale) : 1;
      for (let step = 0, at = row * horizon; step < horizon; step++, at++) {
        const value = window.cut + step < values.length ? values[window.cut + step] : Number.NaN;
        batch.target[at] = (value - centre) / scale - context.naive(step) || 0;
        batch.weight[at] = Number.isNaN(value) ? 0 : weight * (horizonWeights?.[step] ?? 1);
      }
    },
    loss(net, tensors) {
      const errors = tf.sub(
        tensors.target,
        assemble(heads(net, plan, horizon, tensors, dropoutRate), tensors, horizon),
      );
      const tilts = tf.reshape(tf.tensor1d(DECILES.map((level) => 2 * level - 1)), [-1, 1, 1]);
      // The pinball loss is linear on each side of zero, so its slope needs no gradient of its own.
      const slopes = stopGradient(tf.mul(tf.add(tf.sign(errors), tilts), tensors.weight));
      return tf.mean(tf.mul(errors, slopes));
    },
    passes: {
      forward: {
        inputs: inputs.specs,
        network: (net, tensors) => ({ deciles: averagedDeciles(net, plan, horizon, tensors) }),
      },
    },
    forecast: (run, series) =>
      inChunks(series, CHUNK_STEPS / horizon, async (chunk) => {
        const { arrays, batch } = emptyBatch(inputs.specs, chunk.length);
        const starts = chunk.map((one, row): Units & { naive: number[] } => {
          inputs.write(batch, row, { series: one, cut: one.values.length });
          return { ...context.units, naive: Array.from({ length: horizon }, (_, step) => context.naive(step)) };
        });
        const { data } = (await run('forward', arrays)).deciles;
        return starts.map(({ centre, scale, naive }, row): RawForecast => {
          const quantiles = new Float64Array(DECILES.length * horizon);
          for (let at = 0; at < quantiles.length; at++) {
            quantiles[at] = centre + scale * (naive[at % horizon] + data[row * quantiles.length + at]);
          }
          return { levels: DECILES, quantiles };
        });
      }),
  };
}
