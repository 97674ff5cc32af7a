/** Turns the `width` scores from `at` on into shares that add up to 1. */
export function softmaxInPlace(values: Float64Array, at: number, width: number): void {
  let highest = values[at];
  for (let k = 1; k < width; k++) highest = Math.max(highest, values[at + k]);
  let sum = 0;
  for (let k = 0; k < width; k++) {
    values[at + k] = Math.exp(values[at + k] - highest);
    sum += values[at + k];
  }
  for (let k = 0; k < width; k++) values[at + k] /= sum;
}
