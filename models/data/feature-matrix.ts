import { gather } from '../math/indices.js';

/** Rows of numbers, held by column. NaN marks a missing value. */
export interface FeatureMatrix {
  rowCount: number;
  columns: Float32Array[];
  /** 0 for a number. A categorical column holds codes from 0 up to its count, the commonest first. */
  categoryCounts: number[];
}

/** What is known of each row beside its features. */
export interface Labels {
  /** Numbers, or the indices of classes. */
  labels: Float64Array;
  /** Above zero. */
  weights?: Float64Array;
  /** Rows with one number stay on one side of every split. */
  groups?: Int32Array;
  /** The share of the table's rows that came earlier. Every split then validates on later rows. */
  times?: Float64Array;
}

/** Rows to learn from. */
export interface Samples<Matrix extends FeatureMatrix = FeatureMatrix> extends Labels {
  features: Matrix;
  /** What another model adds to the scores of boosted trees: row after row, one number, or one for each output. */
  offsets?: Float64Array;
}

export function takeLabels({ labels, weights, groups, times }: Labels, rows: ArrayLike<number>): Labels {
  return {
    labels: gather(labels, rows),
    weights: weights && gather(weights, rows),
    ...(groups && { groups: gather(groups, rows) }),
    ...(times && { times: gather(times, rows) }),
  };
}

export function takeMatrixRows(matrix: FeatureMatrix, rows: ArrayLike<number>): FeatureMatrix {
  const columns = matrix.columns.map((column) => gather(column, rows));
  return { rowCount: rows.length, columns, categoryCounts: matrix.categoryCounts };
}
