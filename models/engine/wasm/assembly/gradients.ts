// Each kernel reads f32 scores, labels and weights, four rows at a time, and writes (gradient, hessian) pairs.

/** e^x to about 3 parts in 10^6: a power of two from the exponent bits, times a Taylor series for the rest. */
function exp(value: v128): v128 {
  const x = f32x4.pmin(f32x4.pmax(value, f32x4.splat(-60)), f32x4.splat(60));
  // Adding 1.5 × 2^23 rounds to a whole number and leaves it in the low bits.
  const rounder = f32x4.splat(12582912);
  const shifted = f32x4.add(f32x4.mul(x, f32x4.splat(Mathf.LOG2E)), rounder);
  const rest = f32x4.sub(x, f32x4.mul(f32x4.sub(shifted, rounder), f32x4.splat(Mathf.LN2)));
  let series = f32x4.add(f32x4.mul(rest, f32x4.splat(1.0 / 120)), f32x4.splat(1.0 / 24));
  series = f32x4.add(f32x4.mul(rest, series), f32x4.splat(1.0 / 6));
  series = f32x4.add(f32x4.mul(rest, series), f32x4.splat(0.5));
  series = f32x4.add(f32x4.mul(rest, series), f32x4.splat(1));
  series = f32x4.add(f32x4.mul(rest, series), f32x4.splat(1));
  return i32x4.add(series, i32x4.shl(shifted, 23));
}

function storePairs(pairs: usize, gradient: v128, hessian: v128): void {
  v128.store(pairs, v128.shuffle<f32>(gradient, hessian, 0, 4, 1, 5));
  v128.store(pairs, v128.shuffle<f32>(gradient, hessian, 2, 6, 3, 7), 16);
}

function storeClassPairs(pairs: usize, probability: v128, truth: v128, weight: v128, curvature: f32): void {
  const variance = f32x4.pmax(f32x4.mul(probability, f32x4.sub(f32x4.splat(1), probability)), f32x4.splat(1e-7));
  const hessian = f32x4.mul(f32x4.mul(variance, f32x4.splat(curvature)), weight);
  storePairs(pairs, f32x4.mul(f32x4.sub(probability, truth), weight), hessian);
}

export function squaredGradients(scores: usize, labels: usize, weights: usize, count: i32, pairs: usize): void {
  for (let at: usize = 0; at < ((count << 2) as usize); at += 16) {
    const weight = v128.load(weights + at);
    storePairs(pairs + (at << 1), f32x4.mul(f32x4.sub(v128.load(scores + at), v128.load(labels + at)), weight), weight);
  }
}

/** The loss is √(error² + width²). Its hessian is that of the parabola which bounds it, so no step overshoots. */
export function huberGradients(
  scores: usize,
  labels: usize,
  weights: usize,
  count: i32,
  pairs: usize,
  width: f32,
): void {
  for (let at: usize = 0; at < ((count << 2) as usize); at += 16) {
    const error = f32x4.sub(v128.load(scores + at), v128.load(labels + at));
    const size = f32x4.sqrt(f32x4.add(f32x4.mul(error, error), f32x4.splat(width * width)));
    const hessian = f32x4.div(f32x4.mul(v128.load(weights + at), f32x4.splat(width)), size);
    storePairs(pairs + (at << 1), f32x4.mul(error, hessian), hessian);
  }
}

export function logisticGradients(scores: usize, labels: usize, weights: usize, count: i32, pairs: usize): void {
  const one = f32x4.splat(1);
  for (let at: usize = 0; at < ((count << 2) as usize); at += 16) {
    const probability = f32x4.div(one, f32x4.add(one, exp(f32x4.neg(v128.load(scores + at)))));
    storeClassPairs(pairs + (at << 1), probability, v128.load(labels + at), v128.load(weights + at), 1);
  }
}

/** Scores and pairs are laid out class after class, `stride` rows apart. */
export function softmaxGradients(
  scores: usize,
  labels: usize,
  weights: usize,
  count: i32,
  pairs: usize,
  classes: usize,
  stride: usize,
): void {
  // Every class steps at once, so a plain Newton step would overshoot by this factor.
  const curvature = (classes as f32) / ((classes - 1) as f32);
  for (let at: usize = 0; at < ((count << 2) as usize); at += 16) {
    let highest = v128.load(scores + at);
    for (let k: usize = 1; k < classes; k++) highest = f32x4.pmax(highest, v128.load(scores + at + k * stride * 4));
    let sum = f32x4.splat(0);
    for (let k: usize = 0; k < classes; k++) {
      const odds = exp(f32x4.sub(v128.load(scores + at + k * stride * 4), highest));
      v128.store(pairs + (at << 1) + k * stride * 8, odds);
      sum = f32x4.add(sum, odds);
    }
    for (let k: usize = 0; k < classes; k++) {
      const target = pairs + (at << 1) + k * stride * 8;
      const truth = v128.and(f32x4.eq(v128.load(labels + at), f32x4.splat(k as f32)), f32x4.splat(1));
      storeClassPairs(target, f32x4.div(v128.load(target), sum), truth, v128.load(weights + at), curvature);
    }
  }
}

/** The Tweedie deviance of the mean e^score. A power of 1 is Poisson's. */
export function tweedieGradients(
  scores: usize,
  labels: usize,
  weights: usize,
  count: i32,
  pairs: usize,
  power: f32,
): void {
  const low = f32x4.splat(1 - power);
  const high = f32x4.splat(2 - power);
  for (let at: usize = 0; at < ((count << 2) as usize); at += 16) {
    const score = v128.load(scores + at);
    const weight = v128.load(weights + at);
    const seen = f32x4.mul(f32x4.mul(v128.load(labels + at), exp(f32x4.mul(low, score))), weight);
    const expected = f32x4.mul(exp(f32x4.mul(high, score)), weight);
    storePairs(
      pairs + (at << 1),
      f32x4.sub(expected, seen),
      f32x4.sub(f32x4.mul(high, expected), f32x4.mul(low, seen)),
    );
  }
}

/** The gradient and hessian of a step along `direction`, an f32 for each output. Outputs are `stride` rows apart. */
export function projectGradients(
  pairs: usize,
  count: i32,
  outputs: usize,
  stride: usize,
  direction: usize,
  into: usize,
): void {
  for (let k: usize = 0; k < outputs; k++, pairs += stride << 3) {
    const share = load<f32>(direction + (k << 2));
    const factors = f32x4(share, share * share, share, share * share);
    const kept = i32x4.splat(k > 0 ? -1 : 0);
    for (let at: usize = 0; at < ((count << 3) as usize); at += 16) {
      v128.store(into + at, f32x4.add(v128.and(v128.load(into + at), kept), f32x4.mul(v128.load(pairs + at), factors)));
    }
  }
}
