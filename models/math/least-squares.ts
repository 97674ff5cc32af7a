import { dot, solvePositive } from './cholesky.js';

const NUDGE = 1e-6;
const MOST_ITERATIONS = 30;
const MOST_DAMPING = 1e5;
const LONGEST_STEP = 1;

/**
 * Minimises a sum of `count` squared errors by the method of Levenberg and Marquardt, with derivatives by finite
 * differences. It moves `point`, whose entries should be of order 1, until a step gains less than the share `tolerance`.
 */
export function leastSquares(
  errorsAt: (point: Float64Array, errors: Float64Array) => void,
  point: Float64Array,
  count: number,
  tolerance: number,
): void {
  const size = point.length;
  const storage = new Float64Array((size + 1) * count);
  const [errors, ...slopes] = Array.from({ length: size + 1 }, (_, i) => storage.subarray(i * count, (i + 1) * count));
  const [gradient, trial] = [0, 1].map(() => new Float64Array(size));
  const [curvature, damped] = [0, 1].map(() => new Float64Array(size * size));
  errorsAt(point, errors);
  let loss = dot(errors, errors);
  let damping = 1e-3;

  const linearise = (): void => {
    for (let i = 0; i < size; i++) {
      const slope = slopes[i];
      trial.set(point);
      trial[i] += NUDGE;
      errorsAt(trial, slope);
      for (let t = 0; t < count; t++) slope[t] = (slope[t] - errors[t]) * (1 / NUDGE);
      gradient[i] = dot(slope, errors);
      for (let j = 0; j <= i; j++) curvature[i * size + j] = dot(slope, slopes[j]);
    }
  };
  const tryStep = (): number => {
    damped.set(curvature);
    for (let i = 0; i < size; i++) damped[i * size + i] += damping * loss;
    trial.set(gradient);
    solvePositive(damped, size, [trial]);
    const shortening = Math.max(1, Math.sqrt(dot(trial, trial)) / LONGEST_STEP);
    for (let i = 0; i < size; i++) trial[i] = point[i] - trial[i] / shortening;
    errorsAt(trial, errors);
    return dot(errors, errors);
  };

  for (let iteration = 0; size > 0 && loss > 0 && iteration < MOST_ITERATIONS; iteration++) {
    linearise();
    let next = tryStep();
    while (!(next < loss)) {
      damping = Math.max(0.02, 8 * damping);
      if (damping > MOST_DAMPING) return;
      next = tryStep();
    }
    point.set(trial);
    if (loss - next < tolerance * loss) return;
    loss = next;
    damping /= 4;
  }
}
