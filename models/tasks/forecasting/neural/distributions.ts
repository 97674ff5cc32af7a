import { logGamma, type Tensor, tf } from '../../../engine/index.js';
import type { Random } from '../../../support/random.js';
import { drawNegativeBinomial, drawStudentT } from './samplers.js';
import type { Units } from './units.js';

/** A family of output distributions. Its parameters are tensors of one shape, in a window's units. */
export interface Distribution {
  parameterNames: string[];
  /** Maps a network's free outputs, one tensor for each parameter, into the parameters' ranges. */
  constrain(free: Tensor[]): Tensor[];
  /** The negative log-likelihood of scaled values. `scale` is that of their units, and broadcasts. */
  loss(parameters: Tensor[], values: Tensor, scale: Tensor): Tensor;
  /** Draws a value in the data's units, by the parameters at index `at`. */
  draw(random: Random, parameters: ArrayLike<number>[], at: number, units: Units): number;
  /** The same draw as a scaled value, from the two uniform numbers that `draw` would take. Counts have no such form. */
  drawFrom?(parameters: Tensor[], first: Tensor, second: Tensor): Tensor;
}

const LEAST_POSITIVE = 1e-4;
/** Beyond this the law is Poisson's for all purposes, and float32 log-gammas would cancel. */
const LARGEST_SHAPE = 1_000;

const positive = (free: Tensor): Tensor => tf.add(tf.softplus(free), LEAST_POSITIVE);

/** The last part of a draw in polar form. */
function atAngle(location: Tensor, spread: Tensor, squaredRadius: Tensor, turns: Tensor): Tensor {
  return tf.add(location, tf.mul(tf.mul(spread, tf.sqrt(squaredRadius)), tf.cos(tf.mul(turns, 2 * Math.PI))));
}

/** ln Γ(x + ½) − ln Γ(x) for x ≥ 1, within 3e-4, at a tenth of the cost of two log-gammas. */
function logGammaHalfStep(x: Tensor): Tensor {
  return tf.mul(tf.log(tf.add(tf.sub(x, 0.25), tf.reciprocal(tf.sub(tf.mul(x, 32), 3.75)))), 0.5);
}

const studentT: Distribution = {
  parameterNames: ['location', 'spread', 'freedom'],
  constrain: ([location, spread, freedom]) => [location, positive(spread), tf.add(tf.softplus(freedom), 2)],
  loss([location, spread, freedom], values) {
    const half = tf.mul(freedom, 0.5);
    const squared = tf.div(tf.square(tf.div(tf.sub(values, location), spread)), freedom);
    const width = tf.add(tf.log(spread), tf.mul(tf.log(tf.mul(freedom, Math.PI)), 0.5));
    return tf.add(tf.sub(width, logGammaHalfStep(half)), tf.mul(tf.add(half, 0.5), tf.log(tf.add(squared, 1))));
  },
  draw: (random, [location, spread, freedom], at, { centre, scale }) =>
    centre + scale * (location[at] + spread[at] * drawStudentT(random, freedom[at])),
  drawFrom: ([location, spread, freedom], first, second) =>
    atAngle(location, spread, tf.mul(freedom, tf.expm1(tf.div(tf.mul(tf.log(first), -2), freedom))), second),
};

const gaussian: Distribution = {
  parameterNames: ['location', 'spread'],
  constrain: ([location, spread]) => [location, positive(spread)],
  loss([location, spread], values) {
    const squared = tf.square(tf.div(tf.sub(values, location), spread));
    return tf.add(tf.log(spread), tf.mul(tf.add(squared, Math.log(2 * Math.PI)), 0.5));
  },
  draw: (random, [location, spread], at, { centre, scale }) =>
    centre + scale * (location[at] + spread[at] * random.normal()),
  drawFrom: ([location, spread], first, second) => atAngle(location, spread, tf.mul(tf.log(first), -2), second),
};

/** Counts with variance mean + mean² / shape. Their units have a centre of zero. */
const negativeBinomial: Distribution = {
  parameterNames: ['mean', 'shape'],
  constrain: ([mean, dispersion]) => [
    positive(mean),
    tf.reciprocal(tf.add(tf.softplus(dispersion), 1 / LARGEST_SHAPE)),
  ],
  loss([scaledMean, shape], values, scale) {
    const counts = tf.mul(values, scale);
    const mean = tf.mul(scaledMean, scale);
    const ways = tf.sub(logGamma(tf.add(counts, shape)), tf.add(logGamma(shape), logGamma(tf.add(counts, 1))));
    const failures = tf.mul(shape, tf.log1p(tf.div(mean, shape)));
    return tf.sub(tf.add(failures, tf.mul(counts, tf.log1p(tf.div(shape, mean)))), ways);
  },
  draw: (random, [mean, shape], at, { scale }) => drawNegativeBinomial(random, scale * mean[at], shape[at]),
};

export const DISTRIBUTIONS = { 'student-t': studentT, gaussian, 'negative-binomial': negativeBinomial };

/** The mean of `losses` where `observed` is 1. */
export function observedMean(losses: Tensor, observed: Tensor): Tensor {
  return tf.div(tf.sum(tf.mul(losses, observed)), tf.maximum(tf.sum(observed), 1));
}
