import type { FeatureMatrix } from '../data/feature-matrix.js';
import { gather, spreadRows } from '../math/indices.js';

/** Bin 0 holds missing values, so a byte leaves room for this many others. */
const MOST_BINS = 255;
const SAMPLED_ROWS = 100_000;
const FEWEST_ROWS_IN_BIN = 3;

/** How each column's values map to bins. Training keeps a bin to a byte, and imported trees may have more. */
export interface Binning {
  /** A number's bin is 1 + the count of its column's edges below it. */
  edges: Float64Array;
  /** Column i has the edges from `edgeStarts[i]` up to `edgeStarts[i + 1]`. */
  edgeStarts: Int32Array;
  /** With the bin of missing values. */
  binCounts: Int32Array;
  /** A category's bin is 1 + its code. The rarest share the last bin. */
  categorical: Uint8Array;
}

/** The values that are not missing, in ascending order. */
export function sortedPresent(values: Float32Array): Float32Array {
  const sorted = values.slice().sort();
  let count = sorted.length;
  while (count > 0 && Number.isNaN(sorted[count - 1])) count--;
  return sorted.subarray(0, count);
}

function runsOf(sorted: Float32Array): { values: number[]; counts: number[] } {
  const values: number[] = [];
  const counts: number[] = [];
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    while (end < sorted.length && sorted[end] === sorted[start]) end++;
    values.push(sorted[start]);
    counts.push(end - start);
  }
  return { values, counts };
}

/** Bins of about equal weight. A very common value gets a bin to itself, and does not use up the others' share. */
function findEdges(sorted: Float32Array, bins: number): number[] {
  const { values, counts } = runsOf(sorted);
  const fits = values.length <= bins;
  const heavy = Math.max(FEWEST_ROWS_IN_BIN, sorted.length / bins);
  let lightRows = 0;
  let lightBins = bins;
  for (const count of counts) {
    if (count >= heavy) lightBins--;
    else lightRows += count;
  }
  const edges: number[] = [];
  let filled = 0;
  for (let i = 0; i + 1 < values.length && edges.length < bins - 1; i++) {
    const light = counts[i] < heavy;
    filled += light ? counts[i] : 0;
    const full = filled >= Math.max(FEWEST_ROWS_IN_BIN, lightRows / Math.max(1, lightBins));
    if (!fits && light && !full && counts[i + 1] < heavy) continue;
    const middle = Math.fround(values[i] / 2 + values[i + 1] / 2);
    edges.push(middle < values[i + 1] ? middle : values[i]);
    lightRows -= filled;
    if (light) lightBins--;
    filled = 0;
  }
  return edges;
}

export function fitBinning(matrix: FeatureMatrix, bins = MOST_BINS): Binning {
  const rows = spreadRows(matrix.rowCount, SAMPLED_ROWS);
  const edges = matrix.columns.map((column, i) =>
    matrix.categoryCounts[i] > 0 ? [] : findEdges(sortedPresent(gather(column, rows)), bins),
  );
  const edgeStarts = new Int32Array(edges.length + 1);
  for (const [i, own] of edges.entries()) edgeStarts[i + 1] = edgeStarts[i] + own.length;
  return {
    edges: Float64Array.from(edges.flat()),
    edgeStarts,
    binCounts: Int32Array.from(edges, (own, i) => 1 + Math.min(MOST_BINS, matrix.categoryCounts[i] || own.length + 1)),
    categorical: Uint8Array.from(matrix.categoryCounts, (count) => Number(count > 0)),
  };
}

export function binOf(binning: Binning, feature: number, value: number): number {
  if (Number.isNaN(value)) return 0;
  if (binning.categorical[feature]) return Math.min(value + 1, binning.binCounts[feature] - 1);
  const { edges } = binning;
  const first = binning.edgeStarts[feature];
  let size = binning.edgeStarts[feature + 1] - first;
  if (size === 0) return 1;
  // A binary search with arithmetic in place of its unpredictable branch.
  let at = first;
  while (size > 1) {
    const half = size >> 1;
    at += half & -Number(edges[at + half - 1] < value);
    size -= half;
  }
  return 1 + at - first + Number(edges[at] < value);
}

export function binColumn(binning: Binning, feature: number, values: Float32Array, bins: Uint8Array): Uint8Array {
  for (let row = 0; row < values.length; row++) bins[row] = binOf(binning, feature, values[row]);
  return bins;
}
