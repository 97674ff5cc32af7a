export function meanOf(values: Float64Array): number {
  let sum = 0;
  for (let t = 0; t < values.length; t++) sum += values[t];
  return sum / values.length;
}

export function varianceOf(values: Float64Array): number {
  const mean = meanOf(values);
  let sum = 0;
  for (let t = 0; t < values.length; t++) sum += (values[t] - mean) ** 2;
  return sum / values.length;
}

export function isPositive(values: Float64Array): boolean {
  for (let t = 0; t < values.length; t++) if (values[t] <= 0) return false;
  return true;
}

/** The sum of products of values that are `lag` apart. */
export function laggedProduct(values: Float64Array, lag: number): number {
  let sum = 0;
  for (let t = lag; t < values.length; t++) sum += values[t] * values[t - lag];
  return sum;
}

export function centred(values: Float64Array): Float64Array {
  const mean = meanOf(values);
  const result = new Float64Array(values.length);
  for (let t = 0; t < values.length; t++) result[t] = values[t] - mean;
  return result;
}

/** The least-squares line through values at times 0, 1, 2, … */
export function straightLine(values: Float64Array): { intercept: number; slope: number } {
  const n = values.length;
  const middle = (n - 1) / 2;
  let moment = 0;
  for (let t = 0; t < n; t++) moment += (t - middle) * values[t];
  const slope = n > 1 ? (12 * moment) / (n * (n * n - 1)) : 0;
  return { intercept: meanOf(values) - slope * middle, slope };
}
