import type { Random } from '../../../support/random.js';

/** Above this rate a Poisson draw is a rounded normal one, corrected for skew. */
const LARGEST_EXACT_RATE = 100;

/** Bailey's polar form. It rejects nothing, so a draw moves smoothly with `freedom`. */
export function drawStudentT(random: Random, freedom: number): number {
  const radius = Math.sqrt(freedom * Math.expm1((-2 / freedom) * Math.log(random.uniform())));
  return radius * Math.cos(2 * Math.PI * random.uniform());
}

/** Marsaglia and Tsang's method, with unit scale. */
function drawGamma(random: Random, shape: number): number {
  if (shape < 1) return drawGamma(random, shape + 1) * random.uniform() ** (1 / shape);
  const d = shape - 1 / 3;
  const c = 1 / Math.sqrt(9 * d);
  for (;;) {
    const z = random.normal();
    const v = (1 + c * z) ** 3;
    if (v > 0 && Math.log(random.uniform()) < (z * z) / 2 + d * (1 - v + Math.log(v))) return d * v;
  }
}

function drawPoisson(random: Random, rate: number): number {
  if (rate > LARGEST_EXACT_RATE) {
    const z = random.normal();
    return Math.round(rate + Math.sqrt(rate) * z + (z * z - 1) / 6);
  }
  let mass = Math.exp(-rate);
  let count = 0;
  for (let left = random.uniform() - mass; left > 0 && mass > 0; left -= mass) mass *= rate / ++count;
  return count;
}

/** A count with variance mean + mean² / shape. */
export function drawNegativeBinomial(random: Random, mean: number, shape: number): number {
  // The gamma draw would reject for ever.
  if (!Number.isFinite(shape)) return Number.NaN;
  return drawPoisson(random, (drawGamma(random, shape) * mean) / shape);
}

/** An index below `count`, with the probabilities that start at `offset`. */
export function drawCategory(random: Random, probabilities: Float32Array, offset: number, count: number): number {
  let left = random.uniform();
  let last = 0;
  for (let index = 0; index < count && left > 0; index++) {
    const probability = probabilities[offset + index];
    if (probability > 0) last = index;
    left -= probability;
  }
  return last;
}
