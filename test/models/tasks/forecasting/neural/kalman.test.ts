import { describe, expect, test } from 'vitest';
import { dot, factorRow, solveLower } from '../../../../../models/math/cholesky.js';
import { Random } from '../../../../../models/support/random.js';
import {
  drawPaths,
  emissionWidth,
  filter,
  score,
} from '../../../../../models/tasks/forecasting/neural/deepstate/kalman.js';

const STEPS = 9;
const SEASON = 3;

function randomModel(trend) {
  const random = new Random(3);
  const shape = { size: 1 + SEASON + Number(trend), parts: 2, trend };
  const positives = (count) => new Float64Array(count).map(() => 0.2 + random.uniform());
  const model = {
    ...shape,
    active: Int32Array.from({ length: 2 * STEPS }, (_, i) => (i % 2) * (1 + ((i >> 1) % SEASON))),
    priorMean: positives(shape.size),
    priorDeviation: positives(shape.size),
    emissions: positives(STEPS * emissionWidth(shape)),
  };
  return { model, values: new Float64Array(STEPS).map((_, t) => (t === 4 ? Number.NaN : 3 * random.normal())) };
}

/** Each value as a constant and a weight on every independent shock: the joint normal law, with no filter. */
function unrolled(model) {
  const width = emissionWidth(model);
  const shocks = model.size + STEPS * width;
  const term = (index, size) => new Float64Array(1 + shocks).fill(size, index, index + 1);
  const add = (...terms) => terms.reduce((sum, next) => sum.map((value, i) => value + next[i]));
  const state = Array.from(model.priorMean, (mean, i) => add(term(0, mean), term(1 + i, model.priorDeviation[i])));
  return Array.from({ length: STEPS }, (_, t) => {
    const shock = (i) => term(1 + model.size + t * width + i, model.emissions[t * width + i]);
    const slot = 1 + (t % SEASON);
    const value = add(state[0], state[slot], term(0, model.emissions[t * width]), shock(1));
    state[0] = add(state[0], shock(2), ...(model.trend ? [state.at(-1)] : []));
    state[slot] = add(state[slot], shock(3));
    if (model.trend) state[model.size - 1] = add(state.at(-1), shock(4));
    return { mean: value[0], weights: value.subarray(1) };
  });
}

describe.each([false, true])('with trend %s', (trend) => {
  const { model, values } = randomModel(trend);

  test('the likelihood is that of the joint normal law', () => {
    const seen = unrolled(model).flatMap((law, t) => (Number.isNaN(values[t]) ? [] : [{ ...law, value: values[t] }]));
    const n = seen.length;
    const factor = Float64Array.from(seen.flatMap((a) => seen.map((b) => dot(a.weights, b.weights))));
    for (let row = 0; row < n; row++) factorRow(factor, n, row);
    const errors = Float64Array.from(seen, ({ value, mean }) => value - mean);
    const expected = solveLower(factor, n, errors, n).reduce(
      (sum, z, i) => sum + Math.log(factor[i * (n + 1)]) + (z * z + Math.log(2 * Math.PI)) / 2,
      0,
    );
    expect(score(model, values).loss).toBeCloseTo(expected, 9);
  });

  test.each(['emissions', 'priorMean', 'priorDeviation'])('the gradient by %s matches finite differences', (name) => {
    const moved = (i, by) => score({ ...model, [name]: model[name].with(i, model[name][i] + by) }, values).loss;
    for (const [i, slope] of score(model, values)[name].entries()) {
      expect(slope).toBeCloseTo((moved(i, 1e-5) - moved(i, -1e-5)) / 2e-5, 6);
    }
  });

  test('paths have the means and covariances of the joint law', () => {
    const [first, horizon, count] = [3, STEPS - 3, 8_000];
    const past = filter(model, new Float64Array(first).fill(Number.NaN));
    const paths = drawPaths(model, past, { horizon, count }, new Random(1));
    const laws = unrolled(model).slice(first);
    const errors = laws.map(({ mean }, t) =>
      new Float64Array(count).map((_, path) => paths[path * horizon + t] - mean),
    );
    for (const [t, { weights }] of laws.entries()) {
      const size = Math.sqrt(dot(weights, weights) * dot(laws[0].weights, laws[0].weights));
      expect(Math.abs(dot(errors[t], errors[0]) / count - dot(weights, laws[0].weights)) / size).toBeLessThan(0.06);
      expect(dot(errors[t], errors[t]) / count / dot(weights, weights)).toBeCloseTo(1, 1);
    }
  });
});
