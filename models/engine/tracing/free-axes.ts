// A function with free axes is traced twice, at different sizes. The integers that differ between the two traces are
// sizes, and are computed in the graph from the shapes of its inputs.
import { concat, elementwise, reshape } from './algebra.js';
import { apply, integers, type Value } from './values.js';

/** In a shape: the steps of a program. Only `scan` reads this axis, so it is never given a size. */
export const STEPS = -3;

const AXIS_NAMES = ['batch', 'length', 'steps'];
const HIGHEST_POWER = 2;

/** The two traces differ in a way that no size explains. */
export class TracesDiffer extends Error {}

export interface FreeAxis {
  /** BATCH or LENGTH. */
  marker: number;
  /** Its size in each trace. */
  sizes: [number, number];
  /** An input that has it, and where. */
  input: Value;
  position: number;
}

export function axisName(marker: number): string {
  return AXIS_NAMES[-marker - 1];
}

function sizeAtRunTime({ input, position }: FreeAxis): Value {
  return apply('Shape', [input], { shape: [1], type: 'int64' }, { start: position, end: position + 1 });
}

/** Every product of the axes, as the list of its factors. */
function products(axes: FreeAxis[]): FreeAxis[][] {
  if (axes.length === 0) return [[]];
  const powers = Array.from({ length: HIGHEST_POWER + 1 }, (_, power) => new Array<FreeAxis>(power).fill(axes[0]));
  return products(axes.slice(1)).flatMap((rest) => powers.map((factors) => [...factors, ...rest]));
}

function explain(first: number, second: number, axes: FreeAxis[]): Value {
  if (first === second) return integers([first]);
  const build = (factors: FreeAxis[], scale: number, offset: number): Value => {
    const product = factors.reduce((sum, axis) => elementwise('Mul', [sum, sizeAtRunTime(axis)]), integers([scale]));
    return elementwise('Add', [product, integers([offset])]);
  };
  for (const factors of products(axes)) {
    const [a, b] = [0, 1].map((trace) => factors.reduce((product, { sizes }) => product * sizes[trace], 1));
    if (first % a === 0 && (first / a) * b === second) return build(factors, first / a, 0);
  }
  for (const axis of axes) {
    const scale = (second - first) / (axis.sizes[1] - axis.sizes[0]);
    if (Number.isInteger(scale)) return build([axis], scale, first - scale * axis.sizes[0]);
  }
  throw new TracesDiffer(`a size is ${first} in one trace and ${second} in the other`);
}

/** The graph that computes a constant which differs between the traces. */
export function sizeExpression(first: Value, second: Value, axes: FreeAxis[]): Value {
  const [a, b] = [first, second].map(({ data }) => Array.from(data ?? []));
  if (first.type !== 'int64' || a.length !== b.length) throw new TracesDiffer('a constant depends on a free axis');
  const sizes = a.map((size, i) => explain(size, b[i], axes));
  return reshape(concat(sizes, 0), first.shape);
}
