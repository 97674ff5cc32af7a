import { numberColumn } from '../../data/columns.js';
import type { Table } from '../../data/table.js';
import { dot } from '../../math/cholesky.js';
import { checkLimit } from '../../support/limits.js';
import { Random } from '../../support/random.js';

export interface DecayingNormalOptions {
  rows: number;
  dimensions: number;
  /** The standard deviation along axis i is e^(−decay × i); 1 by default. */
  decay?: number;
  seed?: number;
}

/** Orthonormal, and uniform over all rotations, by Gram and Schmidt's process on normal vectors. */
function randomAxes(dimensions: number, random: Random): Float64Array[] {
  const axes: Float64Array[] = [];
  while (axes.length < dimensions) {
    const axis = new Float64Array(dimensions).map(() => random.normal());
    for (const earlier of axes) {
      const overlap = dot(axis, earlier);
      for (let i = 0; i < dimensions; i++) axis[i] -= overlap * earlier[i];
    }
    const length = Math.sqrt(dot(axis, axis));
    axes.push(axis.map((value) => value / length));
  }
  return axes;
}

/** Normal rows, in columns `x1`, `x2`, …, whose spread falls off along the random `axes`. */
export function decayingNormal({ rows, dimensions, decay = 1, seed = 0 }: DecayingNormalOptions): {
  table: Table;
  axes: Float64Array[];
} {
  checkLimit('max-output-values', (rows + dimensions) * dimensions, 'values to generate');
  const random = new Random(seed);
  const axes = randomAxes(dimensions, random);
  const columns = axes.map((_, index) => numberColumn(`x${index + 1}`, new Float64Array(rows)));
  for (let row = 0; row < rows; row++) {
    for (const [index, axis] of axes.entries()) {
      const amount = Math.exp(-decay * index) * random.normal();
      for (let i = 0; i < dimensions; i++) columns[i].values[row] += amount * axis[i];
    }
  }
  return { table: { rowCount: rows, columns }, axes };
}
