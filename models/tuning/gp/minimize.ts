import { dot } from '../../math/cholesky.js';

/** Returns the value at `x`, and writes the gradient there into `gradient`. */
export type Differentiable = (x: Float64Array, gradient: Float64Array) => number;

export interface Box {
  lower: ArrayLike<number>;
  upper: ArrayLike<number>;
}

export interface Effort {
  evaluations: number;
  /** The most that any coordinate moves in the first step. */
  firstStep: number;
  /** A step that gains less is the last. */
  tolerance: number;
}

const MEMORY = 8;
const SUFFICIENT_DECREASE = 1e-4;

interface Correction {
  step: Float64Array;
  change: Float64Array;
  curvature: number;
}

function quasiNewtonStep(gradient: Float64Array, corrections: Correction[], firstStep: number): Float64Array {
  const direction = gradient.map((slope) => -slope);
  const add = (vector: Float64Array, times: number): void => {
    for (let i = 0; i < direction.length; i++) direction[i] += times * vector[i];
  };
  const shares: number[] = [];
  for (let k = corrections.length - 1; k >= 0; k--) {
    shares[k] = dot(corrections[k].step, direction) / corrections[k].curvature;
    add(corrections[k].change, -shares[k]);
  }
  const last = corrections.at(-1);
  const scale = last
    ? last.curvature / dot(last.change, last.change)
    : firstStep / Math.max(...direction.map(Math.abs));
  add(direction, scale - 1);
  for (const [k, { step, change, curvature }] of corrections.entries())
    add(step, shares[k] - dot(change, direction) / curvature);
  return direction;
}

/** L-BFGS inside a box, by projection. It yields after each evaluation, so that the caller can let other work run. */
export function* minimize(
  f: Differentiable,
  start: Float64Array,
  box: Box,
  effort: Effort,
): Generator<void, Float64Array> {
  const project = (value: number, i: number): number => Math.min(box.upper[i], Math.max(box.lower[i], value));
  let x = start.map(project);
  let gradient = new Float64Array(x.length);
  let value = f(x, gradient);
  let corrections: Correction[] = [];
  for (let evaluations = 1; evaluations < effort.evaluations; ) {
    const isPinned = (i: number): boolean => (gradient[i] > 0 ? x[i] <= box.lower[i] : x[i] >= box.upper[i]);
    const free = gradient.map((slope, i) => (isPinned(i) ? 0 : slope));
    const direction = quasiNewtonStep(free, corrections, effort.firstStep).map((move, i) => (isPinned(i) ? 0 : move));
    if (!(dot(direction, free) < 0)) break;
    for (let length = 1; evaluations < effort.evaluations; length *= 0.3) {
      const next = x.map((coordinate, i) => project(coordinate + length * direction[i], i));
      const step = next.map((coordinate, i) => coordinate - x[i]);
      const nextGradient = new Float64Array(x.length);
      const nextValue = f(next, nextGradient);
      evaluations++;
      yield;
      if (!(nextValue <= value + SUFFICIENT_DECREASE * Math.min(0, dot(step, gradient)))) continue;
      const change = nextGradient.map((slope, i) => (step[i] === 0 ? 0 : slope - gradient[i]));
      const curvature = dot(step, change);
      if (value - nextValue < effort.tolerance && corrections.length > 0) return next;
      corrections = curvature > 1e-12 ? [...corrections.slice(1 - MEMORY), { step, change, curvature }] : [];
      [x, gradient, value] = [next, nextGradient, nextValue];
      break;
    }
  }
  return x;
}
