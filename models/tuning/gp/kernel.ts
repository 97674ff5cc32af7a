/** Points with one number for each dimension. Along a categorical one, two points are either equal or 1 apart. */
export interface Inputs {
  rows: Float64Array[];
  categorical: boolean[];
}

/** The Matérn 5/2 correlation at a squared, scaled distance. */
export function matern(squared: number): number {
  const r = Math.sqrt(5 * squared);
  return (1 + r + (r * r) / 3) * Math.exp(-r);
}

/** The derivative of `matern` by the squared distance, from its value, which spares an exponential. */
export function maternSlope(squared: number, correlation: number): number {
  const r = Math.sqrt(5 * squared);
  return ((-5 / 6) * (1 + r) * correlation) / (1 + r + (r * r) / 3);
}

export function squaredGap(a: number, b: number, categorical: boolean): number {
  if (categorical) return a === b ? 0 : 1;
  return (a - b) * (a - b);
}
