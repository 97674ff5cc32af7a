function polynomial(coefficients: readonly number[], x: number): number {
  let sum = 0;
  for (let i = 0; i < coefficients.length; i++) sum = sum * x + coefficients[i];
  return sum;
}

const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);
/** Past this the continued fraction converges faster than the series. */
const TAIL_START = 3;
const FRACTION_TERMS = 60;

export function normalDensity(z: number): number {
  return Math.exp(-0.5 * z * z) / ROOT_TWO_PI;
}

/** The standard normal distribution function, accurate to about 13 digits in both tails. */
export function normalCdf(z: number): number {
  const size = Math.abs(z);
  if (size < TAIL_START) {
    let sum = z;
    for (let term = z, k = 3; Math.abs(term) > 1e-17 * Math.abs(sum); k += 2) {
      term *= (z * z) / k;
      sum += term;
    }
    return 0.5 + sum * normalDensity(z);
  }
  let fraction = size;
  for (let k = FRACTION_TERMS; k > 0; k--) fraction = size + k / fraction;
  const tail = normalDensity(z) / fraction;
  return z < 0 ? tail : 1 - tail;
}

// Abramowitz and Stegun 26.2.23, good to 4.5e-4.
const GUESS_NUMERATOR = [0.010328, 0.802853, 2.515517];
const GUESS_DENOMINATOR = [0.001308, 0.189269, 1.432788, 1];

/** The inverse of `normalCdf`, for a level strictly between 0 and 1. */
export function normalQuantile(level: number): number {
  if (level === 0.5) return 0;
  if (level > 0.5) return -normalQuantile(1 - level);
  const t = Math.sqrt(-2 * Math.log(level));
  let z = polynomial(GUESS_NUMERATOR, t) / polynomial(GUESS_DENOMINATOR, t) - t;
  for (let halleyStep = 0; halleyStep < 2; halleyStep++) {
    const newton = (normalCdf(z) - level) / normalDensity(z);
    if (Number.isFinite(newton)) z -= newton / (1 + 0.5 * z * newton);
  }
  return z;
}
