// Layers whose weights respond to the hyperparameters h of each row: y = W x + b + (U h) ⊙ (W′ x) + (V h) ⊙ b′.
import {
  dropout,
  type Initializer,
  init,
  type Net,
  type Tensor,
  type Tensors,
  tf,
  type Weights,
} from '../../../../engine/index.js';
import { ACTIVATIONS } from '../activations.js';
import { applyOperation, flatten, linearWeights, multiply } from '../apply-layers.js';
import { type Architecture, inputsOf, joinColumns, type scoresOf } from '../architecture.js';
import type { Operation } from '../operations.js';
import { tunedName } from './tuned.js';

export const RESPONSE = 'response/';

export interface Regime {
  /** [rows, hyperparameters]. Without it the layers are ordinary ones. */
  h?: Tensor;
  /** Gives f(0) + f′(0) h instead of f(h). */
  linearised?: boolean;
  /** A tuned regulariser's value, as [rows, 1] or [1, 1]. */
  tunedValue(name: string): Tensor | undefined;
}

/** When linearised, `value` is that at h = 0, and `tangent` its derivative along h, if that is not zero. */
interface Signal {
  value: Tensor;
  tangent?: Tensor;
}

interface Pass extends Regime {
  net: Net;
  penalties: Tensor[];
}

const NORM_EPSILON = 1e-5;
/** A maximum is linear between ties, so a difference over a short step is its derivative. */
const POOLING_STEP = 2 ** -7;

/** From [rows, n] to a shape that broadcasts over the pixels of `x`. */
function overPixels(perRow: Tensor, x: Tensor): Tensor {
  return x.rank === 2 ? perRow : tf.reshape(perRow, [perRow.shape[0], 1, 1, -1]);
}

function perUnit(terms: Tensor): Tensor {
  return tf.sum(tf.reshape(terms, [-1, terms.shape[terms.rank - 1]]), 0);
}

/**
 * W′ and b′ are learned as differences from W and b. Most of what a regulariser does to a unit is to scale it, and
 * the gates can then find that at once, where from a random W′ they would take thousands of steps.
 */
function responseOf(
  net: Net,
  name: string,
  { kernel, bias }: ReturnType<typeof linearWeights>,
  h: Tensor,
): { kernel: Tensor; gate: Tensor; shift: Tensor } {
  const weight = (part: string, shape: number[], start: Initializer = 0): Tensor =>
    net.weight(`${RESPONSE}${name}/${part}`, shape, { init: start });
  const gated = (part: string): Tensor => tf.matMul(h, weight(part, [h.shape[1] ?? 1, bias.size]));
  const ownBias = weight('bias', bias.shape, init.uniform(Math.sqrt(bias.size / kernel.size)));
  return {
    kernel: tf.add(kernel, weight('kernel', kernel.shape)),
    gate: gated('gates'),
    shift: tf.mul(gated('bias_gates'), tf.add(bias, ownBias)),
  };
}

/** The penalties are on each row's own weights, W + gate ⊙ W′, without forming those. L1 takes the mean gate. */
function penalise(
  { net, penalties, tunedValue }: Pass,
  operation: Operation & { kind: 'linear' },
  kernel: Tensor,
  response?: { kernel: Tensor; gate: Tensor },
): void {
  if (operation.l1) {
    const mean = response ? tf.add(kernel, tf.mul(response.kernel, tf.mean(response.gate, 0))) : kernel;
    penalties.push(tf.mul(tf.sum(tf.abs(mean)), net.setting(operation.l1)));
  }
  const tuned = tunedValue(tunedName('l2', operation));
  if (!tuned && !operation.l2) return;
  const strength = tuned ? tf.mul(tuned, 0.5) : net.setting(operation.l2 / 2);
  let norms = tf.sum(tf.square(kernel));
  if (response) {
    const { gate } = response;
    const [mixed, own] = [perUnit(tf.mul(kernel, response.kernel)), perUnit(tf.square(response.kernel))];
    norms = tf.add(norms, tf.sum(tf.mul(gate, tf.add(tf.mul(mixed, 2), tf.mul(gate, own))), 1, true));
  }
  penalties.push(tf.mean(tf.mul(strength, norms)));
}

function hyperLinear(pass: Pass, { value, tangent }: Signal, operation: Operation & { kind: 'linear' }): Signal {
  const { net, h, linearised } = pass;
  const { kernel, bias } = linearWeights(net, value, operation);
  const base = tf.add(multiply(value, kernel, operation), bias);
  const response = h && responseOf(net, operation.name, { kernel, bias }, h);
  if (net.training) penalise(pass, operation, kernel, response);
  if (!response) return { value: base };
  const gated = tf.mul(multiply(value, response.kernel, operation), overPixels(response.gate, base));
  const change = tf.add(gated, overPixels(response.shift, base));
  if (!linearised) return { value: tf.add(base, change) };
  return { value: base, tangent: tangent ? tf.add(change, multiply(tangent, kernel, operation)) : change };
}

function normalisedTangent(net: Net, name: string, x: Tensor, tangent: Tensor): Tensor {
  const axes = [...x.shape.keys()].slice(0, -1);
  const centred = tf.sub(x, tf.mean(x, axes));
  const inverse = tf.rsqrt(tf.add(tf.mean(tf.square(centred), axes), NORM_EPSILON));
  const along = tf.mul(centred, tf.mul(tf.mean(tf.mul(centred, tangent), axes), tf.square(inverse)));
  const gain = net.weight(`${name}/norm/gain`, inverse.shape);
  return tf.mul(tf.sub(tf.sub(tangent, tf.mean(tangent, axes)), along), tf.mul(gain, inverse));
}

/** The derivative of `y`, which the operation made of `x`, along `tangent`. */
function carry(net: Net, operation: Operation, x: Tensor, y: Tensor, tangent: Tensor): Tensor {
  if (operation.kind === 'activation') return tf.mul(tangent, ACTIVATIONS[operation.activation].slope(x, y));
  if (operation.kind === 'batch-norm') return normalisedTangent(net, operation.name, x, tangent);
  if (operation.kind !== 'pooling' || operation.mode !== 'max') return applyOperation(net, tangent, operation);
  const moved = applyOperation(net, tf.add(x, tf.mul(tangent, POOLING_STEP)), operation);
  return tf.mul(tf.sub(moved, y), 1 / POOLING_STEP);
}

function step(pass: Pass, signal: Signal, operation: Operation): Signal {
  const { net } = pass;
  const { value, tangent } = signal;
  if (operation.kind === 'linear') return hyperLinear(pass, signal, operation);
  if (operation.kind === 'dropout') {
    if (!net.training) return signal;
    const rate = pass.tunedValue(tunedName('dropout', operation));
    const mask = dropout(net, tf.onesLike(value), rate ? overPixels(rate, value) : operation.rate);
    return { value: tf.mul(value, mask), tangent: tangent && tf.mul(tangent, mask) };
  }
  const next = applyOperation(net, value, operation);
  return { value: next, tangent: tangent && carry(net, operation, value, next, tangent) };
}

/** As `scoresOf`, with hyper-linear and hyper-convolution layers. */
export function hyperScores(
  net: Net,
  tensors: Tensors,
  architecture: Architecture,
  regime: Regime,
): ReturnType<typeof scoresOf> {
  const pass: Pass = { ...regime, net, penalties: [] };
  const through = (operations: Operation[], input: Signal): Signal =>
    operations.reduce((signal, operation) => step(pass, signal, operation), input);
  const { image, flat } = inputsOf(net, tensors, architecture);
  const seen = image && through(architecture.onImage, { value: image });
  const { value, tangent } = through(architecture.onRows, {
    value: joinColumns(seen ? [flatten(seen.value), ...flat] : flat),
    tangent: seen?.tangent && joinColumns([flatten(seen.tangent), ...flat.map((part) => tf.zerosLike(part))]),
  });
  return { scores: tangent ? tf.add(value, tangent) : value, penalties: pass.penalties };
}

/** Adds the response at `h`, or none without it, to the base weights. The result is an ordinary network's. */
export function foldResponse(weights: Weights, h?: ArrayLike<number>): Weights {
  const folded: Weights = {};
  for (const [name, base] of Object.entries(weights)) {
    if (name.startsWith(RESPONSE)) continue;
    const response = weights[RESPONSE + name];
    folded[name] = base;
    if (!response || !h) continue;
    const gates = weights[RESPONSE + name.replace(/kernel$/, 'gates').replace(/bias$/, 'bias_gates')];
    const [count, units] = gates.shape;
    const gate = new Float32Array(units);
    for (let i = 0; i < count * units; i++) gate[i % units] += h[Math.floor(i / units)] * gates.data[i];
    const data = new Float32Array(base.data.length);
    for (let first = 0; first < data.length; first += units) {
      for (let i = 0, at = first; i < units; i++, at++)
        data[at] = base.data[at] + gate[i] * (base.data[at] + response.data[at]);
    }
    folded[name] = { shape: base.shape, data };
  }
  return folded;
}
