// The same functions as in bench/peers/optuna_search.py.

import type { SearchSpace } from '../../models/core/dimension.js';
import type { JsonObject } from '../../models/support/json.js';

export interface TestFunction {
  space: SearchSpace;
  value(parameters: JsonObject): number;
  minimum: number;
}

export interface Landscape {
  bounds: [number, number][];
  height(x: number[]): number;
  /** Near each of its lowest points. */
  optima: number[][];
}

const GRID_STEPS = 20;
const SHIFTS: Record<string, number> = { a: 1, b: 0.5, c: 0, d: 2 };

const HARTMANN_WELLS = [
  { depth: 1, scales: [10, 3, 17, 3.5, 1.7, 8], centre: [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886] },
  { depth: 1.2, scales: [0.05, 10, 17, 0.1, 8, 14], centre: [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991] },
  { depth: 3, scales: [3, 3.5, 1.7, 10, 17, 8], centre: [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665] },
  { depth: 3.2, scales: [17, 8, 0.05, 10, 0.1, 14], centre: [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381] },
];

const sum = (terms: number[]): number => terms.reduce((total, term) => total + term, 0);

export const LANDSCAPES: Record<string, Landscape> = {
  branin: {
    bounds: [
      [-5, 10],
      [0, 15],
    ],
    height: ([a, b]) =>
      (b - (5.1 / (4 * Math.PI ** 2)) * a ** 2 + (5 / Math.PI) * a - 6) ** 2 +
      10 * (1 - 1 / (8 * Math.PI)) * Math.cos(a) +
      10,
    optima: [
      [-Math.PI, 12.275],
      [Math.PI, 2.275],
      [9.42478, 2.475],
    ],
  },
  hartmann: {
    bounds: new Array(6).fill([0, 1]),
    height: (x) =>
      -sum(
        HARTMANN_WELLS.map(
          ({ depth, scales, centre }) => depth * Math.exp(-sum(x.map((v, i) => scales[i] * (v - centre[i]) ** 2))),
        ),
      ),
    optima: [[0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573]],
  },
  rosenbrock: {
    bounds: new Array(4).fill([-2, 2]),
    height: (x) => sum(x.slice(1).map((next, i) => 100 * (next - x[i] ** 2) ** 2 + (1 - x[i]) ** 2)),
    optima: [[1, 1, 1, 1]],
  },
};

/** The lowest value near `start` when only the coordinates from `first` on may move, by a shrinking compass search. */
function descend({ height }: Landscape, start: number[], first: number): number {
  let x = start;
  for (let reach = 0.1; reach > 1e-9; ) {
    const moves = x.flatMap((value, i) => (i < first ? [] : [x.with(i, value - reach), x.with(i, value + reach)]));
    const lower = moves.find((move) => height(move) < height(x));
    if (lower) x = lower;
    else reach /= 2;
  }
  return height(x);
}

/** Mixed, the first half of the variables lie on a grid, and a four-way choice shifts the value. */
export function testFunction(landscape: Landscape, mixed: boolean): TestFunction {
  const { bounds, height, optima } = landscape;
  const gridded = mixed ? Math.ceil(bounds.length / 2) : 0;
  const space: SearchSpace = mixed ? { shift: { type: 'choice', values: Object.keys(SHIFTS) } } : {};
  let starts = optima;
  for (const [i, [low, high]] of bounds.entries()) {
    const step = (high - low) / GRID_STEPS;
    space[`x${i}`] = { type: 'float', low, high, ...(i < gridded && { step }) };
    if (i >= gridded) continue;
    starts = starts.flatMap((x) =>
      [Math.floor, Math.ceil].map((round) => x.with(i, low + step * round((x[i] - low) / step))),
    );
  }
  return {
    space,
    value: (parameters) =>
      height(bounds.map((_, i) => Number(parameters[`x${i}`]))) + (SHIFTS[String(parameters.shift)] ?? 0),
    minimum: Math.min(...starts.map((x) => descend(landscape, x, gridded))),
  };
}
