import { sizeOf } from '../arrays.js';
import { axesOf, inversePermutation, type KernelAttributes, keptShape, positiveAxis } from '../kernel-attributes.js';
import { type Tensor, type Tensors, tf } from '../tf.js';
import { runKernel } from '../tfjs-internals.js';
import { flat, sumToShape } from './elementwise.js';
import type { Rule, Rules } from './rule.js';

function ofX(reads: string[], gradient: (dy: Tensor, saved: Tensors, attributes: KernelAttributes) => Tensor): Rule {
  return { reads, gradients: (dy, saved, attributes) => ({ x: () => gradient(dy, saved, attributes) }) };
}

/** For a reduction. `gradient` gets `dy` and `y` with the reduced axes kept, so that they broadcast against `x`. */
function reduction(gradient: (dy: Tensor, x: Tensor, y: Tensor, axes: number[]) => Tensor): Rule {
  return ofX(['x', 'y'], (dy, { x, y }, attributes) => {
    const named = 'reductionIndices' in attributes ? (attributes.reductionIndices as number[]) : attributes.axis;
    const axes = axesOf(named, x.rank);
    const kept = keptShape(x.shape, axes);
    return tf.broadcastTo(gradient(tf.reshape(dy, kept), x, tf.reshape(y, kept), axes), x.shape);
  });
}

/** Ties share the gradient equally. */
const extreme = reduction((dy, x, y, axes) => {
  const winners = tf.cast(tf.equal(x, y), 'float32');
  return tf.mul(winners, tf.div(dy, tf.sum(winners, axes, true)));
});

/** The product of the others, found with no division by zero. */
const product = reduction((dy, x, _, axes) => {
  const isZero = tf.cast(tf.equal(x, 0), 'float32');
  const safe = tf.add(x, isZero);
  const noOtherZero = tf.cast(tf.equal(tf.sum(isZero, axes, true), isZero), 'float32');
  return tf.mul(tf.div(tf.mul(dy, tf.prod(safe, axes, true)), safe), noOtherZero);
});

/** Adds the slices of `dy` back into the places of a tensor of `shape` that they were gathered from. */
function scatter(dy: Tensor, indices: Tensor, shape: number[], axis: number, batchDims: number): Tensor {
  const [outer, length, inner] = [sizeOf(shape.slice(0, axis)), shape[axis], sizeOf(shape.slice(axis + 1))];
  if (batchDims > 0) {
    const starts = tf.reshape(tf.range(0, outer * length, length, 'int32'), [outer, 1]);
    const ids = tf.reshape(tf.add(tf.reshape(indices, [outer, -1]), starts), [-1]);
    return tf.reshape(tf.unsortedSegmentSum(tf.reshape(dy, [-1, inner]), ids as never, outer * length), shape);
  }
  const rows = tf.reshape(tf.transpose(tf.reshape(dy, [outer, -1, inner]), [1, 0, 2]), [indices.size, -1]);
  const sums = tf.unsortedSegmentSum(rows, tf.reshape(indices, [-1]) as never, length);
  return tf.reshape(tf.transpose(tf.reshape(sums, [length, outer, inner]), [1, 0, 2]), shape);
}

/** The rules of kernels with several outputs get the list of their gradients. */
const listOf = (dy: Tensor): Tensor[] => [dy].flat();

export const structureRules: Rules = {
  All: flat('x'),
  Any: flat('x'),
  ArgMax: flat('x'),
  ArgMin: flat('x'),
  OneHot: flat('indices'),
  Max: extreme,
  Min: extreme,
  Prod: product,
  Sum: reduction((dy) => dy),
  Mean: reduction((dy, x, y) => tf.mul(dy, y.size / x.size)),
  Cumsum: ofX([], (dy, _, { axis, exclusive, reverse }) => tf.cumsum(dy, axis, exclusive, !reverse)),
  Softmax: {
    reads: ['y'],
    gradients: (dy, { y }, { dim }) => ({ logits: () => tf.mul(y, tf.sub(dy, tf.sum(tf.mul(dy, y), dim, true))) }),
  },
  TopK: {
    reads: ['x'],
    gradients: (dy, { x }, { k }) => ({
      x: () => scatter(listOf(dy)[0], tf.topk(x, k).indices, x.shape, x.rank - 1, x.rank - 1),
    }),
  },
  BatchMatMul: {
    reads: ['a', 'b'],
    gradients: (dy, { a, b }, { transposeA, transposeB }) => ({
      a: () =>
        sumToShape(transposeA ? tf.matMul(b, dy, transposeB, true) : tf.matMul(dy, b, false, !transposeB), a.shape),
      b: () =>
        sumToShape(transposeB ? tf.matMul(dy, a, true, transposeA) : tf.matMul(a, dy, !transposeA, false), b.shape),
    }),
  },

  Reshape: ofX(['x'], (dy, { x }) => tf.reshape(dy, x.shape)),
  ExpandDims: { reads: ['input'], gradients: (dy, { input }) => ({ input: () => tf.reshape(dy, input.shape) }) },
  Transpose: ofX([], (dy, _, { perm }) => tf.transpose(dy, inversePermutation(perm))),
  Reverse: ofX([], (dy, _, { dims }) => tf.reverse(dy, dims)),
  PadV2: ofX(['x'], (dy, { x }, { paddings }) => {
    const begin = paddings.map(([before]) => before);
    return tf.slice(dy, begin, x.shape);
  }),
  Slice: ofX(['x'], (dy, { x }, { begin, size }) => {
    const [starts] = tf.slice_util.parseSliceParams(x, begin, size);
    const paddings = x.shape.map((length, i): [number, number] => [starts[i], length - starts[i] - dy.shape[i]]);
    return tf.pad(dy, paddings);
  }),
  SplitV: ofX([], (dy, _, { axis }) => tf.concat(listOf(dy), axis)),
  Unpack: { reads: [], gradients: (dy, _, { axis }) => ({ value: () => tf.stack(listOf(dy), axis) }) },
  Tile: ofX(['x'], (dy, { x }, { reps }) => {
    const copies = x.shape.flatMap((length, axis) => [reps[axis], length]);
    const axes = x.shape.map((_, axis) => 2 * axis);
    return tf.sum(tf.reshape(dy, copies), axes);
  }),
  GatherV2: {
    reads: ['x', 'indices'],
    gradients: (dy, { x, indices }, { axis, batchDims }) => ({
      x: () => scatter(dy, indices, x.shape, positiveAxis(axis, x.rank), batchDims),
      indices: () => tf.zeros(indices.shape),
    }),
  },
  UnsortedSegmentSum: ofX(['segmentIds'], (dy, { segmentIds }) => tf.gather(dy, segmentIds)),

  Conv2D: {
    reads: ['x', 'filter'],
    gradients: (dy, { x, filter }, attributes) => ({
      x: () => runKernel<Tensor>('Conv2DBackpropInput', { dy, filter }, { ...attributes, inputShape: x.shape }),
      filter: () => runKernel<Tensor>('Conv2DBackpropFilter', { x, dy }, { ...attributes, filterShape: filter.shape }),
    }),
  },
  Conv2DBackpropInput: {
    reads: ['dy', 'filter'],
    gradients: (ddx, { dy, filter }, attributes) => ({
      dy: () => runKernel<Tensor>('Conv2D', { x: ddx, filter }, { ...attributes, dilations: 1 }),
      filter: () =>
        runKernel<Tensor>('Conv2DBackpropFilter', { x: ddx, dy }, { ...attributes, filterShape: filter.shape }),
    }),
  },
  MaxPool: ofX(['x', 'y'], (dy, { x, y }, attributes) =>
    runKernel<Tensor>('MaxPoolGrad', { dy, input: x, output: y }, attributes),
  ),
  AvgPool: ofX(['x'], (dy, { x }, attributes) => runKernel<Tensor>('AvgPoolGrad', { dy, input: x }, attributes)),
};

/** For kernels that take a list of tensors: the gradient of each. */
export const listRules: Record<string, (dy: Tensor, inputs: Tensor[], attributes: KernelAttributes) => Tensor[]> = {
  AddN: (dy, inputs) => inputs.map(() => dy),
  Concat(dy, inputs, attributes) {
    const axis = positiveAxis(attributes.axis, dy.rank);
    const lengths = inputs.map(({ shape }) => shape[axis]);
    return tf.split(dy, lengths, axis);
  },
  Pack: (dy, _, { axis }) => tf.unstack(dy, axis),
};
