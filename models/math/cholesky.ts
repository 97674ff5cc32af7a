// Square matrices are row-major, `stride` numbers to a row, and only their lower triangles are read.

/** Overwrites row `row` of a symmetric matrix with that row of its factor. The rows above must be done already. */
export function factorRow(matrix: Float64Array, stride: number, row: number): void {
  const start = row * stride;
  for (let column = 0; column <= row; column++) {
    const other = column * stride;
    let sum = matrix[start + column];
    for (let k = 0; k < column; k++) sum -= matrix[start + k] * matrix[other + k];
    // Rounding can push the pivot of a repeated point below zero.
    matrix[start + column] = column < row ? sum / matrix[other + column] : Math.sqrt(Math.max(sum, 1e-14));
  }
}

/** Overwrites the first `size` numbers of `vector` with L⁻¹ times them. */
export function solveLower(factor: Float64Array, stride: number, vector: Float64Array, size: number): Float64Array {
  for (let row = 0; row < size; row++) {
    const start = row * stride;
    let sum = vector[row];
    for (let k = 0; k < row; k++) sum -= factor[start + k] * vector[k];
    vector[row] = sum / factor[start + row];
  }
  return vector;
}

/** Overwrites the first `size` numbers of `vector` with L⁻ᵀ times them. */
export function solveUpper(factor: Float64Array, stride: number, vector: Float64Array, size: number): Float64Array {
  for (let row = size - 1; row >= 0; row--) {
    const start = row * stride;
    const value = vector[row] / factor[start + row];
    vector[row] = value;
    for (let k = 0; k < row; k++) vector[k] -= factor[start + k] * value;
  }
  return vector;
}

export function dot(a: Float64Array, b: Float64Array, size = a.length): number {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += a[i] * b[i];
  return sum;
}

/** Overwrites a positive definite matrix with its factor, and each vector with the solution for it. */
export function solvePositive(matrix: Float64Array, size: number, vectors: Float64Array[]): void {
  for (let row = 0; row < size; row++) factorRow(matrix, size, row);
  for (const vector of vectors) solveUpper(matrix, size, solveLower(matrix, size, vector, size), size);
}
