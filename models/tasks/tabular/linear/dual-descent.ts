// Dual coordinate descent (Hsieh et al. 2008) for linear support vector machines with the squared hinge loss, and for
// ridge regression. It visits few rows for each class, so it stays quick with many classes and many columns.
import { gather, indices } from '../../../math/indices.js';
import { Random } from '../../../support/random.js';
import type { SparseRows } from '../scaling.js';

const MOST_EPOCHS = 12;
/** These stay in the processor's cache while every class visits them. */
const BLOCK_ROWS = 64;
/** Rows that were set aside are looked at again this often. */
const RECHECK_EPOCHS = 6;
/** A row that counts for nothing is set aside when it lies this far beyond the margin. */
const SLACK = 0.03;
/** An epoch whose steepest slope is under this is the last, as in LIBLINEAR. */
const TOLERANCE = 0.1;

export function rowProduct({ starts, columns, values }: SparseRows, row: number, coefficients: Float32Array): number {
  // Two sums, so that an addition need not wait for the one before.
  let even = 0;
  let odd = 0;
  let at = starts[row];
  const last = starts[row + 1] - 1;
  for (; at < last; at += 2) {
    even += values[at] * coefficients[columns[at]];
    odd += values[at + 1] * coefficients[columns[at + 1]];
  }
  return even + odd + (at === last ? values[at] * coefficients[columns[at]] : 0);
}

export interface DualProblem {
  rows: SparseRows;
  /** Each row's squared length. */
  squares: Float64Array;
  /** With a mean of 1. */
  weights?: Float64Array;
  /** Whether targets are ±1, and a score beyond its target costs nothing. */
  hinge: boolean;
}

/** One output's fit. It keeps its dual variables, so that it goes on from them with another penalty or more rows. */
export class DualFit {
  readonly coefficients: Float32Array;
  private readonly duals: Float32Array;
  /** The rows that still matter, of those visited in this epoch. */
  private active: number[] = [];
  /** In this epoch. */
  steepest = 0;

  constructor(
    private readonly problem: DualProblem,
    readonly targetOf: (row: number) => number,
  ) {
    this.coefficients = new Float32Array(problem.rows.width);
    this.duals = new Float32Array(problem.squares.length);
  }

  /** Begins an epoch, and gives the rows that mattered in the last. */
  restart(): Int32Array {
    const rows = Int32Array.from(this.active);
    this.active = [];
    this.steepest = 0;
    return rows;
  }

  visit(chosen: Int32Array, l2: number): void {
    const { rows, squares, weights, hinge } = this.problem;
    const { starts, columns, values } = rows;
    const { coefficients, duals, active } = this;
    for (const row of chosen) {
      const target = this.targetOf(row);
      const ridge = l2 / (weights?.[row] ?? 1);
      const slope = rowProduct(rows, row, coefficients) - target + ridge * duals[row];
      if (hinge && duals[row] === 0 && slope * target >= 0) {
        if (slope * target < SLACK) active.push(row);
        continue;
      }
      active.push(row);
      this.steepest = Math.max(this.steepest, Math.abs(slope));
      const free = duals[row] - slope / (squares[row] + ridge);
      const next = hinge && free * target < 0 ? 0 : free;
      const step = next - duals[row];
      duals[row] = next;
      for (let at = starts[row], end = starts[row + 1]; at < end; at++) coefficients[columns[at]] += step * values[at];
    }
  }
}

export function squaredLengths({ starts, values }: SparseRows): Float64Array {
  return Float64Array.from(indices(starts.length - 1), (row) =>
    values.subarray(starts[row], starts[row + 1]).reduce((sum, value) => sum + value * value, 0),
  );
}

/** Minimises the loss summed over `rows` plus `l2` times the squared coefficients. Every fit gets at least one epoch. */
export function descend(
  fits: DualFit[],
  rows: Int32Array,
  l2: number,
  { seed, shouldStop }: { seed: number; shouldStop(): boolean },
): void {
  const random = new Random(seed);
  const shuffled = (own: Int32Array): Int32Array => gather(own, random.permutation(own.length));
  let unsettled = fits;
  for (let epoch = 0; epoch < MOST_EPOCHS && unsettled.length > 0; epoch++) {
    if (epoch > 0 && shouldStop()) return;
    const mattered = unsettled.map((fit) => fit.restart());
    if (epoch % RECHECK_EPOCHS === 0) {
      const all = shuffled(rows);
      for (let at = 0; at < all.length; at += BLOCK_ROWS)
        for (const fit of unsettled) fit.visit(all.subarray(at, at + BLOCK_ROWS), l2);
    } else for (const [i, fit] of unsettled.entries()) fit.visit(shuffled(mattered[i]), l2);
    unsettled = unsettled.filter(({ steepest }) => steepest > TOLERANCE);
  }
}
