import { expect, it } from 'vitest';
import { invertFactored, solvePositive } from '../../../models/math/cholesky.js';
import { Random } from '../../../models/support/random.js';
import { settingsCost } from '../../../models/tuning/gp/likelihood.js';
import { logImprovement, Posterior } from '../../../models/tuning/gp/posterior.js';
import { candidateWarps } from '../../../models/tuning/gp/warps.js';

const random = new Random(3);
const rows = Array.from({ length: 15 }, () => Float64Array.of(random.uniform(), random.uniform(), random.int(3)));
const inputs = { rows, categorical: [false, false, true] };
const warps = candidateWarps(rows.map(([a, b, c]) => Math.exp(3 * a) + b + c));
const settings = Float64Array.of(-1, -0.3, 0.4, -5);

function expectGradient(f, x, free = x.length) {
  const gradient = new Float64Array(x.length);
  f(x, gradient);
  for (let i = 0; i < free; i++) {
    const at = (shift) => f(x.with(i, x[i] + shift), new Float64Array(x.length));
    expect(gradient[i] / ((at(1e-6) - at(-1e-6)) / 2e-6)).toBeCloseTo(1, 4);
  }
}

it("has the likelihood's gradient that finite differences give", () => {
  expectGradient(settingsCost(inputs, warps), settings);
});

it("has the expected improvement's gradient that finite differences give, with trials pending", () => {
  const posterior = new Posterior(inputs, warps, settings, [Float64Array.of(0.2, 0.5, 1)]);
  expectGradient((x, gradient) => posterior.logExpectedImprovement(x, -1, gradient), Float64Array.of(0.3, 0.6, 1), 2);
});

it('spares the work only for points that cannot beat the best so far', () => {
  const posterior = new Posterior(inputs, warps, settings, [Float64Array.of(0.2, 0.5, 1)]);
  let spared = 0;
  for (let draw = 0; draw < 300; draw++) {
    const x = Float64Array.of(random.uniform(), random.uniform(), random.int(3));
    const worth = posterior.logExpectedImprovement(x, -1);
    expect(posterior.logExpectedImprovement(x, -1, undefined, worth - 1e-6)).toBe(worth);
    if (posterior.logExpectedImprovement(x, -1, undefined, -4) === -Infinity) spared++;
  }
  expect(spared).toBeGreaterThan(30);
});

it.each([1, 3, 4, 5, 8, 11])('solves and inverts a system of %d equations', (size) => {
  const entry = (i, j) => 1 / (1 + Math.abs(i - j)) + Number(i === j);
  const factor = new Float64Array(size * size).map((_, at) => entry(Math.floor(at / size), at % size));
  const units = Array.from({ length: size }, (_, i) => new Float64Array(size).with(i, 1));
  solvePositive(factor, size, units);
  const inverse = invertFactored(factor, size);
  for (const [i, column] of units.entries()) {
    for (let j = 0; j < size; j++) {
      expect(column.reduce((sum, value, k) => sum + entry(j, k) * value, 0)).toBeCloseTo(Number(i === j), 12);
      if (j <= i) expect(inverse[i * size + j]).toBeCloseTo(column[j], 12);
    }
  }
});

it('predicts between two points as the closed form does', () => {
  const two = { rows: [Float64Array.of(0), Float64Array.of(1)], categorical: [false] };
  const posterior = new Posterior(two, candidateWarps([0, 1]).slice(0, 1), Float64Array.of(0, -30));
  const k = (r) => (1 + Math.sqrt(5) * r + (5 * r * r) / 3) * Math.exp(-Math.sqrt(5) * r);
  expect(posterior.mean(Float64Array.of(0.25))).toBeCloseTo((k(0.75) - k(0.25)) / Math.sqrt(1 - k(1)), 9);
  const deviation = Math.sqrt(1 - (2 * k(0.5) ** 2) / (1 + k(1)));
  expect(Math.exp(posterior.logExpectedImprovement(Float64Array.of(0.5), 0))).toBeCloseTo(
    deviation / Math.sqrt(2 * Math.PI),
    9,
  );
});

it.each([2, 0, -4, -25, -40, -1000])('gives the log of the improvement at z = %d that integration gives', (z) => {
  const width = 12 / Math.max(1, -z) / 1e5;
  let sum = 0;
  for (let i = 0.5; i < 1e5; i++) sum += i * width * Math.exp(i * width * z - (i * width) ** 2 / 2) * width;
  expect(logImprovement(z).value).toBeCloseTo(Math.log(sum) - z ** 2 / 2 - Math.log(2 * Math.PI) / 2, 2);
});
