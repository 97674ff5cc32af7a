import { sizeOf } from '../../arrays.js';
import { axesOf, positiveAxis } from '../../kernel-attributes.js';
import { tf } from '../../tf.js';
import {
  cast,
  concat,
  elementwise,
  expand,
  filled,
  pad,
  reshape,
  reverse,
  segmentSum,
  slice,
  split,
  transpose,
} from '../algebra.js';
import { apply, integers, scalar, type Value, type ValueType } from '../values.js';
import type { Kernels } from './kernel.js';

function withAxis(x: Value, axis: number): Value {
  return reshape(x, x.shape.toSpliced(positiveAxis(axis, x.shape.length + 1), 0, 1));
}

function range(start: number, stop: number, step: number, type: ValueType): Value {
  const shape = [Math.max(0, Math.ceil((stop - start) / step))];
  // Whole bounds stay integers, which lets them follow a free axis.
  const exact = [start, stop, step].every(Number.isInteger) ? 'int64' : 'float32';
  const bounds = [start, stop, step].map((bound) => scalar(bound, exact));
  return cast(apply('Range', bounds, { shape, type: exact }), type);
}

function oneHot(indices: Value, depth: number): Value {
  return cast(elementwise('Equal', [withAxis(indices, -1), range(0, depth, 1, 'int32')], 'bool'), 'float32');
}

function gather(x: Value, indices: Value, axis: number, batchDims: number): Value {
  const shape = [...x.shape.slice(0, axis), ...indices.shape.slice(batchDims), ...x.shape.slice(axis + 1)];
  if (batchDims === 0) return apply('Gather', [x, indices], { shape, type: x.type }, { axis });
  if (batchDims !== axis) throw new Error('gather with batchDims is traced only along the axis after the batch axes');
  const positions = cast(withAxis(indices, -1), 'int64');
  return apply('GatherND', [x, positions], { shape, type: x.type }, { batch_dims: batchDims });
}

export const structureKernels: Kernels = {
  Concat(inputs, { axis }) {
    const parts = Object.values(inputs);
    return concat(parts, positiveAxis(axis, parts[0].shape.length));
  },
  ExpandDims: ({ input }, { dim }) => withAxis(input, dim),
  Fill: (_, { shape, value, dtype }) => filled(value, shape, dtype),
  GatherV2: ({ x, indices }, { axis, batchDims }) => gather(x, indices, positiveAxis(axis, x.shape.length), batchDims),
  OneHot({ indices }, { depth, onValue, offValue, dtype = 'int32' }) {
    const scaled = elementwise('Mul', [oneHot(indices, depth), scalar(onValue - offValue)]);
    return cast(elementwise('Add', [scaled, scalar(offValue)]), dtype);
  },
  OnesLike: ({ x }) => filled(1, x.shape, x.type),
  Pack(inputs, { axis }) {
    const parts = Object.values(inputs).map((part) => withAxis(part, axis));
    return concat(parts, positiveAxis(axis, parts[0].shape.length));
  },
  PadV2({ x }, { paddings, constantValue }) {
    const [before, after] = [0, 1].map((side) => paddings.map((pair) => pair[side]));
    return pad(x, before, after, constantValue);
  },
  Range: (_, { start, stop, step, dtype = 'float32' }) => range(start, stop, step, dtype),
  Reshape: ({ x }, { shape }) => reshape(x, tf.util.inferFromImplicitShape(shape, sizeOf(x.shape))),
  Reverse: ({ x }, { dims }) => reverse(x, axesOf(dims, x.shape.length)),
  Slice({ x }, { begin, size }) {
    const described = { shape: x.shape, dtype: 'float32', dataId: x } as const;
    const [starts, lengths] = tf.slice_util.parseSliceParams(described, begin, size);
    tf.slice_util.assertParamsValid(described, starts, lengths);
    return slice(x, starts, lengths);
  },
  SplitV({ x }, { numOrSizeSplits, axis }) {
    const along = positiveAxis(axis, x.shape.length);
    const described = { shape: x.shape, dtype: 'float32', dataId: x } as const;
    return split(x, tf.backend_util.prepareSplitSize(described, numOrSizeSplits, along), along);
  },
  Tile({ x }, { reps }) {
    const shape = x.shape.map((length, axis) => length * reps[axis]);
    if (reps.every((count, axis) => count === 1 || x.shape[axis] === 1)) return expand(x, shape);
    return apply('Tile', [x, integers(reps)], { shape, type: x.type });
  },
  Transpose: ({ x }, { perm }) => transpose(x, perm),
  Unpack({ value }, { axis }) {
    const along = positiveAxis(axis, value.shape.length);
    const parts = split(value, new Array<number>(value.shape[along]).fill(1), along);
    return parts.map((part) => reshape(part, value.shape.toSpliced(along, 1)));
  },
  UnsortedSegmentSum: ({ x, segmentIds }, { numSegments }) => segmentSum(x, segmentIds, numSegments),
  ZerosLike: ({ x }) => filled(0, x.shape, x.type),
};
