import { gather } from '../math/indices.js';

/** Rows of numbers, held by column. NaN marks a missing value. */
export interface FeatureMatrix {
  rowCount: number;
  columns: Float32Array[];
  /** 0 for a number. A categorical column holds codes from 0 up to its count, the commonest first. */
  categoryCounts: number[];
}

/** Rows to learn from. A label is a number, or the index of a class. */
export interface Samples<Matrix extends FeatureMatrix = FeatureMatrix> {
  features: Matrix;
  labels: Float64Array;
  weights?: Float64Array;
  /** What another model adds to the scores of boosted trees: row after row, one number, or one for each output. */
  offsets?: Float64Array;
}

export function takeMatrixRows(matrix: FeatureMatrix, rows: ArrayLike<number>): FeatureMatrix {
  const columns = matrix.columns.map((column) => gather(column, rows));
  return { rowCount: rows.length, columns, categoryCounts: matrix.categoryCounts };
}
