export function weightedMean(values: ArrayLike<number>, weights?: ArrayLike<number>): number {
  let sum = 0;
  let total = 0;
  for (let i = 0; i < values.length; i++) {
    const weight = weights ? weights[i] : 1;
    sum += weight * values[i];
    total += weight;
  }
  return sum / total;
}

export function weightedDeviation(values: Float64Array, weights?: ArrayLike<number>): number {
  const mean = weightedMean(values, weights);
  const squares = values.map((value) => (value - mean) ** 2);
  return Math.sqrt(weightedMean(squares, weights));
}

/** The weight of each class. */
export function classTotals(labels: ArrayLike<number>, classes: number, weights?: ArrayLike<number>): Float64Array {
  const totals = new Float64Array(classes);
  for (let row = 0; row < labels.length; row++) totals[labels[row]] += weights ? weights[row] : 1;
  return totals;
}

/**
 * The least of the first `count` values that has `level` of their weight at or below it, which minimises the pinball
 * loss. Takes linear time, and reorders both arrays.
 */
export function selectQuantile(values: Float64Array, weights: Float64Array, count: number, level: number): number {
  let wanted = 0;
  for (let i = 0; i < count; i++) wanted += weights[i];
  wanted *= level;
  let start = 0;
  let end = count;
  for (;;) {
    const pivot = values[(start + end) >> 1];
    let lower = start;
    let upper = end;
    let below = 0;
    let equal = 0;
    for (let i = start; i < upper; ) {
      const value = values[i];
      const weight = weights[i];
      let place = i;
      if (value < pivot) {
        below += weight;
        place = lower++;
      } else if (value > pivot) place = --upper;
      else equal += weight;
      values[i] = values[place];
      weights[i] = weights[place];
      values[place] = value;
      weights[place] = weight;
      if (!(value > pivot)) i++;
    }
    if (wanted <= below && lower > start) end = lower;
    else if (wanted <= below + equal || upper === end) return pivot;
    else {
      wanted -= below + equal;
      start = upper;
    }
  }
}

export function weightedQuantile(values: Float64Array, weights: Float64Array | undefined, level: number): number {
  const ownWeights = weights?.slice() ?? new Float64Array(values.length).fill(1);
  return selectQuantile(values.slice(), ownWeights, values.length, level);
}
