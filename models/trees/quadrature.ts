/** The weighted sum of a function at the points stands for its integral from 0 to 1. */
export interface Quadrature {
  points: Float64Array;
  weights: Float64Array;
}

/** From the usual first guess, Newton's method has converged in half as many. */
const NEWTON_STEPS = 10;
const rules = new Map<number, Quadrature>();

/** The Legendre polynomial of a degree, and its slope. */
function legendre(degree: number, x: number): [value: number, slope: number] {
  let [before, value] = [1, x];
  for (let k = 2; k <= degree; k++) [before, value] = [value, ((2 * k - 1) * x * value - (k - 1) * before) / k];
  return [value, (degree * (x * value - before)) / (x * x - 1)];
}

/** Exact for polynomials of a degree under `2 × count`. */
export function gaussLegendre(count: number): Quadrature {
  const known = rules.get(count);
  if (known) return known;
  const rule = { points: new Float64Array(count), weights: new Float64Array(count) };
  for (let i = 0; i < count; i++) {
    let x = Math.cos((Math.PI * (i + 0.75)) / (count + 0.5));
    for (let step = 0; step < NEWTON_STEPS; step++) {
      const [value, slope] = legendre(count, x);
      x -= value / slope;
    }
    rule.points[i] = (1 - x) / 2;
    rule.weights[i] = 1 / ((1 - x * x) * legendre(count, x)[1] ** 2);
  }
  rules.set(count, rule);
  return rule;
}
