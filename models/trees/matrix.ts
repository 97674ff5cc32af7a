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

export function gather<Values extends Float32Array | Float64Array>(values: Values, rows: ArrayLike<number>): Values {
  const taken = values instanceof Float32Array ? new Float32Array(rows.length) : new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) taken[i] = values[rows[i]];
  return taken as Values;
}

export function takeMatrixRows(matrix: FeatureMatrix, rows: ArrayLike<number>): FeatureMatrix {
  const columns = matrix.columns.map((column) => gather(column, rows));
  return { rowCount: rows.length, columns, categoryCounts: matrix.categoryCounts };
}

/** 0, 1, … count − 1. */
export function indices(count: number): Int32Array {
  const all = new Int32Array(count);
  for (let i = 0; i < count; i++) all[i] = i;
  return all;
}

/** At most `most` row numbers, evenly spread but with no period that sorted or cyclic data could fall in step with. */
export function spreadRows(count: number, most: number): Int32Array {
  if (count <= most) return indices(count);
  const rows = new Int32Array(most);
  for (let i = 0; i < most; i++) {
    const start = Math.floor((i * count) / most);
    const width = Math.floor(((i + 1) * count) / most) - start;
    rows[i] = start + Math.floor(((i * Math.SQRT2) % 1) * width);
  }
  return rows;
}

/** A view of the rows from `start` up to `end`. */
export function sliceMatrix(matrix: FeatureMatrix, start: number, end: number): FeatureMatrix {
  if (end - start === matrix.rowCount) return matrix;
  return { ...matrix, rowCount: end - start, columns: matrix.columns.map((column) => column.subarray(start, end)) };
}
