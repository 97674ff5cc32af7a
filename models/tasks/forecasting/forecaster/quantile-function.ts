import { normalCdf } from '../../../math/normal.js';
import { sortedQuantile } from '../../../math/sorted-quantile.js';
import type { Random } from '../../../support/random.js';
import type { Floats } from './definition.js';

/**
 * A distribution for each step, known at some levels. It is linear between them, and has exponential tails whose
 * rates come from the two outermost levels on each side.
 */
export interface Knots {
  /** Ascending. */
  levels: readonly number[];
  /** `quantiles[level * horizon + step]`, never falling with the level. */
  quantiles: Float64Array;
}

/** The quantile at a level is `near + share × (far − near)`, where `near` and `far` are the knots at these indices. */
function locate(levels: readonly number[], level: number): { near: number; far: number; share: number } {
  const last = levels.length - 1;
  if (last === 0) return { near: 0, far: 0, share: 0 };
  if (level < levels[0]) {
    return { near: 0, far: 1, share: Math.log(level / levels[0]) / Math.log(levels[1] / levels[0]) };
  }
  if (level >= levels[last]) {
    const beyond = 1 - levels[last];
    const share = Math.log((1 - level) / beyond) / Math.log((1 - levels[last - 1]) / beyond);
    return { near: last, far: last - 1, share };
  }
  let near = 0;
  while (levels[near + 1] <= level) near++;
  return { near, far: near + 1, share: (level - levels[near]) / (levels[near + 1] - levels[near]) };
}

/** The quantiles at other levels, laid out like the knots'. */
export function quantilesAt({ levels, quantiles }: Knots, wanted: readonly number[]): Float64Array {
  const horizon = quantiles.length / levels.length;
  const result = new Float64Array(wanted.length * horizon);
  for (let i = 0; i < wanted.length; i++) {
    const { near, far, share } = locate(levels, wanted[i]);
    for (let step = 0; step < horizon; step++) {
      const from = quantiles[near * horizon + step];
      result[i * horizon + step] = from + share * (quantiles[far * horizon + step] - from);
    }
  }
  return result;
}

/** The integral of the quantile function. */
export function meanOfKnots({ levels, quantiles }: Knots): Float64Array {
  const last = levels.length - 1;
  if (last === 0) return quantiles.slice();
  const horizon = quantiles.length / levels.length;
  const weights = levels.map((_, i) => (levels[Math.min(last, i + 1)] - levels[Math.max(0, i - 1)]) / 2);
  for (const [near, far, mass, nextMass] of [
    [0, 1, levels[0], levels[1]],
    [last, last - 1, 1 - levels[last], 1 - levels[last - 1]],
  ]) {
    const overshoot = mass / Math.log(nextMass / mass);
    weights[near] += mass + overshoot;
    weights[far] -= overshoot;
  }
  const mean = quantiles.slice(0, horizon);
  for (let i = 1; i <= last; i++) {
    for (let step = 0; step < horizon; step++) {
      mean[step] += weights[i] * (quantiles[i * horizon + step] - quantiles[step]);
    }
  }
  return mean;
}

/** Sorts each step's quantiles in place, so that none crosses another. */
export function uncross(quantiles: Float64Array, horizon: number): void {
  for (let at = horizon; at < quantiles.length; at++) {
    const value = quantiles[at];
    let to = at;
    for (; to >= horizon && quantiles[to - horizon] > value; to -= horizon) quantiles[to] = quantiles[to - horizon];
    quantiles[to] = value;
  }
}

const SMALLEST_TAIL = 1e-12;

/** Draws paths with the knots' distribution at each step, tied together by a Gaussian Markov chain. */
export function pathsThrough(knots: Knots, persistence: Floats | number, count: number, random: Random): Float64Array {
  const { levels, quantiles } = knots;
  const horizon = quantiles.length / levels.length;
  const paths = new Float64Array(count * horizon);
  for (let path = 0; path < count; path++) {
    let score = 0;
    for (let step = 0; step < horizon; step++) {
      const tie = step === 0 ? 0 : typeof persistence === 'number' ? persistence : persistence[step];
      score = tie * score + Math.sqrt(Math.max(0, 1 - tie * tie)) * random.normal();
      const { near, far, share } = locate(levels, Math.min(1 - SMALLEST_TAIL, normalCdf(score)));
      const from = quantiles[near * horizon + step];
      paths[path * horizon + step] = from + share * (quantiles[far * horizon + step] - from);
    }
  }
  return paths;
}

export function quantilesOfPaths(paths: Floats, horizon: number, levels: readonly number[]): Float64Array {
  const draws = new Float64Array(paths.length / horizon);
  const quantiles = new Float64Array(levels.length * horizon);
  for (let step = 0; step < horizon; step++) {
    for (let path = 0; path < draws.length; path++) draws[path] = paths[path * horizon + step];
    draws.sort();
    for (let i = 0; i < levels.length; i++) quantiles[i * horizon + step] = sortedQuantile(draws, levels[i]);
  }
  return quantiles;
}

export function meanOfPaths(paths: Floats, horizon: number): Float64Array {
  const mean = new Float64Array(horizon);
  for (let start = 0; start < paths.length; start += horizon) {
    for (let step = 0; step < horizon; step++) mean[step] += paths[start + step];
  }
  return mean.map((sum) => (sum * horizon) / paths.length);
}
