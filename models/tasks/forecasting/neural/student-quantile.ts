/**
 * The quantile of Student's t at `level`, for two or more degrees of freedom, by Hill's approximation (CACM
 * algorithm 396). `normal` is the standard normal quantile at the same level, which callers compute once.
 */
export function studentQuantile(level: number, normal: number, freedom: number): number {
  if (level === 0.5) return 0;
  const tails = 2 * Math.min(level, 1 - level);
  const a = 1 / (freedom - 0.5);
  const b = 48 / (a * a);
  let c = (((20700 * a) / b - 98) * a - 16) * a + 96.36;
  const d = ((94.5 / (b + c) - 3) / b + 1) * Math.sqrt((a * Math.PI) / 2) * freedom;
  let y = Math.exp((2 / freedom) * Math.log(d * tails));
  if (y > 0.05 + a || (freedom < 2.1 && tails > 0.5)) {
    const x = -Math.abs(normal);
    const square = x * x;
    if (freedom < 5) c += 0.3 * (freedom - 4.5) * (x + 0.6);
    c += (((0.05 * d * x - 5) * x - 7) * x - 2) * x + b;
    const z = (((((0.4 * square + 6.3) * square + 36) * square + 94.5) / c - square - 3) / b + 1) * x;
    y = Math.expm1(a * z * z);
  } else {
    const inner = 1 / (((freedom + 6) / (freedom * y) - 0.089 * d - 0.822) * (freedom + 2) * 3) + 0.5 / (freedom + 4);
    y = ((inner * y - 1) * (freedom + 1)) / (freedom + 2) + 1 / y;
  }
  return Math.sign(level - 0.5) * Math.sqrt(freedom * y);
}
