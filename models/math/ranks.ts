import { indices } from './indices.js';
import { weightedMean } from './weighted.js';

type Numbers = ArrayLike<number>;

/** The positions of the values in ascending order. Ties keep their order. */
export function ascendingOrder(values: Numbers): Int32Array {
  return indices(values.length).sort((a, b) => values[a] - values[b] || a - b);
}

/** Visits each distinct score from the highest down, with the weight of its positive and its negative rows. */
function sweep(
  truth: Numbers,
  scores: Numbers,
  weights: Numbers | undefined,
  visit: (hits: number, misses: number) => void,
): void {
  const order = ascendingOrder(scores);
  let hits = 0;
  let misses = 0;
  for (let i = order.length - 1; i >= 0; i--) {
    const row = order[i];
    if (truth[row]) hits += weights?.[row] ?? 1;
    else misses += weights?.[row] ?? 1;
    if (i > 0 && scores[order[i - 1]] === scores[row]) continue;
    visit(hits, misses);
    hits = 0;
    misses = 0;
  }
}

/** `truth` is 1 for a positive row and 0 otherwise. NaN unless both occur. */
export function rocAuc(truth: Numbers, scores: Numbers, weights?: Numbers): number {
  let positives = 0;
  let negatives = 0;
  let area = 0;
  sweep(truth, scores, weights, (hits, misses) => {
    area += misses * (positives + hits / 2);
    positives += hits;
    negatives += misses;
  });
  return area / (positives * negatives);
}

/** The mean of the precision at each positive row, with no interpolation. NaN with no positive row. */
export function averagePrecision(truth: Numbers, scores: Numbers, weights?: Numbers): number {
  let positives = 0;
  let seen = 0;
  let sum = 0;
  sweep(truth, scores, weights, (hits, misses) => {
    positives += hits;
    seen += hits + misses;
    if (hits > 0) sum += (hits * positives) / seen;
  });
  return sum / positives;
}

/** NaN when either side is constant. */
export function pearson(first: Numbers, second: Numbers, weights?: Numbers): number {
  const firstMean = weightedMean(first, weights);
  const secondMean = weightedMean(second, weights);
  let product = 0;
  let firstSquares = 0;
  let secondSquares = 0;
  for (let i = 0; i < first.length; i++) {
    const weight = weights?.[i] ?? 1;
    product += weight * (first[i] - firstMean) * (second[i] - secondMean);
    firstSquares += weight * (first[i] - firstMean) ** 2;
    secondSquares += weight * (second[i] - secondMean) ** 2;
  }
  return product / Math.sqrt(firstSquares * secondSquares);
}

/** From 1. Ties share the mean of their ranks. */
function ranks(values: Numbers): Float64Array {
  const order = ascendingOrder(values);
  const ranked = new Float64Array(values.length);
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && values[order[end]] === values[order[start]]) end++;
    for (let i = start; i < end; i++) ranked[order[i]] = (start + end + 1) / 2;
  }
  return ranked;
}

export function spearman(first: Numbers, second: Numbers): number {
  return pearson(ranks(first), ranks(second));
}

/** The weight of the rows of each true class (the outer index) that were given each class. */
export function confusionMatrix(labels: Numbers, decided: Numbers, classes: number, weights?: Numbers): number[][] {
  const matrix = Array.from({ length: classes }, () => new Array<number>(classes).fill(0));
  for (let row = 0; row < labels.length; row++) matrix[labels[row]][decided[row]] += weights?.[row] ?? 1;
  return matrix;
}
