// Optimisers as pure functions of tensors. A large network's step is bound by memory, so passes over a weight are few.
import {
  type Arrays,
  mapRecord,
  type Scalar,
  type Specs,
  scalarArray,
  scaleAndShift,
  type Tensor,
  type Tensors,
  tf,
  zerosOf,
} from '../engine/index.js';

export const OPTIMIZERS = ['sgd', 'adam', 'adamw', 'rmsprop', 'adagrad'] as const;
export type OptimizerName = (typeof OPTIMIZERS)[number];

export interface OptimizerSettings<Value extends Scalar = number> {
  name: OptimizerName;
  learningRate: Value;
  /** `adamw` shrinks the weights directly; the others add it to the gradient as an L2 penalty. */
  weightDecay?: Value;
  /** SGD's momentum and Adam's β₁; 0.9 by default. */
  momentum?: Value;
  /** The decay of the mean squared gradient: 0.999 for Adam and 0.99 for RMSprop by default. */
  squareDecay?: Value;
  /** 1e-8 by default, and 1e-10 for Adagrad. */
  epsilon?: Value;
  /** The most that the norm of all gradients together may be. */
  clipNorm?: Value;
}

/** Settings that differ from weight to weight. */
export interface PerWeight {
  /** By default, weights of two or more axes decay. */
  decays?(name: string): boolean;
  /** Multiplies the learning rate. */
  rateScale?(name: string): number;
}

type Rule = (gradient: Tensor, slots: Tensor[], rate: Scalar) => { change: Tensor; slots: Tensor[] };

/** Stands in for a rate of zero, which Adam here divides by. */
const SMALLEST_STEP = 1e-25;

const SLOTS: Record<OptimizerName, string[]> = {
  sgd: ['velocity'],
  adam: ['first', 'second'],
  adamw: ['first', 'second'],
  rmsprop: ['square'],
  adagrad: ['sum'],
};

/** The state before the first step. Its names start with `optimizer/`, so it can share a record with the weights. */
export function initialOptimizerState(name: OptimizerName, weights: Specs): Arrays {
  const slots = Object.entries(weights).flatMap(([weight, { shape }]) =>
    SLOTS[name].map((slot) => [`optimizer/${slot}/${weight}`, zerosOf({ shape })]),
  );
  return { 'optimizer/count': scalarArray(0), 'optimizer/unit': scalarArray(1), ...Object.fromEntries(slots) };
}

/**
 * Adam's moments are kept as decayed sums, in units of the latest clipping factor. Their weights (1 − β), the bias
 * corrections and the clipping all become scalars, and no pass is spent on them.
 */
function adam(settings: OptimizerSettings<Scalar>, count: Tensor, unit: Scalar, lastUnit: Tensor): Rule {
  const { momentum = 0.9, squareDecay = 0.999, epsilon = 1e-8 } = settings;
  const mean = (decay: Scalar): Tensor => tf.div(tf.sub(1, decay), tf.sub(1, tf.pow(decay, count)));
  const change = tf.div(lastUnit, unit);
  const [keepFirst, keepSecond] = [tf.mul(change, momentum), tf.mul(tf.square(change), squareDecay)];
  const root = tf.sqrt(mean(squareDecay));
  const floor = tf.div(epsilon, tf.mul(root, unit));
  const gain = tf.div(mean(momentum), root);
  return (gradient, slots, rate) => {
    const first = tf.add(tf.mul(slots[0], keepFirst), gradient);
    const second = tf.add(tf.mul(slots[1], keepSecond), tf.square(gradient));
    const scale = tf.reciprocal(tf.maximum(tf.mul(gain, rate), SMALLEST_STEP));
    const divisor = scaleAndShift(tf.sqrt(second), scale, tf.mul(floor, scale));
    return { change: tf.div(first, divisor), slots: [first, second] };
  };
}

function plainRule(settings: OptimizerSettings<Scalar>): Rule {
  const { name, momentum = 0.9, squareDecay = 0.99, epsilon = name === 'adagrad' ? 1e-10 : 1e-8 } = settings;
  return (gradient, [slot], rate) => {
    if (name === 'sgd') {
      const velocity = tf.add(tf.mul(slot, momentum), gradient);
      return { change: tf.mul(velocity, rate), slots: [velocity] };
    }
    const squared = tf.square(gradient);
    const total =
      name === 'adagrad'
        ? tf.add(slot, squared)
        : tf.add(tf.mul(slot, squareDecay), tf.mul(squared, tf.sub(1, squareDecay)));
    return { change: tf.mul(tf.div(gradient, tf.add(tf.sqrt(total), epsilon)), rate), slots: [total] };
  };
}

function clippingFactor(gradients: Tensors, clipNorm: Scalar): Tensor {
  const squares = Object.values(gradients).map((gradient) => tf.sum(tf.square(gradient)));
  return tf.div(clipNorm, tf.maximum(tf.sqrt(tf.addN(squares)), clipNorm));
}

/**
 * One step for each weight that has a gradient. `state` holds those weights and the optimiser's state; the result
 * holds their new values.
 */
export function applyGradients(
  state: Tensors,
  gradients: Tensors,
  settings: OptimizerSettings<Scalar>,
  { decays = (name) => state[name].rank > 1, rateScale = () => 1 }: PerWeight = {},
): Tensors {
  const { name: optimizer, learningRate, weightDecay, clipNorm } = settings;
  const count = tf.add(state['optimizer/count'], 1);
  const clipping = clipNorm ? clippingFactor(gradients, clipNorm) : undefined;
  const isAdam = optimizer === 'adam' || optimizer === 'adamw';
  const penalty = optimizer === 'adamw' ? undefined : weightDecay;
  const unit = (isAdam && clipping) || tf.scalar(1);
  const rule = isAdam ? adam(settings, count, unit, state['optimizer/unit']) : plainRule(settings);
  const next: Tensors = { 'optimizer/count': count, 'optimizer/unit': unit };
  const clipped = clipping && !isAdam ? mapRecord(gradients, (gradient) => tf.mul(gradient, clipping)) : gradients;
  for (const [name, given] of Object.entries(clipped)) {
    const weight = state[name];
    const rate = tf.mul(learningRate, rateScale(name));
    const gradient = penalty && decays(name) ? tf.add(given, tf.mul(weight, tf.div(penalty, unit))) : given;
    const slotNames = SLOTS[optimizer].map((slot) => `optimizer/${slot}/${name}`);
    const before = slotNames.map((slot) => state[slot]);
    const { change, slots } = rule(gradient, before, rate);
    const shrinks = optimizer === 'adamw' && weightDecay && decays(name);
    next[name] = tf.sub(shrinks ? tf.mul(weight, tf.sub(1, tf.mul(rate, weightDecay))) : weight, change);
    for (const [i, slot] of slotNames.entries()) next[slot] = slots[i];
  }
  return next;
}
