import type { FeatureMatrix } from '../data/feature-matrix.js';
import { Workspace } from '../engine/wasm/kernels.js';
import type { Binning } from './binning.js';

export const BIN_BYTES = 16;
/** Rows are added to histograms in blocks whose gradients stay in the cache. */
export const BLOCK_ROWS = 8192;
/** For each thread: a block, and its sums. */
export const SCRATCH_BYTES = BIN_BYTES * (BLOCK_ROWS + 4);
const HISTOGRAM_BUDGET_BYTES = 2 ** 27;
/** A thread takes 30 ms to start, and pays off from about this many cells of the table. */
const TABLE_CELLS_A_THREAD = 200_000;
/** Some 10 µs of work, which is several times the cost of handing it over. */
const TASK_CELLS = 8192;

type Region =
  | 'bins'
  | 'edges'
  | 'labels'
  | 'weights'
  | 'scores'
  | 'pairs'
  | 'projected'
  | 'direction'
  | 'bag'
  | 'rows'
  | 'left'
  | 'right'
  | 'scratch'
  | 'sides'
  | 'node'
  | 'cuts'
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
  histogramCount: number;
}

/** The threads that are worth using on a piece of work. No result may depend on it. */
export function threadsFor({ memory }: BoostingSpace, cells: number): number {
  return Math.max(1, Math.min(memory.pool.size, Math.floor(cells / TASK_CELLS)));
}

/** A run of rows cut up for the threads, at whole SIMD vectors from its start. */
export function rowParts(space: BoostingSpace, start: number, end: number): [first: number, count: number][] {
  const size = 16 * Math.ceil((end - start) / threadsFor(space, end - start) / 16);
  const parts: [number, number][] = [];
  for (let first = start; first < end; first += size) parts.push([first, Math.min(size, end - first)]);
  return parts;
}

function fillBins(space: BoostingSpace, parts: FeatureMatrix[]): void {
  const { memory, binning, stride } = space;
  const { pool, at } = memory;
  // The scores are not in use yet.
  const values = memory.view('scores', Float32Array);
  const edges = memory.view('edges', Float32Array);
  for (const [feature, binCount] of binning.binCounts.entries()) {
    let filled = 0;
    for (const { columns, rowCount } of parts) {
      values.set(columns[feature], filled);
      filled += rowCount;
    }
    edges.fill(Infinity).set(binning.edges.subarray(binning.edgeStarts[feature], binning.edgeStarts[feature + 1]));
    for (const [first, count] of rowParts(space, 0, filled)) {
      const [from, to] = [at.scores + 4 * first, at.bins + feature * stride + first];
      if (binning.categorical[feature]) pool.add('binCategories', from, count, binCount - 1, to);
      else pool.add('binNumbers', from, count, at.edges, to);
    }
    pool.finish();
  }
}

export function createBoostingSpace(
  binning: Binning,
  parts: FeatureMatrix[],
  size: { outputs: number; leaves: number; threads: number },
): BoostingSpace {
  const { outputs, leaves } = size;
  const rowCount = parts.reduce((sum, part) => sum + part.rowCount, 0);
  const stride = 16 * Math.ceil(rowCount / 16);
  const featureCount = binning.binCounts.length;
  const threads = Math.max(1, Math.floor(Math.min(size.threads, (rowCount * featureCount) / TABLE_CELLS_A_THREAD)));
  const histogramBytes = BIN_BYTES * binning.binCounts.reduce((sum, count) => sum + count, 1);
  const histogramCount = 2 + Math.min(leaves, Math.floor(HISTOGRAM_BUDGET_BYTES / histogramBytes));
  const sizes = {
    bins: stride * featureCount,
    edges: 4 * 256,
    labels: 4 * stride,
    weights: 4 * stride,
    scores: 4 * stride * outputs,
    pairs: 8 * stride * outputs,
    projected: outputs > 1 ? 8 * stride : 0,
    direction: 4 * outputs,
    bag: 4 * stride,
    rows: 4 * stride,
    left: threads > 1 ? 4 * stride : 0,
    right: 4 * stride,
    scratch: SCRATCH_BYTES * threads,
    sides: 256,
    node: 32,
    cuts: 8 * 2 * 256,
    plan: 8 * (featureCount + 1),
    histograms: histogramBytes * histogramCount,
  };
  const memory = new Workspace<Region>(sizes, threads);
  const space = { memory, binning, trainCount: parts[0].rowCount, rowCount, stride, histogramCount };
  fillBins(space, parts);
  return space;
}
