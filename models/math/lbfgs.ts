import { dot } from './cholesky.js';

const MEMORY = 8;
const SUFFICIENT_DECREASE = 1e-4;
const MOST_HALVINGS = 30;

/** Returns the value at `point`, and fills in the gradient. */
export type Differentiable = (point: Float64Array, gradient: Float64Array) => number;

export interface DescentOptions {
  iterations: number;
  /** Stops when a step lowers the value by less than this share of it. */
  tolerance: number;
  /** A guess at the second derivative along each axis. */
  curvature: Float64Array;
  shouldStop(): boolean;
}

function addScaled(target: Float64Array, factor: number, added: Float64Array): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += factor * added[i];
  return target;
}

interface Step {
  moved: Float64Array;
  change: Float64Array;
  product: number;
}

/** The inverse Hessian that the latest steps imply, times the gradient. */
function ascent(gradient: Float64Array, history: Step[], curvature: Float64Array): Float64Array {
  const direction = gradient.slice();
  const shares = history.map(() => 0);
  for (let i = history.length - 1; i >= 0; i--) {
    shares[i] = dot(history[i].moved, direction) / history[i].product;
    addScaled(direction, -shares[i], history[i].change);
  }
  const last = history.at(-1);
  const scale = last
    ? last.product / last.change.reduce((sum, value, i) => sum + (value * value) / curvature[i], 0)
    : 1;
  for (let i = 0; i < direction.length; i++) direction[i] *= scale / curvature[i];
  for (const [i, { moved, change, product }] of history.entries())
    addScaled(direction, shares[i] - dot(change, direction) / product, moved);
  return direction;
}

/** Minimises a smooth convex function by limited-memory BFGS. */
export function minimiseConvex(evaluate: Differentiable, start: Float64Array, options: DescentOptions): Float64Array {
  const history: Step[] = [];
  let point = start;
  let gradient = new Float64Array(start.length);
  let value = evaluate(point, gradient);
  for (let iteration = 0; iteration < options.iterations; iteration++) {
    const direction = ascent(gradient, history, options.curvature);
    const slope = dot(direction, gradient);
    const nextGradient = new Float64Array(start.length);
    let next = point;
    let nextValue = Infinity;
    for (let halvings = 0, size = 1; halvings < MOST_HALVINGS; halvings++, size /= 2) {
      next = addScaled(point.slice(), -size, direction);
      nextValue = evaluate(next, nextGradient);
      if (nextValue <= value - SUFFICIENT_DECREASE * size * slope) break;
    }
    if (!(nextValue < value)) break;
    const moved = addScaled(next.slice(), -1, point);
    const change = addScaled(nextGradient.slice(), -1, gradient);
    const product = dot(moved, change);
    if (product > 0 && history.push({ moved, change, product }) > MEMORY) history.shift();
    const settled = iteration > 2 && value - nextValue <= options.tolerance * Math.abs(value);
    [point, gradient, value] = [next, nextGradient, nextValue];
    if (settled || options.shouldStop()) break;
  }
  return point;
}
