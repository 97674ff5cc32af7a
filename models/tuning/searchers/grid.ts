import { invalidInput, quote } from '../../support/errors.js';
import { deriveSeed } from '../../support/random.js';
import type { Condition } from '../axis.js';
import type { Point, Space } from '../space.js';
import type { SearcherKind } from './searcher.js';

const LARGEST_GRID = 2 ** 50;
const GOLDEN_SHARE = (Math.sqrt(5) - 1) / 2;

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** Reads `index` as a number with one digit for each axis that exists under a choice. */
function fillPoint(space: Space, point: Point, index: number, under?: Condition): Point {
  let rest = index;
  for (const [position, axis] of space.axes.entries()) {
    if (axis.condition?.axis !== under?.axis || axis.condition?.choice !== under?.choice) continue;
    const span = space.span(position);
    let digit = rest % span;
    rest = Math.floor(rest / span);
    if (axis.kind === 'range' || !axis.dimension.when) {
      point[position] = axis.at(digit);
      continue;
    }
    const branch = { axis: position, choice: 0 };
    for (; digit >= space.size(branch); branch.choice++) digit -= space.size(branch);
    point[position] = branch.choice;
    fillPoint(space, point, digit, branch);
  }
  return point;
}

/** Visits every point once, in long strides, so that a study that is cut short has still seen all parts of the grid. */
export const gridSearch: SearcherKind = {
  name: 'grid',
  options: {},
  create(_, space, { seed }) {
    const endless = space.axes.find(({ size }) => size === Infinity);
    if (endless) {
      const remedy = 'give it a step, or use another searcher';
      throw invalidInput('search.searcher', `"grid" cannot list the values of ${quote(endless.name)}: ${remedy}`);
    }
    const size = space.size();
    if (size > LARGEST_GRID) throw invalidInput('search.searcher', `"grid" cannot list ${size} points`);
    let stride = Math.ceil(size * GOLDEN_SHARE);
    while (greatestCommonDivisor(stride, size) !== 1) stride++;
    let index = deriveSeed(seed, 'grid') % size;
    let passed = 0;
    return {
      async suggest(history) {
        for (; passed < size; passed++, index = (index + stride) % size) {
          const point = fillPoint(space, new Array(space.axes.length).fill(Number.NaN), index);
          if (!history.hasTried(point)) return { point };
        }
        return undefined;
      },
    };
  },
};
