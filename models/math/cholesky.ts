// Square matrices are row-major, `stride` numbers to a row, and only their lower triangles are read.

/** Overwrites row `row` of a symmetric matrix with that row of its factor. The rows above must be done already. */
export function factorRow(matrix: Float64Array, stride: number, row: number): void {
  const start = row * stride;
  substitute(matrix, stride, matrix, start, 0, row);
  let sum = matrix[start + row];
  for (let k = 0; k < row; k++) sum -= matrix[start + k] * matrix[start + k];
  // Rounding can push the pivot of a repeated point below zero.
  matrix[start + row] = Math.sqrt(Math.max(sum, 1e-14));
}

/** Forward substitution over rows `from` to `to`, on a vector that starts at `x[at]` and is zero before `from`. */
function substitute(factor: Float64Array, stride: number, x: Float64Array, at: number, from: number, to: number): void {
  for (let first = from; first < to; first += 4) {
    const whole = first + 4 <= to;
    if (whole) {
      // Four rows share each read of the vector, and no sum waits for another.
      const start = first * stride;
      let a = x[at + first];
      let b = x[at + first + 1];
      let c = x[at + first + 2];
      let d = x[at + first + 3];
      for (let k = from; k < first; k++) {
        const known = x[at + k];
        a -= factor[start + k] * known;
        b -= factor[start + stride + k] * known;
        c -= factor[start + 2 * stride + k] * known;
        d -= factor[start + 3 * stride + k] * known;
      }
      x[at + first] = a;
      x[at + first + 1] = b;
      x[at + first + 2] = c;
      x[at + first + 3] = d;
    }
    for (let row = first; row < first + 4 && row < to; row++) {
      let sum = x[at + row];
      for (let k = whole ? first : from; k < row; k++) sum -= factor[row * stride + k] * x[at + k];
      x[at + row] = sum / factor[row * stride + row];
    }
  }
}

/** Overwrites the first `size` numbers of `vector` with L⁻¹ times them. */
export function solveLower(factor: Float64Array, stride: number, vector: Float64Array, size: number): Float64Array {
  substitute(factor, stride, vector, 0, 0, size);
  return vector;
}

/** The lower triangle of (LLᵀ)⁻¹. */
export function invertFactored(factor: Float64Array, size: number): Float64Array {
  // Row i of this is column i of L⁻¹, which is zero before the diagonal.
  const columns = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    columns[i * size + i] = 1;
    substitute(factor, size, columns, i * size, i, size);
  }
  const inverse = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = i; k < size; k++) sum += columns[i * size + k] * columns[j * size + k];
      inverse[i * size + j] = sum;
    }
  }
  return inverse;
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
