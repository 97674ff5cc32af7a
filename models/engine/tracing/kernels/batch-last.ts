// Images as [channels, height, width, batch], for training on the CPU. There each pixel is a long row of numbers, so
// windows are gathered, added back and compared a row at a time, and each convolution is one large matrix product.
import { sameShape, sizeOf } from '../../arrays.js';
import {
  cast,
  concat,
  elementwise,
  lazyTranspose,
  pad,
  pendingOrder,
  reshape,
  reverse,
  SWAP_ENDS,
  segmentSum,
  slice,
  split,
  transpose,
} from '../algebra.js';
import { target } from '../target.js';
import { apply, constant, scalar, type Value } from '../values.js';
import { floats } from './kernel.js';
import { matMul } from './reductions.js';
import { coveredBy, type Window } from './window.js';

type Pooling = 'MaxPool' | 'AveragePool';

const SMALLEST_BATCH = 8;
/** Patches of more numbers than this are gathered one row of the filter at a time. */
const MOST_PATCH_NUMBERS = 2 ** 22;

const enter = (x: Value): Value => transpose(x, SWAP_ENDS);
const leave = (x: Value): Value => lazyTranspose(x, SWAP_ENDS);

export function pays(x: Value): boolean {
  return target().cpu && x.shape[0] >= SMALLEST_BATCH;
}

/** Height and width from the start of the padding to the end of the last window. */
function extentOf({ input, before, after }: Window): number[] {
  return input.map((length, i) => before[i] + length + after[i]);
}

/** Cuts off what no window covers, and adds the padding. */
function toExtent(images: Value, window: Window): Value {
  const [channels, , , batch] = images.shape;
  const covered = slice(images, [0, 0, 0, 0], [channels, ...coveredBy(window), batch]);
  return pad(covered, [0, ...window.before, 0], [0, ...window.after.map((length) => Math.max(0, length)), 0]);
}

/** The gradient of `toExtent`. */
function fromExtent(images: Value, window: Window): Value {
  const [channels, , , batch] = images.shape;
  const covered = slice(images, [0, ...window.before, 0], [channels, ...coveredBy(window), batch]);
  return pad(covered, [0, 0, 0, 0], [0, ...window.after.map((length) => Math.max(0, -length)), 0]);
}

/** The pixel of the extent under each of the filter's rows `from` to `to`, at each output position. */
function pixelsUnder(window: Window, from: number, to: number): Value {
  const { size, output, strides, dilations } = window;
  const width = extentOf(window)[1];
  const pixels = new Int32Array((to - from) * size[1] * sizeOf(output));
  let next = 0;
  for (let tap = from * size[1]; tap < to * size[1]; tap++) {
    const first = Math.floor(tap / size[1]) * dilations[0] * width + (tap % size[1]) * dilations[1];
    for (let row = 0; row < output[0]; row++) {
      for (let column = 0; column < output[1]; column++) {
        pixels[next++] = first + row * strides[0] * width + column * strides[1];
      }
    }
  }
  return constant(pixels, [pixels.length], 'int32');
}

/** One convolution in three dimensions, the batch being the third. `filter` is [outputs, inputs, height, width]. */
function convolveRows(images: Value, filter: Value, window: Omit<Window, 'input' | 'size'>): Value {
  const { output, strides, dilations, before, after } = window;
  const shape = [filter.shape[0], ...output, images.shape[3]];
  const pads = [...before, 0, ...after.map((length) => Math.max(0, length)), 0];
  const inputs = [reshape(images, [1, ...images.shape]), reshape(filter, [...filter.shape, 1])];
  const attributes = { strides: [...strides, 1], dilations: [...dilations, 1], pads };
  return reshape(apply('Conv', inputs, floats(1, ...shape), attributes), shape);
}

export function convolve(x: Value, filter: Value, window: Window): Value {
  return leave(convolveRows(enter(x), transpose(filter, [3, 2, 0, 1]), window));
}

export function filterGradient(x: Value, dy: Value, window: Window): Value {
  const [batch, , , channels] = x.shape;
  const [height, width] = window.size;
  const [filters, positions] = [dy.shape[3], sizeOf(window.output) * batch];
  const images = reshape(toExtent(enter(x), window), [channels, sizeOf(extentOf(window)), batch]);
  const errors = reshape(enter(dy), [filters, positions]);
  const rows = channels * height * width * positions > MOST_PATCH_NUMBERS ? 1 : height;
  const parts = Array.from({ length: height / rows }, (_, part) => {
    const pixels = pixelsUnder(window, part * rows, (part + 1) * rows);
    const patches = apply('Gather', [images, pixels], floats(channels, pixels.shape[0], batch), { axis: 1 });
    const sums = matMul(reshape(patches, [channels * rows * width, positions]), errors, false, true);
    return reshape(sums, [channels, rows, width, filters]);
  });
  return transpose(concat(parts, 1), [1, 2, 0, 3]);
}

/** Works out each window's share, and adds the shares up by pixel. */
function spreadPatches(errors: Value, filter: Value, window: Window): Value {
  const [height, width, channels, filters] = filter.shape;
  const batch = errors.shape[3];
  const extent = extentOf(window);
  const taps = reshape(transpose(filter, [2, 0, 1, 3]), [channels * height * width, filters]);
  const shares = matMul(taps, reshape(errors, [filters, sizeOf(window.output) * batch]));
  const starts = new Int32Array(channels).map((_, channel) => channel * sizeOf(extent));
  const pixels = elementwise('Add', [constant(starts, [channels, 1], 'int32'), pixelsUnder(window, 0, height)]);
  const sums = segmentSum(reshape(shares, [...pixels.shape, batch]), pixels, channels * sizeOf(extent));
  return fromExtent(reshape(sums, [channels, ...extent, batch]), window);
}

export function inputGradient(dy: Value, filter: Value, window: Window): Value {
  const { input, output, size, strides, dilations } = window;
  const [before, after] = [window.before, window.after].map((padding) =>
    padding.map((length, i) => (size[i] - 1) * dilations[i] - length),
  );
  const isConvolution = strides.every((stride) => stride === 1) && [...before, ...after].every((length) => length >= 0);
  // As a convolution with the flipped filter it needs little memory, but computes on the padding too.
  const wasteful = target().singleThread && sizeOf(input) > 1.5 * sizeOf(output);
  if (!isConvolution || wasteful) return leave(spreadPatches(enter(dy), filter, window));
  const flipped = transpose(reverse(filter, [0, 1]), [2, 3, 0, 1]);
  return leave(convolveRows(enter(dy), flipped, { output: input, strides, dilations, before, after }));
}

/** Whether the images are in this layout already, and the windows tile them. */
export function canPool(x: Value, { size, strides, before, after }: Window): boolean {
  const unpadded = [...before, ...after].every((length) => length <= 0);
  return sameShape(pendingOrder(x) ?? [], SWAP_ENDS) && sameShape(size, strides) && unpadded;
}

/** Deals the positions along an axis into `count` images, in turn. */
function deal(images: Value, axis: number, count: number): Value[] {
  const shape = images.shape.with(axis, images.shape[axis] / count);
  const grouped = reshape(images, shape.toSpliced(axis + 1, 0, count));
  return split(grouped, new Array<number>(count).fill(1), axis + 1).map((part) => reshape(part, shape));
}

function interleave(parts: Value[], axis: number): Value {
  const { shape } = parts[0];
  const separated = parts.map((part) => reshape(part, shape.toSpliced(axis + 1, 0, 1)));
  return reshape(concat(separated, axis + 1), shape.with(axis, shape[axis] * parts.length));
}

function combine(op: Pooling, parts: Value[]): Value {
  return parts.reduce((result, part) => elementwise(op === 'MaxPool' ? 'Max' : 'Add', [result, part]));
}

function averaged(op: Pooling, images: Value, { size }: Window): Value {
  return op === 'MaxPool' ? images : elementwise('Mul', [images, scalar(1 / sizeOf(size))]);
}

export function pool(op: Pooling, x: Value, window: Window): Value {
  const narrowed = combine(op, deal(toExtent(enter(x), window), 2, window.size[1]));
  return leave(averaged(op, combine(op, deal(narrowed, 1, window.size[0])), window));
}

/** Each part's share of the gradient. Of equal maxima the first takes it. */
export function sharesOf(op: Pooling, parts: Value[], gradient: Value): Value[] {
  if (op === 'AveragePool' || parts.length === 1) return parts.map(() => gradient);
  const earlier = parts.slice(0, -1);
  const wins = elementwise('Greater', [parts[parts.length - 1], combine(op, earlier)], 'bool');
  const share = elementwise('Mul', [gradient, cast(wins, 'float32')]);
  return [...sharesOf(op, earlier, elementwise('Sub', [gradient, share])), share];
}

export function poolGradient(op: Pooling, x: Value, dy: Value, window: Window): Value {
  const columns = deal(toExtent(enter(x), window), 2, window.size[1]);
  const rows = deal(combine(op, columns), 1, window.size[0]);
  const narrowed = interleave(sharesOf(op, rows, averaged(op, enter(dy), window)), 1);
  return leave(fromExtent(interleave(sharesOf(op, columns, narrowed), 2), window));
}
