import type { FeatureMatrix } from '../data/feature-matrix.js';
import { Workspace } from '../engine/wasm/kernels.js';
import { type Binning, binColumn } from './binning.js';

export const BIN_BYTES = 16;
/** Rows are added to histograms in blocks whose gradients stay in the cache. */
export const BLOCK_ROWS = 8192;
const HISTOGRAM_BUDGET_BYTES = 2 ** 27;

type Region =
  | 'bins'
  | 'labels'
  | 'weights'
  | 'scores'
  | 'pairs'
  | 'rows'
  | 'spare'
  | 'ordered'
  | 'sides'
  | 'node'
  | 'plan'
  | 'histograms';

/** The memory of one boosting run. Validation rows follow the training rows in every array. */
export interface BoostingSpace {
  memory: Workspace<Region>;
  binning: Binning;
  trainCount: number;
  rowCount: number;
  /** Rows from one column of bins, or one output's scores and gradients, to the next. */
  stride: number;
  histogramBytes: number;
  histogramCount: number;
}

export function createBoostingSpace(
  binning: Binning,
  parts: FeatureMatrix[],
  outputs: number,
  leaves: number,
): BoostingSpace {
  const rowCount = parts.reduce((sum, part) => sum + part.rowCount, 0);
  const stride = 16 * Math.ceil(rowCount / 16);
  const featureCount = binning.binCounts.length;
  const histogramBytes = BIN_BYTES * binning.binCounts.reduce((sum, count) => sum + count, 1);
  const histogramCount = 2 + Math.min(leaves, Math.floor(HISTOGRAM_BUDGET_BYTES / histogramBytes));
  const memory = new Workspace<Region>({
    bins: stride * featureCount,
    labels: 4 * stride,
    weights: 4 * stride,
    scores: 4 * stride * outputs,
    pairs: 8 * stride * outputs,
    rows: 4 * stride,
    spare: 4 * stride,
    ordered: BIN_BYTES * BLOCK_ROWS,
    sides: 256,
    node: 32,
    plan: 8 * featureCount,
    histograms: histogramBytes * histogramCount,
  });
  const bins = memory.view('bins', Uint8Array);
  let first = 0;
  for (const { columns, rowCount: count } of parts) {
    for (const [i, column] of columns.entries()) binColumn(binning, i, column, bins.subarray(i * stride + first));
    first += count;
  }
  return { memory, binning, trainCount: parts[0].rowCount, rowCount, stride, histogramBytes, histogramCount };
}
