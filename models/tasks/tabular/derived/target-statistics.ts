import type { FeatureSamples } from '../../../data/features/pipeline.js';
import { indices } from '../../../math/indices.js';
import { weightedMean } from '../../../math/weighted.js';
import { Random } from '../../../support/random.js';
import { type Grouping, type GroupTable, groupCount, groupsOf } from './groups.js';

const FOLDS = 8;
/** The bounds of the estimate, which is rough when groups are few or small. */
const PRIOR_ROWS = { least: 0.01, most: 50 };

/** Which labels a training row's statistics may read. They never read those of its own block. */
export interface RowBlocks {
  /** For each row. A block is a fold, which may hold whole groups, or a place in time. */
  blocks: Int32Array;
  /** Read only the blocks with lower numbers, as CatBoost's ordered target statistics do. */
  ordered: boolean;
}

/** Random folds, or a random order. */
export function randomBlocks(rowCount: number, ordered: boolean, seed: number): RowBlocks {
  const places = new Random(seed).permutation(rowCount);
  return { blocks: ordered ? places : places.map((place) => place % FOLDS), ordered };
}

/**
 * A group's mean is drawn to the overall mean as if by this many more rows: the variance within groups over that
 * between them (empirical Bayes), from a one-way analysis of variance.
 */
function priorRows(sums: Float64Array, counts: Float64Array, squares: number): number {
  let [groups, rows, rowSquares, explained] = [0, 0, 0, 0];
  for (let group = 0; group < counts.length; group++) {
    if (counts[group] === 0) continue;
    groups++;
    rows += counts[group];
    rowSquares += counts[group] ** 2;
    explained += sums[group] ** 2 / counts[group];
  }
  const within = (squares - explained) / (rows - groups);
  const between = (explained - (groups - 1) * within) / (rows - rowSquares / rows);
  if (!(within >= 0 && between > 0)) return PRIOR_ROWS.most;
  return Math.max(PRIOR_ROWS.least, Math.min(PRIOR_ROWS.most, within / between));
}

/** Averages targets by group, and keeps each training row's own label out of the means that it gets. */
export class TargetAverager {
  private readonly order: Int32Array;
  private readonly weights: Float64Array;

  constructor(
    private readonly samples: FeatureSamples,
    private readonly rowBlocks: RowBlocks,
  ) {
    const { blocks } = rowBlocks;
    const { weights } = samples;
    const meanWeight = weights ? weightedMean(weights) : 1;
    this.order = indices(blocks.length).sort((a, b) => blocks[a] - blocks[b]);
    this.weights = weights?.map((weight) => weight / meanWeight) ?? new Float64Array(blocks.length).fill(1);
  }

  /** The table for new rows, and a column of the training rows for each target. */
  average(grouping: Grouping, targets: Float32Array[]): { table: GroupTable; columns: Float32Array[] } {
    const groups = groupsOf(grouping, this.samples.features);
    const found = targets.map((target) => this.averageOne(groups, groupCount(grouping), target));
    return {
      table: { ...grouping, means: found.map(({ means }) => means) },
      columns: found.map(({ column }) => column),
    };
  }

  private averageOne(
    groups: Int32Array,
    size: number,
    target: Float32Array,
  ): { means: Float32Array; column: Float32Array } {
    const { order, weights } = this;
    const { blocks, ordered } = this.rowBlocks;
    const overall = weightedMean(target, weights);
    const sums = new Float64Array(size);
    const counts = new Float64Array(size);
    const add = (start: number, end: number, sign: number): void => {
      for (let i = start; i < end; i++) {
        const row = order[i];
        sums[groups[row]] += sign * weights[row] * (target[row] - overall);
        counts[groups[row]] += sign * weights[row];
      }
    };
    add(0, order.length, 1);
    const squares = target.reduce((sum, value, row) => sum + weights[row] * (value - overall) ** 2, 0);
    const prior = priorRows(sums, counts, squares);
    const meanOf = (group: number): number => overall + sums[group] / (counts[group] + prior);
    const means = new Float32Array(size).map((_, group) => meanOf(group));
    const column = new Float32Array(order.length);
    if (ordered) for (const totals of [sums, counts]) totals.fill(0);
    for (let start = 0, end = 0; start < order.length; start = end) {
      while (end < order.length && blocks[order[end]] === blocks[order[start]]) end++;
      if (!ordered) add(start, end, -1);
      for (let i = start; i < end; i++) column[order[i]] = meanOf(groups[order[i]]);
      add(start, end, 1);
    }
    return { means, column };
  }
}
