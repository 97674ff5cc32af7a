// Lag polynomials 1 + c₁B + c₂B² + …, held as [1, c₁, c₂, …].

/** Multiplies `left` by `right`, a polynomial in B^spacing, into `product`. */
export function multiplyInto(product: Float64Array, left: Float64Array, right: Float64Array, spacing: number): void {
  product.fill(0);
  for (let j = 0; j < right.length; j++) {
    for (let i = 0; i < left.length; i++) product[i + j * spacing] += left[i] * right[j];
  }
}

/** Multiplies by 1 − B^lag. */
export function withDifference(polynomial: Float64Array, lag: number): Float64Array {
  const product = new Float64Array(polynomial.length + lag);
  multiplyInto(product, polynomial, Float64Array.of(1, -1), lag);
  return product;
}

/** Raises the degree of `polynomial` to `degree` in place, by a step of Levinson's recursion. */
export function stepUp(polynomial: Float64Array, degree: number, reflection: number): void {
  for (let low = 1, high = degree - 1; low <= high; low++, high--) {
    const first = polynomial[low];
    const second = polynomial[high];
    polynomial[low] = first + reflection * second;
    polynomial[high] = second + reflection * first;
  }
  polynomial[degree] = reflection;
}

/** Replaces a polynomial by its reflection coefficients. False if it has a root on or inside the unit circle. */
export function stepDown(polynomial: Float64Array): boolean {
  for (let degree = polynomial.length - 1; degree > 0; degree--) {
    const reflection = polynomial[degree];
    if (!(Math.abs(reflection) < 1)) return false;
    const scale = 1 / (1 - reflection * reflection);
    for (let low = 1, high = degree - 1; low <= high; low++, high--) {
      const first = polynomial[low];
      const second = polynomial[high];
      polynomial[low] = (first - reflection * second) * scale;
      polynomial[high] = (second - reflection * first) * scale;
    }
  }
  return true;
}

export function rootsExceed(polynomial: Float64Array, radius: number): boolean {
  return stepDown(polynomial.map((coefficient, power) => coefficient * radius ** power));
}

/** The first terms of the power series of `numerator / denominator`. */
export function quotientSeries(numerator: Float64Array, denominator: Float64Array, count: number): Float64Array {
  const terms = new Float64Array(count);
  for (let power = 0; power < count; power++) {
    terms[power] = power < numerator.length ? numerator[power] : 0;
    for (let lag = Math.min(power, denominator.length - 1); lag > 0; lag--) {
      terms[power] -= denominator[lag] * terms[power - lag];
    }
  }
  return terms;
}
