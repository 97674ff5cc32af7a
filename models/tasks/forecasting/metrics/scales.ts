/** The mean absolute change over one season, which MASE divides by. NaN when no two observed values are a season apart. */
export function seasonalError(values: ArrayLike<number>, season: number): number {
  let sum = 0;
  let count = 0;
  for (let t = season; t < values.length; t++) {
    const change = Math.abs(values[t] - values[t - season]);
    if (Number.isNaN(change)) continue;
    sum += change;
    count++;
  }
  return sum / count;
}

/** The mean squared change over one season, which RMSSE divides by. */
export function squaredSeasonalError(values: ArrayLike<number>, season: number): number {
  let sum = 0;
  let count = 0;
  for (let t = season; t < values.length; t++) {
    const change = values[t] - values[t - season];
    if (Number.isNaN(change)) continue;
    sum += change * change;
    count++;
  }
  return sum / count;
}
