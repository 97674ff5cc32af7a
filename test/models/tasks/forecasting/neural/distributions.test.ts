import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { compileGraph } from '../../../../../models/engine/index.js';
import { normalQuantile } from '../../../../../models/math/normal.js';
import { Random } from '../../../../../models/support/random.js';
import { DISTRIBUTIONS } from '../../../../../models/tasks/forecasting/neural/distributions.js';
import { drawCategory } from '../../../../../models/tasks/forecasting/neural/samplers.js';
import { studentQuantile } from '../../../../../models/tasks/forecasting/neural/student-quantile.js';
import { Bins } from '../../../../../models/tasks/forecasting/neural/wavenet/bins.js';

const scipy = JSON.parse(
  readFileSync(new URL('../../../../fixtures/neural/distributions.json', import.meta.url), 'utf8'),
);
const DRAWS = 20_000;

function draws(name, parameters, units = { centre: 0, scale: 1 }) {
  const random = new Random(1);
  const lists = parameters.map((value) => [value]);
  return new Float64Array(DRAWS).map(() => DISTRIBUTIONS[name].draw(random, lists, 0, units));
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

test.each(Object.keys(DISTRIBUTIONS))("the %s loss is SciPy's negative log-density", async (name) => {
  const rows = scipy[name];
  const column = (read) => ({ shape: [rows.length], data: Float32Array.from(rows, read) });
  const arrays = { values: column(([value]) => value), scale: column(() => 1) };
  const { parameterNames, loss } = DISTRIBUTIONS[name];
  for (const [i, parameter] of parameterNames.entries()) arrays[parameter] = column(([, given]) => given[i]);
  const compute = (tensors) => ({
    loss: loss(
      parameterNames.map((key) => tensors[key]),
      tensors.values,
      tensors.scale,
    ),
  });
  const graph = await compileGraph({ inputs: arrays, compute }, SINGLE_CPU);
  const { data } = (await graph.run(arrays)).loss;
  for (const [i, [, , expected]] of rows.entries())
    expect(Math.abs(data[i] - expected)).toBeLessThan(1e-3 + 1e-5 * expected);
});

test("Student's quantiles are SciPy's to a thousandth", () => {
  for (const [level, freedom, expected] of scipy['student-quantiles']) {
    expect(Math.abs(studentQuantile(level, normalQuantile(level), freedom) / expected - 1)).toBeLessThan(1e-3);
  }
});

test("Student's draws fall below SciPy's quantiles as often as they should", () => {
  const drawn = draws('student-t', [1, 2, 2.5], { centre: 10, scale: 3 });
  for (const [level, , quantile] of scipy['student-quantiles'].filter(([, freedom]) => freedom === 2.5)) {
    const share = mean(drawn.map((value) => Number(value < 10 + 3 * (1 + 2 * quantile))));
    expect(Math.abs(share - level)).toBeLessThan(4 * Math.sqrt((level * (1 - level)) / DRAWS));
  }
});

test.each([
  [0.5, 0.8],
  [6, 20],
  [400, 50],
])('negative binomial draws with mean %d and shape %d are counts with the right moments', (rate, shape) => {
  const drawn = draws('negative-binomial', [rate / 2, shape], { centre: 0, scale: 2 });
  expect(drawn.every((count) => Number.isInteger(count) && count >= 0)).toBe(true);
  expect(mean(drawn) / rate).toBeCloseTo(1, 1);
  expect(mean(drawn.map((count) => (count - rate) ** 2)) / (rate + rate ** 2 / shape)).toBeCloseTo(1, 1);
});

test('categories are drawn by their probabilities, and never with none', () => {
  const random = new Random(1);
  const counts = [0, 0, 0, 0];
  // These fall short of one, as a float32 softmax can.
  for (let i = 0; i < DRAWS; i++) counts[drawCategory(random, Float32Array.of(9, 0.25, 0, 0.74, 0), 1, 4)]++;
  expect(counts[0] / DRAWS).toBeCloseTo(0.25, 1);
  expect([counts[1], counts[3]]).toEqual([0, 0]);
});

test('a value goes to the nearest bin, and a centre to its own', () => {
  const property = fc.property(fc.integer({ min: 4, max: 300 }), fc.double({ noNaN: true }), (count, value) => {
    const bins = new Bins(count);
    const bin = bins.of(value);
    const distances = bins.positions.map((position) =>
      Math.abs(position - Math.asinh(Math.max(-99, Math.min(99, value)))),
    );
    expect(distances[bin]).toBeLessThan(Math.min(...distances) + 1e-5);
    expect(bins.of(bins.centres[bin])).toBe(bin);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
