import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { solvePositive } from '../../../../models/math/cholesky.js';
import { withoutGaps } from '../../../../models/math/gaps.js';
import { leastSquares } from '../../../../models/math/least-squares.js';
import { nelderMead } from '../../../../models/math/nelder-mead.js';
import { normalCdf, normalQuantile } from '../../../../models/math/normal.js';
import { DECILES } from '../../../../models/support/quantile-levels.js';
import { Random } from '../../../../models/support/random.js';
import {
  meanOfKnots,
  pathsThrough,
  quantilesAt,
  uncross,
} from '../../../../models/tasks/forecasting/forecaster/quantile-function.js';
import { ArmaFilter } from '../../../../models/tasks/forecasting/statistical/arma-filter.js';
import { quotientSeries } from '../../../../models/tasks/forecasting/statistical/polynomials.js';
import { StationaryProcess } from '../../../../models/tasks/forecasting/statistical/toeplitz.js';
import { largestGap, steps } from './support.js';

const seeded = { seed: 1, numRuns: 50 };
const noise = (count: number, seed = 0) => {
  const random = new Random(seed);
  return new Float64Array(count).map(() => random.normal());
};

describe('the normal distribution', () => {
  it('matches tabulated values', () => {
    expect(normalQuantile(0.975)).toBeCloseTo(1.959963984540054, 11);
    expect(normalQuantile(1e-10)).toBeCloseTo(-6.361340902404056, 9);
    expect(normalCdf(1)).toBeCloseTo(0.8413447460685429, 13);
    expect(normalCdf(-5) / 2.866515718791939e-7).toBeCloseTo(1, 10);
  });
});

describe('optimisers', () => {
  it("find the floor of Rosenbrock's valley", () => {
    const errorsAt = ([x, y]: Float64Array) => [10 * (y - x * x), 1 - x];
    const options = { steps: [0.5, 0.5], tolerance: 1e-14, maxEvaluations: 1_000 };
    expect(
      largestGap(nelderMead((at) => Math.hypot(...errorsAt(at)) ** 2, [-1.2, 1], options).point, [1, 1]),
    ).toBeLessThan(1e-4);
    const point = Float64Array.of(-1.2, 1);
    leastSquares((at, errors) => errors.set(errorsAt(at)), point, 2, 1e-9);
    expect(largestGap(point, [1, 1])).toBeLessThan(1e-4);
  });
});

describe('the quantile function', () => {
  const laplace = (level: number) => (level < 0.5 ? Math.log(2 * level) : -Math.log(2 - 2 * level));

  it('has exponential tails and straight lines between its knots', () => {
    const knots = { levels: DECILES, quantiles: Float64Array.from(DECILES, laplace) };
    const expected = [laplace(0.001), (laplace(0.2) + laplace(0.3)) / 2, laplace(0.9), laplace(0.999)];
    expect(largestGap(quantilesAt(knots, [0.001, 0.25, 0.9, 0.999]), expected)).toBeLessThan(1e-12);
  });

  it('never falls, and has its integral as its mean', () => {
    const grid = steps(4_000, (i) => (i + 0.5) / 4_000);
    const property = fc.property(
      fc.array(fc.integer({ min: -50, max: 50 }), { minLength: 9, maxLength: 9 }),
      (values) => {
        const knots = { levels: DECILES, quantiles: Float64Array.from(values) };
        uncross(knots.quantiles, 1);
        expect([...knots.quantiles]).toEqual(values.toSorted((a, b) => a - b));
        const dense = quantilesAt(knots, grid);
        expect(dense.every((value, i) => i === 0 || value >= dense[i - 1] - 1e-9)).toBe(true);
        expect(meanOfKnots(knots)[0]).toBeCloseTo(dense.reduce((sum, value) => sum + value) / grid.length, 1);
      },
    );
    fc.assert(property, seeded);
  });

  it('draws paths with its quantiles and the correlation asked for', () => {
    const levels = steps(99, (i) => (i + 1) / 100);
    const quantiles = Float64Array.from(levels.flatMap((level) => [normalQuantile(level), normalQuantile(level)]));
    const paths = pathsThrough({ levels, quantiles }, 0.6, 8_000, new Random(1));
    const meanOver = (term: (first: number, second: number) => number) =>
      steps(8_000, (path) => term(paths[2 * path], paths[2 * path + 1])).reduce((sum, value) => sum + value) / 8_000;
    expect(meanOver((first, second) => first * second)).toBeCloseTo(0.6, 1);
    expect(Math.abs(meanOver((_, second) => Number(second < normalQuantile(0.2))) - 0.2)).toBeLessThan(0.015);
  });
});

describe('a stationary Gaussian process', () => {
  it('has the posterior of the dense formula', () => {
    const kernel = (lag: number) => Math.exp(-(lag ** 2) / 20) + 0.5 * Math.cos(lag) + (lag === 0 ? 0.1 : 0);
    const [n, values] = [15, noise(15)];
    const process = new StationaryProcess(values, 3);
    process.covariances.set(steps(n + 3, kernel));
    const { mean, deviation } = process.forecast();

    const cross = steps(3, (h) => h).map((h) => Float64Array.from(values, (_, t) => kernel(n + h - t)));
    const weights = cross.map((row) => row.slice());
    solvePositive(Float64Array.from(steps(n * n, (at) => kernel(Math.floor(at / n) - (at % n)))), n, weights);
    const dot = (a: Float64Array, b: Float64Array) => a.reduce((sum, value, i) => sum + value * b[i], 0);
    expect(
      largestGap(
        mean,
        weights.map((row) => dot(row, values)),
      ),
    ).toBeLessThan(1e-9);
    const expected = weights.map((row, h) => Math.sqrt(process.scale * (kernel(0) - dot(row, cross[h]))));
    expect(largestGap(deviation, expected)).toBeLessThan(1e-9);
  });

  it('gives the likelihood and the forecast of the ARMA filter', () => {
    const coefficient = fc.integer({ min: -7, max: 7 }).map((tenths) => tenths / 10);
    const property = fc.property(coefficient, coefficient, coefficient, coefficient, (a, b, c, d) => {
      const values = noise(30);
      const filter = new ArmaFilter(Int32Array.of(1, 4, 5), Int32Array.of(1, 4, 5));
      filter.ar.set([1, a, 0, 0, b, a * b]);
      filter.ma.set([1, c, 0, 0, d, c * d]);
      const errors = new Float64Array(30);
      const logVariances = filter.exact(values, errors);

      const responses = quotientSeries(filter.ma, filter.ar, 400);
      const process = new StationaryProcess(values, 3);
      process.covariances.set(
        steps(33, (lag) => responses.reduce((sum, psi, j) => sum + psi * (responses[j + lag] ?? 0), 0)),
      );
      const squares = errors.reduce((sum, error) => sum + error ** 2, 0);
      expect(30 * Math.log(squares / 30) + logVariances).toBeCloseTo(process.observe(), 1);
      expect(largestGap(filter.state.subarray(0, 3), process.forecast().mean)).toBeLessThan(1e-2);
    });
    fc.assert(property, seeded);
  });
});

it('fills gaps in a seasonal series with a trend exactly', () => {
  const whole = steps(24, (t) => t + [5, 0, 9, 2][t % 4]);
  const gapped = Float64Array.from([
    Number.NaN,
    ...whole.map((value, t) => (t === 9 || t === 10 || t > 21 ? Number.NaN : value)),
  ]);
  expect(largestGap(withoutGaps(gapped, 4), whole)).toBeLessThan(1e-12);
});
