const logFactorials = [0];

function logChoose(n: number, k: number): number {
  for (let i = logFactorials.length; i <= n; i++) logFactorials.push(logFactorials[i - 1] + Math.log(i));
  return logFactorials[n] - logFactorials[k] - logFactorials[n - k];
}

/** Fisher's exact test that `a` of `n` and `b` of `m` are one share: twice the smaller tail. */
export function fisherTest(a: number, n: number, b: number, m: number): number {
  if (a * m < b * n) return fisherTest(b, m, a, n);
  const hits = a + b;
  let tail = 0;
  for (let k = a; k <= Math.min(n, hits); k++) {
    const term = Math.exp(logChoose(n, k) + logChoose(m, hits - k) - logChoose(n + m, hits));
    tail += term;
    if (term <= 1e-12 * tail) break;
  }
  return Math.min(1, 2 * tail);
}

/** The two-sample test of Kolmogorov and Smirnov on sorted values. Ties only make it more cautious. */
export function kolmogorovTest(a: Float64Array, b: Float64Array): { distance: number; p: number } {
  let distance = 0;
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    const value = Math.min(a[i], b[j]);
    while (a[i] === value) i++;
    while (b[j] === value) j++;
    distance = Math.max(distance, Math.abs(i / a.length - j / b.length));
  }
  if (distance === 0) return { distance, p: 1 };
  // The first term of the limit's series, which bounds it from above and is all that matters in the tail.
  const size = (a.length * b.length) / (a.length + b.length);
  return { distance, p: Math.min(1, 2 * Math.exp(-2 * size * distance ** 2)) };
}

/** Holm's adjustment: rejecting the results under α makes any false rejection at most α likely. */
export function holm(pValues: number[]): number[] {
  const adjusted = new Array<number>(pValues.length);
  let highest = 0;
  for (const [rank, i] of [...pValues.keys()].sort((a, b) => pValues[a] - pValues[b]).entries()) {
    highest = Math.max(highest, Math.min(1, (pValues.length - rank) * pValues[i]));
    adjusted[i] = highest;
  }
  return adjusted;
}
