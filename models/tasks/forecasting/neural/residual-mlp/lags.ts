/** Two aligned arrays, of which the first may foretell the second. NaN marks a missing value. */
export type Pair = [cause: Float64Array, effect: Float64Array];

interface Lag {
  lag: number;
  correlation: number;
}

/** Outliers would otherwise decide a correlation. */
const MOST_DEVIATIONS = 3;
/** In standard errors of independent points. Neighbours are not independent, and many lags are tried. */
const CLEAR_EVIDENCE = 5;

/** Changes over one season, in units of their mean size. A missing one is zero. */
function changes(values: Float64Array, season: number): Float64Array {
  const result = new Float64Array(values.length);
  let sum = 0;
  let count = 0;
  for (let t = season; t < values.length; t++) {
    result[t] = values[t] - values[t - season] || 0;
    sum += Math.abs(result[t]);
    if (result[t] !== 0) count++;
  }
  if (count === 0) return result;
  return result.map((change) => Math.max(-MOST_DEVIATIONS, Math.min(MOST_DEVIATIONS, (change * count) / sum)));
}

/** For each lag from `first` to `last`, how the cause's seasonal changes go with the effect's that many steps later. */
export function laggedCorrelations(
  pairs: Pair[],
  season: number,
  first: number,
  last: number,
): { lags: Lag[]; threshold: number } {
  const products = new Float64Array(Math.max(0, last - first + 1));
  let causeSquares = 0;
  let effectSquares = 0;
  let points = 0;
  for (const pair of pairs) {
    const [cause, effect] = pair.map((values) => changes(values, season));
    for (let t = 0; t < effect.length; t++) {
      causeSquares += cause[t] ** 2;
      effectSquares += effect[t] ** 2;
    }
    points += effect.length;
    for (let lag = first; lag <= last && lag < effect.length; lag++) {
      let sum = 0;
      for (let t = lag; t < effect.length; t++) sum += cause[t - lag] * effect[t];
      products[lag - first] += sum;
    }
  }
  const norm = Math.sqrt(causeSquares * effectSquares) || 1;
  const lags = Array.from(products, (sum, i) => ({ lag: first + i, correlation: sum / norm }));
  return { lags, threshold: CLEAR_EVIDENCE / Math.sqrt(points) };
}

/** The lags at which `strength` is above the threshold and no lower than next door, strongest first. */
export function peaks(lags: Lag[], threshold: number, strength: (correlation: number) => number): Lag[] {
  const at = (i: number): number => (lags[i] ? strength(lags[i].correlation) : -Infinity);
  return lags
    .filter((_, i) => at(i) > threshold && at(i) >= at(i - 1) && at(i) >= at(i + 1))
    .sort((a, b) => strength(b.correlation) - strength(a.correlation));
}
