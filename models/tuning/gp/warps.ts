/** Losses on another scale, standardised, with the log of the Jacobian that makes likelihoods comparable. */
export interface Warped {
  values: Float64Array;
  logJacobian: number;
}

/** Where the logarithm's zero lies below the best loss, in units of the gap from the best to the median. */
const OFFSETS = [3, 1, 0.3, 0.1, 0.03];

function standardised(values: Float64Array, logJacobian: number): Warped {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const deviation = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length) || 1;
  return {
    values: values.map((value) => (value - mean) / deviation),
    logJacobian: logJacobian - values.length * Math.log(deviation),
  };
}

/**
 * The losses as they are, and on several logarithmic scales. Losses often span orders of magnitude, and a few
 * diverged trials would otherwise hide all the differences among the good ones.
 */
export function candidateWarps(losses: readonly number[]): Warped[] {
  const sorted = Float64Array.from(losses).sort();
  const best = sorted[0];
  const gap = (sorted.find((loss, i) => i >= sorted.length >> 1 && loss > best) ?? best + 1) - best;
  const gaps = Float64Array.from(losses, (loss) => Math.min((loss - best) / gap, 1e12) || 0);
  const logarithmic = OFFSETS.map((offset) => {
    const logs = gaps.map((value) => Math.log(value + offset));
    return standardised(logs, -logs.reduce((sum, value) => sum + value, 0));
  });
  return [standardised(gaps, 0), ...logarithmic];
}
