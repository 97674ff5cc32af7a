export interface SimplexOptions {
  /** The first simplex's edge along each axis. */
  steps: ArrayLike<number>;
  /** It ends when the values at the corners differ by less. */
  tolerance: number;
  maxEvaluations: number;
}

/** Minimises a function by the simplex method of Nelder and Mead. NaN counts as infinitely bad. */
export function nelderMead(
  objective: (point: Float64Array) => number,
  start: ArrayLike<number>,
  { steps, tolerance, maxEvaluations }: SimplexOptions,
): { point: Float64Array; value: number } {
  const size = start.length;
  let evaluations = 0;
  const evaluate = (point: Float64Array): number => {
    evaluations++;
    const value = objective(point);
    return Number.isNaN(value) ? Infinity : value;
  };
  const corners = Array.from({ length: size + 1 }, () => Float64Array.from(start));
  for (let axis = 0; axis < size; axis++) corners[axis + 1][axis] += steps[axis];
  const values = Float64Array.from(corners, evaluate);
  const centre = new Float64Array(size);
  const reflected = new Float64Array(size);
  const other = new Float64Array(size);
  const move = (into: Float64Array, from: Float64Array, towards: Float64Array, share: number): number => {
    for (let axis = 0; axis < size; axis++) into[axis] = from[axis] + share * (towards[axis] - from[axis]);
    return evaluate(into);
  };

  for (;;) {
    let best = 0;
    let worst = 0;
    for (let i = 1; i <= size; i++) {
      if (values[i] < values[best]) best = i;
      if (values[i] >= values[worst]) worst = i;
    }
    if (!(values[worst] - values[best] > tolerance) || evaluations >= maxEvaluations) {
      return { point: corners[best], value: values[best] };
    }
    let secondWorst = values[best];
    centre.fill(0);
    for (let i = 0; i <= size; i++) {
      if (i === worst) continue;
      secondWorst = Math.max(secondWorst, values[i]);
      for (let axis = 0; axis < size; axis++) centre[axis] += corners[i][axis] / size;
    }
    let point = reflected;
    let value = move(reflected, centre, corners[worst], -1);
    if (value < values[best] || value >= secondWorst) {
      const share = value < values[best] ? -2 : value < values[worst] ? -0.5 : 0.5;
      const otherValue = move(other, centre, corners[worst], share);
      if (otherValue < value) {
        point = other;
        value = otherValue;
      }
    }
    if (value < secondWorst || (point === other && value < values[worst])) {
      corners[worst].set(point);
      values[worst] = value;
    } else {
      for (let i = 0; i <= size; i++) if (i !== best) values[i] = move(corners[i], corners[best], corners[i], 0.5);
    }
  }
}
