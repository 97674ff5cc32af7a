import { sizeOf } from '../../arrays.js';
import { axesOf, inversePermutation, keptShape, positiveAxis } from '../../kernel-attributes.js';
import { broadcastShape, cast, filled, pendingOrder, reshape, transpose } from '../algebra.js';
import { target } from '../target.js';
import { apply, applyMany, integers, operandOf, scalar, scalarOf, type Value } from '../values.js';
import type { Kernel, Kernels } from './kernel.js';

const WIDE_PRODUCT = 256;

function isZero(x: Value): boolean {
  return scalarOf(operandOf(x, 'Expand') ?? x) === 0;
}

/** Keeps the reduced axes, with length 1. */
function reduce(op: string, x: Value, axes: number[]): Value {
  const result = { shape: keptShape(x.shape, axes), type: x.type };
  if (sizeOf(result.shape) === sizeOf(x.shape)) return x;
  if (isZero(x)) return filled(0, result.shape, x.type);
  const order = pendingOrder(x);
  if (order) {
    const sourceAxes = axesOf(
      axes.map((axis) => order[axis]),
      order.length,
    );
    return transpose(reduce(op, transpose(x, inversePermutation(order)), sourceAxes), order);
  }
  if (op === 'ReduceSum' && target().cpu && x.type === 'float32' && axes.every((axis, i) => axis === i)) {
    // ONNX Runtime sums down the columns of a narrow matrix several times more slowly than it multiplies.
    const [rows, columns] = [sizeOf(x.shape.slice(0, axes.length)), sizeOf(result.shape)];
    if (columns > 1) return reshape(matMul(filled(1, [1, rows]), reshape(x, [rows, columns])), result.shape);
  }
  return op === 'ReduceSum' ? apply(op, [x, integers(axes)], result) : apply(op, [x], result, { axes });
}

function reduction(op: string, prepare: (x: Value) => Value = (x) => x): Kernel {
  return ({ x }, attributes) => {
    // Max alone has another name for its axes.
    const named = 'reductionIndices' in attributes ? (attributes.reductionIndices as number[]) : attributes.axis;
    const axes = axesOf(named, x.shape.length);
    const reduced = reduce(op, prepare(x), axes);
    return attributes.keepDims
      ? reduced
      : reshape(
          reduced,
          x.shape.filter((_, axis) => !axes.includes(axis)),
        );
  };
}

const countable = (x: Value): Value => (x.type === 'bool' ? cast(x, 'int32') : x);

function logical(op: string): Kernel {
  return (inputs, attributes) => cast(reduction(op, countable)(inputs, attributes) as Value, 'bool');
}

function position(op: string): Kernel {
  return ({ x }, attributes) => {
    const axis = positiveAxis(attributes.axis, x.shape.length);
    return cast(apply(op, [x], { shape: x.shape.toSpliced(axis, 1), type: 'int64' }, { axis, keepdims: 0 }), 'int32');
  };
}

function swapLastAxes(x: Value): Value {
  const rank = x.shape.length;
  return transpose(x, [...x.shape.keys()].with(-2, rank - 1).with(-1, rank - 2));
}

export function matMul(a: Value, b: Value, transposeA = false, transposeB = false): Value {
  const [left, right] = [transposeA ? swapLastAxes(a) : a, transposeB ? swapLastAxes(b) : b];
  const [rows, inner] = left.shape.slice(-2);
  const [otherInner, columns] = right.shape.slice(-2);
  if (inner !== otherInner) throw new Error(`matMul: shapes [${left.shape}] and [${right.shape}] do not match`);
  const shape = [...broadcastShape([left.shape.slice(0, -2), right.shape.slice(0, -2)]), rows, columns];
  if (isZero(a) || isZero(b)) return filled(0, shape);
  // A transpose that can be made once, outside a loop, is better left as it is.
  const level = Math.max(a.level, b.level);
  const [turnedLeft, turnedRight] = [left, right].map((x) => (x.level < level ? undefined : operandOf(x, 'Transpose')));
  // ONNX Runtime itself folds the transposes of batched products, and a bias that follows a plain one.
  if (shape.length > 2 || !(turnedLeft || turnedRight)) return apply('MatMul', [left, right], { shape, type: a.type });
  if (turnedLeft && !turnedRight && target().cpu && columns >= WIDE_PRODUCT) {
    // Gemm would transpose its left side again for each block of columns. The extra axis keeps ours from being fused.
    const turned = transpose(reshape(turnedLeft, [1, inner, rows]), [0, 2, 1]);
    return apply('MatMul', [reshape(turned, left.shape), right], { shape, type: a.type });
  }
  const flags = { transA: Number(turnedLeft !== undefined), transB: Number(turnedRight !== undefined) };
  return apply('Gemm', [turnedLeft ?? left, turnedRight ?? right], { shape, type: a.type }, flags);
}

export const reductionKernels: Kernels = {
  All: logical('ReduceMin'),
  Any: logical('ReduceMax'),
  ArgMax: position('ArgMax'),
  ArgMin: position('ArgMin'),
  BatchMatMul: ({ a, b }, { transposeA, transposeB }) => matMul(a, b, transposeA, transposeB),
  Cumsum: ({ x }, { axis, exclusive, reverse }) =>
    apply('CumSum', [x, scalar(axis, 'int32')], x, { exclusive: Number(exclusive), reverse: Number(reverse) }),
  Max: reduction('ReduceMax'),
  Mean: reduction('ReduceMean', (x) => cast(x, 'float32')),
  Min: reduction('ReduceMin'),
  Prod: reduction('ReduceProd', countable),
  Softmax: ({ logits }, { dim }) => apply('Softmax', [logits], logits, { axis: dim }),
  Sum: reduction('ReduceSum', countable),
  TopK({ x }, { k }) {
    const shape = x.shape.with(-1, k);
    const results = [x.type, 'int64' as const].map((type) => ({ shape, type }));
    const [values, indices] = applyMany('TopK', [x, integers([k])], results);
    return [values, cast(indices, 'int32')];
  },
};
