import { solvePositive } from '../../../math/cholesky.js';

const REWEIGHTINGS = 3;

/** Four sums at a time, which the processor can overlap. */
function product(a: Float64Array, from: number, b: Float64Array, count: number): number {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let i = 0;
  for (; i + 3 < count; i += 4) {
    s0 += a[from + i] * b[i];
    s1 += a[from + i + 1] * b[i + 1];
    s2 += a[from + i + 2] * b[i + 2];
    s3 += a[from + i + 3] * b[i + 3];
  }
  for (; i < count; i++) s0 += a[from + i] * b[i];
  return s0 + s1 + s2 + s3;
}

/** Ridge regression that approaches the least absolute error, by giving rows with large errors less weight. */
export class RobustRidge {
  /** Feature by feature, `capacity` rows each. */
  private readonly design: Float64Array;
  private readonly targets: Float64Array;
  private readonly importance: Float64Array;
  readonly coefficients: Float64Array;
  /** After `fit`: each row's error. */
  readonly errors: Float64Array;
  private readonly weights: Float64Array;
  private readonly weighted: Float64Array;
  private readonly gram: Float64Array;

  constructor(
    readonly capacity: number,
    private readonly width: number,
  ) {
    this.design = new Float64Array(capacity * width);
    [this.targets, this.importance, this.errors, this.weights, this.weighted] = [0, 1, 2, 3, 4].map(
      () => new Float64Array(capacity),
    );
    this.coefficients = new Float64Array(width);
    this.gram = new Float64Array(width * width);
  }

  setRow(row: number, features: number[], target: number, importance: number): void {
    for (let i = 0; i < features.length; i++) this.design[i * this.capacity + row] = features[i];
    this.targets[row] = target;
    this.importance[row] = importance;
  }

  /** `penalty` is the weight, in rows, of the belief that each coefficient is zero. */
  fit(rows: number, penalty: number): void {
    const { design, targets, errors, weights, weighted, gram, coefficients, capacity, width } = this;
    errors.set(targets);
    for (let pass = 0; pass < REWEIGHTINGS; pass++) {
      let typical = 0;
      for (let row = 0; row < rows; row++) typical += Math.abs(errors[row]) / rows;
      const floor = (pass === 0 ? 1.5 : 0.4) * typical + 1e-12;
      for (let row = 0; row < rows; row++) weights[row] = this.importance[row] / Math.max(floor, Math.abs(errors[row]));
      for (let i = 0; i < width; i++) {
        for (let row = 0; row < rows; row++) weighted[row] = design[i * capacity + row] * weights[row];
        for (let j = 0; j <= i; j++) gram[i * width + j] = product(design, j * capacity, weighted, rows);
        gram[i * width + i] = gram[i * width + i] * (1 + penalty / rows) + 1e-9;
        coefficients[i] = product(targets, 0, weighted, rows);
      }
      solvePositive(gram, width, [coefficients]);
      errors.set(targets);
      for (let i = 0; i < width; i++) {
        const coefficient = coefficients[i];
        for (let row = 0; row < rows; row++) errors[row] -= coefficient * design[i * capacity + row];
      }
    }
  }
}
