import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lbfgs, minimiseConvex } from '../../../models/math/lbfgs.js';
import { takeTurns } from '../../../models/tuning/take-turns.js';

const rosenbrock = ([a, b], gradient) => {
  gradient.set([-400 * a * (b - a * a) - 2 * (1 - a), 200 * (b - a * a)]);
  return 100 * (b - a * a) ** 2 + (1 - a) ** 2;
};
const START = Float64Array.of(-1.2, 1);

test.each([
  [undefined, [1, 1]],
  [{ lower: [-2, -2], upper: [0.5, 2] }, [0.5, 0.25]],
])("finds the lowest point of Rosenbrock's valley within %j", async (bounds, lowest) => {
  const found = await takeTurns(lbfgs(rosenbrock, START, { bounds, evaluations: 300, firstStep: 0.1 }));
  expect([...found]).toEqual(lowest.map((x) => expect.closeTo(x, 5)));
});

test('keeps to its count of evaluations', async () => {
  let calls = 0;
  await takeTurns(lbfgs((point, gradient) => ++calls && rosenbrock(point, gradient), START, { evaluations: 7 }));
  expect(calls).toBe(7);
});

test("a bowl's lowest point is its centre, or the nearest point of the box", async () => {
  const axis = fc.record({ centre: fc.integer({ min: -30, max: 30 }), steepness: fc.integer({ min: 1, max: 100 }) });
  const property = fc.asyncProperty(fc.array(axis, { minLength: 1, maxLength: 8 }), async (axes) => {
    const bowl = (point, gradient) => {
      gradient.set(axes.map(({ centre, steepness }, i) => 2 * steepness * (point[i] - centre)));
      return axes.reduce((sum, { centre, steepness }, i) => sum + steepness * (point[i] - centre) ** 2, 0);
    };
    const start = new Float64Array(axes.length);
    const options = { iterations: 200, tolerance: 0, curvature: start.map(() => 1), shouldStop: () => false };
    expect([...minimiseConvex(bowl, start, options)]).toEqual(axes.map(({ centre }) => expect.closeTo(centre, 3)));
    const bounds = { lower: axes.map(() => -10), upper: axes.map(() => 10) };
    expect([...(await takeTurns(lbfgs(bowl, start, { bounds, evaluations: 500 })))]).toEqual(
      axes.map(({ centre }) => expect.closeTo(Math.max(-10, Math.min(10, centre)), 3)),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});
