// Builders that simplify as they go: they fold scalars, cancel reshapes and transposes, and put off broadcasts.

import { sameShape, sizeOf } from '../arrays.js';
import { inversePermutation } from '../kernel-attributes.js';
import { ELEMENT_TYPES } from '../onnx/model.js';
import { target } from './target.js';
import {
  type Attributes,
  apply,
  applyMany,
  constant,
  integers,
  operandOf,
  scalar,
  scalarOf,
  type Value,
  type ValueType,
} from './values.js';

export function reshape(x: Value, shape: number[]): Value {
  if (sameShape(x.shape, shape)) return x;
  if (x.data && x.name === undefined) return constant(x.data, shape, x.type);
  const repeated = operandOf(x, 'Expand');
  if (repeated && sizeOf(repeated.shape) === 1) return expand(reshape(repeated, []), shape);
  const source = operandOf(x, 'Reshape');
  if (source) return reshape(source, shape);
  return apply('Reshape', [x, integers(shape)], { shape, type: x.type }, shape.includes(0) ? { allowzero: 1 } : {});
}

export function expand(x: Value, shape: number[]): Value {
  if (sizeOf(x.shape) === sizeOf(shape)) return reshape(x, shape);
  return apply('Expand', [operandOf(x, 'Expand') ?? x, integers(shape)], { shape, type: x.type });
}

export function filled(value: number, shape: number[], type: ValueType = 'float32'): Value {
  return expand(scalar(value, type), shape);
}

function withRank(x: Value, rank: number): Value {
  return reshape(x, [...new Array<number>(rank - x.shape.length).fill(1), ...x.shape]);
}

/** Swaps an image's batch and channels, so it is its own inverse. */
export const SWAP_ENDS = [3, 1, 2, 0];

/** ONNX Runtime is several times faster at moving one axis twice than two at once. */
function swapEnds(x: Value): Value {
  const [first, height, width, last] = x.shape;
  const moved = transpose(reshape(x, [first, height * width * last]), [1, 0]);
  return reshape(transpose(reshape(moved, [height * width, last, first]), [1, 0, 2]), [last, height, width, first]);
}

export function transpose(x: Value, order: number[]): Value {
  const shape = order.map((axis) => x.shape[axis]);
  if (x.transposed) {
    const { source, order: earlier } = x.transposed;
    const combined = order.map((axis) => earlier[axis]);
    return transpose(source, combined);
  }
  const moved = order.filter((axis) => x.shape[axis] !== 1);
  if (moved.every((axis, i) => i === 0 || moved[i - 1] < axis)) return reshape(x, shape);
  const repeated = operandOf(x, 'Expand');
  if (repeated) return expand(transpose(withRank(repeated, order.length), order), shape);
  const inTwoMoves = target().cpu && sameShape(order, SWAP_ENDS);
  const result = inTwoMoves ? swapEnds(x) : apply('Transpose', [x], { shape, type: x.type }, { perm: order });
  result.transposed = { source: x, order };
  return result;
}

/** A transpose that element-wise operations and reductions pass through, so that the next convolution cancels it. */
export function lazyTranspose(x: Value, order: number[]): Value {
  const result = transpose(x, order);
  if (result.transposed?.source === x) result.transposed.lazy = true;
  return result;
}

export function pendingOrder({ transposed }: Value): number[] | undefined {
  return transposed?.lazy ? transposed.order : undefined;
}

export function broadcastShape(shapes: number[][]): number[] {
  const rank = Math.max(...shapes.map((shape) => shape.length));
  return Array.from({ length: rank }, (_, axis) => {
    const lengths = new Set(shapes.map((shape) => shape[axis - rank + shape.length] ?? 1));
    lengths.delete(1);
    if (lengths.size > 1) throw new Error(`shapes ${JSON.stringify(shapes)} cannot be broadcast together`);
    return [...lengths][0] ?? 1;
  });
}

const FOLDS: Record<string, (a: number, b: number) => number> = {
  Add: (a, b) => a + b,
  Sub: (a, b) => a - b,
  Mul: (a, b) => a * b,
  Div: (a, b) => a / b,
  Neg: (a) => -a,
};

function simplified(op: string, operands: Value[], type: ValueType): Value | undefined {
  const [a, b] = operands;
  const numbers = operands.map(scalarOf);
  const [left, right] = numbers;
  if (op in FOLDS && type === 'float32' && numbers.every((number) => number !== undefined)) {
    return scalar(Math.fround(FOLDS[op](left ?? 0, right ?? 0)));
  }
  if ((op === 'Add' && left === 0) || (op === 'Mul' && left === 1)) return b;
  if ((op === 'Add' || op === 'Sub') && right === 0) return a;
  if ((op === 'Mul' || op === 'Div') && right === 1) return a;
  // Gradients through comparisons and stopped paths are constant zeros, and this removes the work behind them.
  if ((op === 'Mul' && (left === 0 || right === 0)) || (op === 'Div' && left === 0)) return scalar(0, type);
  if (op === 'Pow' && right === 2) return elementwise('Mul', [a, a]);
  if (op === 'Neg') return operandOf(a, 'Neg');
  const negated = op === 'Add' ? operandOf(b, 'Neg') : undefined;
  return negated && elementwise('Sub', [a, negated]);
}

/** An operator that works on each element, with broadcasting. */
export function elementwise(op: string, inputs: Value[], type = inputs[0].type, attributes?: Attributes): Value {
  const shape = broadcastShape(inputs.map((input) => input.shape));
  const operands = inputs.map((input) => operandOf(input, 'Expand') ?? input);
  const simple = simplified(op, operands, type);
  if (simple) return expand(simple, shape);
  const order = operands.map(pendingOrder).find((candidate) => candidate?.length === shape.length);
  if (order) {
    const back = inversePermutation(order);
    const turned = operands.map((x) => (x.shape.length === 0 ? x : transpose(withRank(x, order.length), back)));
    return expand(lazyTranspose(elementwise(op, turned, type, attributes), order), shape);
  }
  const result = { shape: broadcastShape(operands.map((operand) => operand.shape)), type };
  return expand(apply(op, operands, result, attributes), shape);
}

export function cast(x: Value, type: ValueType): Value {
  if (x.type === type) return x;
  const number = scalarOf(x);
  if (number !== undefined && type === 'float32') return constant([number], x.shape, type);
  return elementwise('Cast', [x], type, { to: ELEMENT_TYPES[type] });
}

export function slice(x: Value, begin: number[], size: number[]): Value {
  const axes = size.flatMap((length, axis) => (length === x.shape[axis] ? [] : [axis]));
  if (axes.length === 0) return x;
  const starts = integers(axes.map((axis) => begin[axis]));
  const ends = integers(axes.map((axis) => begin[axis] + size[axis]));
  return apply('Slice', [x, starts, ends, integers(axes)], { shape: size, type: x.type });
}

export function pad(x: Value, before: number[], after: number[], fill = 0): Value {
  const shape = x.shape.map((length, axis) => before[axis] + length + after[axis]);
  if (sameShape(shape, x.shape)) return x;
  return apply('Pad', [x, integers([...before, ...after]), scalar(fill, x.type)], { shape, type: x.type });
}

export function concat(parts: Value[], axis: number): Value {
  if (parts.length === 1) return parts[0];
  const length = parts.reduce((sum, part) => sum + part.shape[axis], 0);
  return apply('Concat', parts, { shape: parts[0].shape.with(axis, length), type: parts[0].type }, { axis });
}

export function split(x: Value, lengths: number[], axis: number): Value[] {
  if (lengths.length === 1) return [x];
  const parts = lengths.map((length) => ({ shape: x.shape.with(axis, length), type: x.type }));
  return applyMany('Split', [x, integers(lengths)], parts, { axis });
}

export function reverse(x: Value, axes: number[]): Value {
  const [last, beforeFirst] = [-1, -(2 ** 31)].map((index) => integers(axes.map(() => index)));
  return apply('Slice', [x, last, beforeFirst, integers(axes), last], x);
}

/** Adds each row of `x` to the row of the result that its id names. */
export function segmentSum(x: Value, ids: Value, segments: number): Value {
  const shape = [segments, ...x.shape.slice(ids.shape.length)];
  const [count, width] = [sizeOf(ids.shape), sizeOf(shape.slice(1))];
  const zeros = filled(0, [segments, width], x.type);
  const places = cast(reshape(ids, [count, 1]), 'int64');
  // ScatterND adds whole rows at once, but on several threads it loses updates to a row that is named twice.
  const [op, indices] = target().singleThread
    ? ['ScatterND', places]
    : ['ScatterElements', expand(places, [count, width])];
  return reshape(apply(op, [zeros, indices, reshape(x, [count, width])], zeros, { reduction: 'add' }), shape);
}
