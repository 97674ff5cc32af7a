// TensorFlow.js keeps channels last and ONNX keeps them first. The transposes between two layers cancel.
import { sizeOf } from '../../arrays.js';
import { isDifferentiating } from '../../tfjs-internals.js';
import { concat, elementwise, filled, lazyTranspose, pad, reshape, slice, transpose } from '../algebra.js';
import { target } from '../target.js';
import { type Attributes, apply, applyMany, constant, integers, type Value } from '../values.js';
import * as batchLast from './batch-last.js';
import { floats, type Kernels } from './kernel.js';
import { convolutionWindow, coveredBy, poolWindow, type Window } from './window.js';

const LARGEST_FLOAT = 3.4e38;

const channelsFirst = (x: Value): Value => transpose(x, [0, 3, 1, 2]);
const channelsLast = (x: Value): Value => lazyTranspose(x, [0, 2, 3, 1]);
const swapLeadingAxes = (x: Value): Value => transpose(x, [1, 0, 2, 3]);
const onnxFilter = (filter: Value): Value => transpose(filter, [3, 2, 0, 1]);

function sliding({ size, strides, before, after }: Window): Attributes {
  return { kernel_shape: size, strides, pads: [...before, ...after.map((length) => Math.max(0, length))] };
}

/** Spreads each output's gradient back over its window. */
function spread(dy: Value, filter: Value, window: Window): Value {
  const { dilations, after } = window;
  const covered = coveredBy(window);
  const result = floats(dy.shape[0], filter.shape[1], ...covered);
  const dx = apply('ConvTranspose', [dy, filter], result, { ...sliding(window), dilations });
  return pad(dx, [0, 0, 0, 0], [0, 0, ...after.map((length) => Math.max(0, -length))]);
}

/** Treats channels as images of their own, since a grouped ConvTranspose gives wrong results on WebGPU. */
function spreadEachChannel(shares: Value, filter: Value, window: Window): Value {
  const [batch, channels] = shares.shape;
  const images = reshape(shares, [batch * channels, filter.shape[0], ...window.output]);
  return reshape(spread(images, filter, window), [batch, channels, ...window.input]);
}

/** A convolution of the images with their gradients, in which the batch plays the part of the channels. */
function filterGradient(x: Value, dy: Value, window: Window): Value {
  const { size, strides, dilations, output } = window;
  const covered = coveredBy(window);
  const images = swapLeadingAxes(slice(x, [0, 0, 0, 0], [x.shape[0], x.shape[1], ...covered]));
  const attributes = { ...sliding(window), kernel_shape: output, strides: dilations, dilations: strides };
  const gradient = apply('Conv', [images, swapLeadingAxes(dy)], floats(x.shape[1], dy.shape[1], ...size), attributes);
  return transpose(gradient, [2, 3, 0, 1]);
}

function pool(op: 'MaxPool' | 'AveragePool'): Kernels[string] {
  return ({ x }, attributes) => {
    const window = poolWindow(x.shape, attributes);
    if (batchLast.canPool(x, window)) return batchLast.pool(op, x, window);
    return channelsLast(
      apply(op, [channelsFirst(x)], floats(x.shape[0], x.shape[3], ...window.output), sliding(window)),
    );
  };
}

/** Compares the window's pixels one by one, since on WebGPU MaxPool cannot say where its maxima are. */
function maxPoolGradientByTaps(x: Value, dy: Value, window: Window): Value {
  const { size, strides, output, before, after } = window;
  const taps = sizeOf(size);
  const padded = pad(x, [0, 0, ...before], [0, 0, ...after.map((length) => Math.max(0, length))], -LARGEST_FLOAT);
  const pixels = Array.from({ length: taps }, (_, tap) => {
    const starts = [Math.floor(tap / size[1]), tap % size[1]];
    const ends = starts.map((start, i) => start + (output[i] - 1) * strides[i] + 1);
    return apply('Slice', [padded, ...[starts, ends, [2, 3], strides].map(integers)], dy);
  });
  const stacked = concat(batchLast.sharesOf('MaxPool', pixels, dy), 2);
  const places = new Float32Array(taps * taps).map((_, i) => Number(i % (taps + 1) === 0));
  return spreadEachChannel(stacked, constant(places, [taps, 1, ...size], 'float32'), window);
}

function maxPoolGradient(x: Value, dy: Value, window: Window): Value {
  if (!target().cpu) return maxPoolGradientByTaps(x, dy, window);
  const [, winners] = applyMany('MaxPool', [x], [dy, { shape: dy.shape, type: 'int64' }], sliding(window));
  const flat = (value: Value): Value => reshape(value, [sizeOf(value.shape)]);
  const zeros = filled(0, [sizeOf(x.shape)]);
  return reshape(apply('ScatterElements', [zeros, flat(winners), flat(dy)], zeros, { reduction: 'add' }), x.shape);
}

function averagePoolGradient(dy: Value, window: Window): Value {
  const { input, output, size, strides, before } = window;
  const inside = (axis: number, index: number): number => {
    const start = index * strides[axis] - before[axis];
    return Math.min(input[axis], start + size[axis]) - Math.max(0, start);
  };
  const shares = new Float32Array(sizeOf(output)).map(
    (_, i) => 1 / (inside(0, Math.floor(i / output[1])) * inside(1, i % output[1])),
  );
  const shared = elementwise('Mul', [dy, constant(shares, output, 'float32')]);
  return spreadEachChannel(shared, filled(1, [1, 1, ...size]), window);
}

function poolGradient(op: 'MaxPool' | 'AveragePool'): Kernels[string] {
  return ({ dy, input }, attributes) => {
    const window = poolWindow(input.shape, attributes);
    if (batchLast.canPool(input, window)) return batchLast.poolGradient(op, input, dy, window);
    if (op === 'AveragePool') return channelsLast(averagePoolGradient(channelsFirst(dy), window));
    return channelsLast(maxPoolGradient(channelsFirst(input), channelsFirst(dy), window));
  };
}

export const imageKernels: Kernels = {
  AvgPool: pool('AveragePool'),
  AvgPoolGrad: poolGradient('AveragePool'),
  Conv2D({ x, filter }, attributes) {
    const window = convolutionWindow(x.shape, filter.shape, attributes);
    if (isDifferentiating() && batchLast.pays(x)) return batchLast.convolve(x, filter, window);
    const result = floats(x.shape[0], filter.shape[3], ...window.output);
    const settings = { ...sliding(window), dilations: window.dilations };
    return channelsLast(apply('Conv', [channelsFirst(x), onnxFilter(filter)], result, settings));
  },
  Conv2DBackpropFilter({ x, dy }, attributes) {
    const window = convolutionWindow(x.shape, attributes.filterShape, attributes);
    if (batchLast.pays(x)) return batchLast.filterGradient(x, dy, window);
    return filterGradient(channelsFirst(x), channelsFirst(dy), window);
  },
  Conv2DBackpropInput({ dy, filter }, attributes) {
    const window = convolutionWindow(attributes.inputShape, filter.shape, attributes);
    if (batchLast.pays(dy)) return batchLast.inputGradient(dy, filter, window);
    return channelsLast(spread(channelsFirst(dy), onnxFilter(filter), window));
  },
  MaxPool: pool('MaxPool'),
  MaxPoolGrad: poolGradient('MaxPool'),
};
