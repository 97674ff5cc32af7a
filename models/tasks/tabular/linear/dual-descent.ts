// Dual coordinate descent (Hsieh et al. 2008) for linear support vector machines with the squared hinge loss, and for
// ridge regression. It visits few rows for each class, so it stays quick with many classes and many columns.
import { indices } from '../../../math/indices.js';
import { Random } from '../../../support/random.js';
import type { SparseRows } from '../scaling.js';

const MOST_EPOCHS = 16;
/** Rows that were set aside are looked at again this often. */
const RECHECK_EPOCHS = 6;
/** A row that counts for nothing is set aside when it lies this far beyond the margin. */
const SLACK = 0.1;
/** An epoch whose steepest slope is under this is the last, as in LIBLINEAR. */
const TOLERANCE = 0.1;

export function rowProduct({ starts, columns, values }: SparseRows, row: number, coefficients: Float32Array): number {
  let sum = 0;
  for (let at = starts[row], end = starts[row + 1]; at < end; at++) sum += values[at] * coefficients[columns[at]];
  return sum;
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
  private active: Int32Array = new Int32Array(0);

  constructor(
    private readonly problem: DualProblem,
    readonly targetOf: (row: number) => number,
  ) {
    this.coefficients = new Float32Array(problem.rows.width);
    this.duals = new Float32Array(problem.squares.length);
  }

  /** Visits `all`, or else the rows that still matter, and returns the steepest slope. */
  epoch(l2: number, all?: Int32Array): number {
    const { rows, squares, weights, hinge } = this.problem;
    const { starts, columns, values } = rows;
    const { coefficients, duals } = this;
    const active = all?.slice() ?? this.active;
    let [kept, steepest] = [0, 0];
    for (const row of active) {
      const target = this.targetOf(row);
      const ridge = l2 / (weights?.[row] ?? 1);
      const slope = rowProduct(rows, row, coefficients) - target + ridge * duals[row];
      if (hinge && duals[row] === 0 && slope * target >= 0) {
        if (slope * target < SLACK) active[kept++] = row;
        continue;
      }
      active[kept++] = row;
      steepest = Math.max(steepest, Math.abs(slope));
      const free = duals[row] - slope / (squares[row] + ridge);
      const next = hinge && free * target < 0 ? 0 : free;
      const step = next - duals[row];
      duals[row] = next;
      for (let at = starts[row], end = starts[row + 1]; at < end; at++) coefficients[columns[at]] += step * values[at];
    }
    this.active = active.subarray(0, kept);
    return steepest;
  }

  shuffle(random: Random): void {
    const { active } = this;
    this.active = random.permutation(active.length).map((i) => active[i]);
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
  let unsettled = fits;
  for (let epoch = 0; epoch < MOST_EPOCHS && unsettled.length > 0; epoch++) {
    if (epoch > 0 && shouldStop()) return;
    const all = epoch % RECHECK_EPOCHS === 0 ? random.permutation(rows.length).map((i) => rows[i]) : undefined;
    unsettled = unsettled.filter((fit) => {
      if (!all) fit.shuffle(random);
      return fit.epoch(l2, all) > TOLERANCE;
    });
  }
}
