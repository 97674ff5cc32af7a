import { Workspace } from '../../../engine/wasm/kernels.js';

/** Row after row, `width` values each. */
export interface Points {
  width: number;
  values: Float32Array;
}

const TILE = 4;
const PANEL_ROWS = 32;
const padded = (count: number): number => TILE * Math.ceil(count / TILE);

/** The linear system of a Laplace kernel on some points, in single precision, solved with SIMD. */
export class KernelSystem {
  /** Between the points. */
  readonly meanDistance: number;
  private readonly count: number;
  private readonly size: number;
  private readonly memory: Workspace<'points' | 'distances' | 'factor'>;
  private readonly distances: Float32Array;
  private readonly factor: Float32Array;

  /** Unless it is `reusable`, the factor overwrites the distances, and it can be solved once. */
  constructor({ width, values }: Points, reusable: boolean) {
    const count = values.length / width;
    const size = padded(count);
    const stride = padded(width);
    const bytes = 4 * size * size;
    this.memory = new Workspace({ points: 4 * size * stride, distances: reusable ? bytes : 0, factor: bytes });
    const region = reusable ? 'distances' : 'factor';
    const { kernels, at } = this.memory;
    const points = this.memory.view('points', Float32Array);
    const distances = this.memory.view(region, Float32Array);
    for (let row = 0; row < count; row++) points.set(values.subarray(row * width, (row + 1) * width), row * stride);
    for (let row = 0; row < size; row += TILE) {
      for (let column = 0; column < row + TILE; column += 2) {
        const tile = at[region] + 4 * (row * size + column);
        kernels.subtractProducts(
          tile,
          4 * size,
          at.points + 4 * row * stride,
          at.points + 4 * column * stride,
          4 * stride,
          4 * stride,
        );
      }
    }
    const squares = new Float64Array(count).map((_, row) => -distances[row * size + row]);
    let sum = 0;
    for (let row = 0; row < count; row++) {
      for (let column = 0, cell = row * size; column <= row; column++, cell++) {
        distances[cell] = Math.sqrt(Math.max(0, squares[row] + squares[column] + 2 * distances[cell]));
        sum += distances[cell];
      }
    }
    this.meanDistance = (2 * sum) / (count * (count - 1)) || 1;
    this.count = count;
    this.size = size;
    this.distances = distances;
    this.factor = this.memory.view('factor', Float32Array);
  }

  distance(row: number, earlierRow: number): number {
    return this.distances[row * this.size + earlierRow];
  }

  /** One tile of Cholesky's factor: the kernel does the long sums, and the rest is finished here. */
  private factorTile(top: number, left: number, count: number): void {
    const { factor, size } = this;
    const { kernels, at } = this.memory;
    const stride = 4 * size;
    const rows = at.factor + top * stride;
    for (let column = left; column < left + TILE; column += 2) {
      kernels.subtractProducts(rows + 4 * column, stride, rows, at.factor + column * stride, stride, 4 * left);
    }
    for (let row = top; row < Math.min(count, top + TILE); row++) {
      for (let column = left; column < left + TILE && column <= row; column++) {
        let sum = factor[row * size + column];
        for (let k = left; k < column; k++) sum -= factor[row * size + k] * factor[column * size + k];
        factor[row * size + column] =
          column < row ? sum / factor[column * size + column] : Math.sqrt(Math.max(sum, 1e-6));
      }
    }
  }

  /** A panel of rows stays in the cache while the rows above it stream past once. */
  private factorise(count: number): void {
    for (let first = 0; first < count; first += PANEL_ROWS) {
      const end = Math.min(count, first + PANEL_ROWS);
      for (let left = 0; left < end; left += TILE) {
        for (let top = Math.max(first, left); top < end; top += TILE) this.factorTile(top, left, count);
      }
    }
  }

  /** The coefficients of the first `count` points for each target. `ridges` adds to the diagonal. */
  solve(lengthScale: number, ridges: Float64Array, targets: Float64Array[], count = this.count): Float64Array[] {
    const { factor, distances, size } = this;
    for (let row = 0; row < count; row++) {
      for (let cell = row * size, end = cell + row; cell < end; cell++)
        factor[cell] = Math.exp(-distances[cell] / lengthScale);
      factor[row * size + row] = 1 + ridges[row];
    }
    this.factorise(count);
    return targets.map((target) => {
      const vector = target.slice(0, count);
      for (let row = 0; row < count; row++) {
        let sum = vector[row];
        for (let k = 0, cell = row * size; k < row; k++, cell++) sum -= factor[cell] * vector[k];
        vector[row] = sum / factor[row * size + row];
      }
      for (let row = count - 1; row >= 0; row--) {
        vector[row] /= factor[row * size + row];
        const value = vector[row];
        for (let k = 0, cell = row * size; k < row; k++, cell++) vector[k] -= factor[cell] * value;
      }
      return vector;
    });
  }
}
