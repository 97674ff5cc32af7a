// Limited-memory BFGS (Nocedal 1980) with Armijo backtracking. Bounds are kept by projection.
import { dot } from './cholesky.js';

const MEMORY = 8;
const SUFFICIENT_DECREASE = 1e-4;
const BACKTRACK = 0.3;
/** By then the step is 10⁻¹⁰ of its first length, and only rounding is left to gain. */
const MOST_BACKTRACKS = 20;
/** A step along which the function bends less than this says nothing of the Hessian. */
const LEAST_CURVATURE = 1e-12;

/** Returns the value at `point`, and fills in the gradient. */
export type Differentiable = (point: Float64Array, gradient: Float64Array) => number;

export interface Bounds {
  lower: ArrayLike<number>;
  upper: ArrayLike<number>;
}

export interface LbfgsOptions {
  bounds?: Bounds;
  /** A guess at the second derivative along each axis, which serves as the preconditioner. */
  curvature?: Float64Array;
  /** The most that any coordinate moves in the first step. By default that step is Newton's, by `curvature`. */
  firstStep?: number;
  evaluations?: number;
  /** A step that lowers the value by less is the last. */
  tolerance?: number;
  /** Asked after each step, with the number taken so far and the value before and after it. */
  isDone?(steps: number, before: number, after: number): boolean;
}

interface Correction {
  step: Float64Array;
  change: Float64Array;
  product: number;
}

function addScaled(target: Float64Array, factor: number, added: Float64Array): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += factor * added[i];
  return target;
}

/** The two-loop recursion: minus the gradient, times the inverse Hessian that the corrections imply. */
function descent(gradient: Float64Array, history: Correction[], curvature: Float64Array, firstStep = 0): Float64Array {
  const direction = addScaled(new Float64Array(gradient.length), -1, gradient);
  const shares = history.map(() => 0);
  for (let k = history.length - 1; k >= 0; k--) {
    shares[k] = dot(history[k].step, direction) / history[k].product;
    addScaled(direction, -shares[k], history[k].change);
  }
  const last = history.at(-1);
  let scale = 1;
  if (last) scale = last.product / last.change.reduce((sum, value, i) => sum + (value * value) / curvature[i], 0);
  else if (firstStep)
    scale = firstStep / direction.reduce((most, x, i) => Math.max(most, Math.abs(x) / curvature[i]), 0);
  for (let i = 0; i < direction.length; i++) direction[i] *= scale / curvature[i];
  for (const [k, { step, change, product }] of history.entries())
    addScaled(direction, shares[k] - dot(change, direction) / product, step);
  return direction;
}

function project(point: Float64Array, bounds?: Bounds): Float64Array {
  return bounds ? point.map((x, i) => Math.min(bounds.upper[i], Math.max(bounds.lower[i], x))) : point;
}

/** `vector` with zeros on the axes where the gradient presses the point against a bound. */
function onFreeAxes(vector: Float64Array, point: Float64Array, gradient: Float64Array, bounds?: Bounds): Float64Array {
  if (!bounds) return vector;
  return vector.map((x, i) => ((gradient[i] > 0 ? point[i] <= bounds.lower[i] : point[i] >= bounds.upper[i]) ? 0 : x));
}

/** Finds a local minimum. It yields after each evaluation, so that the caller can let other work run. */
export function* lbfgs(f: Differentiable, start: Float64Array, options: LbfgsOptions): Generator<void, Float64Array> {
  const { bounds, curvature = new Float64Array(start.length).fill(1), tolerance = 0 } = options;
  let evaluationsLeft = (options.evaluations ?? Infinity) - 1;
  let history: Correction[] = [];
  let point = project(start, bounds);
  let gradient = new Float64Array(point.length);
  let value = f(point, gradient);
  for (let steps = 1; ; steps++) {
    const free = onFreeAxes(gradient, point, gradient, bounds);
    const direction = onFreeAxes(descent(free, history, curvature, options.firstStep), point, gradient, bounds);
    if (!(dot(direction, free) < 0)) return point;

    let [next, step, nextValue] = [point, direction, Number.NaN];
    const nextGradient = new Float64Array(point.length);
    for (let tries = 0; !(nextValue <= value + SUFFICIENT_DECREASE * Math.min(0, dot(step, gradient))); tries++) {
      if (tries === MOST_BACKTRACKS || evaluationsLeft-- <= 0) return point;
      next = project(addScaled(point.slice(), BACKTRACK ** tries, direction), bounds);
      step = addScaled(next.slice(), -1, point);
      nextValue = f(next, nextGradient.fill(0));
      yield;
    }
    // A step with no history has an arbitrary length, so a small gain from it does not show convergence.
    const isSettled = nextValue === value || (history.length > 0 && value - nextValue < tolerance);
    if (isSettled || options.isDone?.(steps, value, nextValue)) return next;

    const change = addScaled(nextGradient.slice(), -1, gradient);
    if (bounds) for (let i = 0; i < change.length; i++) if (step[i] === 0) change[i] = 0;
    const product = dot(step, change);
    history = product > LEAST_CURVATURE ? [...history.slice(1 - MEMORY), { step, change, product }] : [];
    [point, gradient, value] = [next, nextGradient, nextValue];
  }
}

export interface DescentOptions {
  iterations: number;
  /** Stops when a step lowers the value by less than this share of it. */
  tolerance: number;
  curvature: Float64Array;
  shouldStop(): boolean;
}

/** The first steps only learn the scale, and may gain little far from the minimum. */
const SCALING_STEPS = 3;

/** `lbfgs` with no bounds, run to its end without a pause. */
export function minimiseConvex(f: Differentiable, start: Float64Array, options: DescentOptions): Float64Array {
  const { iterations, tolerance, curvature } = options;
  if (iterations < 1) return start;
  const isDone = (steps: number, before: number, after: number): boolean =>
    steps >= iterations ||
    (steps > SCALING_STEPS && before - after <= tolerance * Math.abs(before)) ||
    options.shouldStop();
  for (const run = lbfgs(f, start, { curvature, isDone }); ; ) {
    const { done, value } = run.next();
    if (done) return value;
  }
}
