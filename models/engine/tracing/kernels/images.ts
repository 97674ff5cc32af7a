// TensorFlow.js keeps channels last and ONNX keeps them first. The transposes between two layers cancel.
import type { backend_util } from '@tensorflow/tfjs-core';
import { sizeOf } from '../../arrays.js';
import { tf } from '../../tf.js';
import { elementwise, filled, lazyTranspose, pad, reshape, slice, transpose } from '../algebra.js';
import { type Attributes, apply, applyMany, constant, type Value } from '../values.js';
import type { KernelAttributes, Kernels, Shape4 } from './kernel.js';

/** How a window slides. Each pair is height, then width. */
interface Window {
  input: number[];
  output: number[];
  size: number[];
  strides: number[];
  dilations: number[];
  before: number[];
  /** The padding that the last window reaches into. Negative when it stops short of the image's end. */
  after: number[];
}

const channelsFirst = (x: Value): Value => transpose(x, [0, 3, 1, 2]);
const channelsLast = (x: Value): Value => lazyTranspose(x, [0, 2, 3, 1]);
const swapLeadingAxes = (x: Value): Value => transpose(x, [1, 0, 2, 3]);
const onnxFilter = (filter: Value): Value => transpose(filter, [3, 2, 0, 1]);
const floats = (...shape: number[]): { shape: number[]; type: 'float32' } => ({ shape, type: 'float32' });

function windowOf(info: backend_util.Conv2DInfo): Window {
  const input = [info.inHeight, info.inWidth];
  const output = [info.outHeight, info.outWidth];
  const strides = [info.strideHeight, info.strideWidth];
  const before = [info.padInfo.top, info.padInfo.left];
  const reach = [info.effectiveFilterHeight, info.effectiveFilterWidth];
  const after = input.map((length, i) => (output[i] - 1) * strides[i] + reach[i] - before[i] - length);
  const size = [info.filterHeight, info.filterWidth];
  return { input, output, size, strides, dilations: [info.dilationHeight, info.dilationWidth], before, after };
}

function convolutionWindow(input: number[], filter: number[], attributes: KernelAttributes): Window {
  const { strides, dilations = 1, pad, dimRoundingMode, dataFormat } = attributes;
  if (dataFormat === 'NCHW') throw new Error('convolutions are traced with channels last (NHWC) only');
  return windowOf(
    tf.backend_util.computeConv2DInfo(input as Shape4, filter as Shape4, strides, dilations, pad, dimRoundingMode),
  );
}

function poolWindow(input: number[], { filterSize, strides, pad, dimRoundingMode }: KernelAttributes): Window {
  return windowOf(tf.backend_util.computePool2DInfo(input as Shape4, filterSize, strides, 1, pad, dimRoundingMode));
}

function sliding({ size, strides, before, after }: Window): Attributes {
  return { kernel_shape: size, strides, pads: [...before, ...after.map((length) => Math.max(0, length))] };
}

/** Spreads each output's gradient back over its window. */
function spread(dy: Value, filter: Value, window: Window, group = 1): Value {
  const { dilations, after, input } = window;
  const covered = input.map((length, i) => length + Math.min(0, after[i]));
  const result = floats(dy.shape[0], filter.shape[1] * group, ...covered);
  const dx = apply('ConvTranspose', [dy, filter], result, { ...sliding(window), dilations, group });
  return pad(dx, [0, 0, 0, 0], [0, 0, ...after.map((length) => Math.max(0, -length))]);
}

/** A convolution of the images with their gradients, in which the batch plays the part of the channels. */
function filterGradient(x: Value, dy: Value, window: Window): Value {
  const { size, strides, dilations, after, input, output } = window;
  const covered = input.map((length, i) => length + Math.min(0, after[i]));
  const images = swapLeadingAxes(slice(x, [0, 0, 0, 0], [x.shape[0], x.shape[1], ...covered]));
  const attributes = { ...sliding(window), kernel_shape: output, strides: dilations, dilations: strides };
  const gradient = apply('Conv', [images, swapLeadingAxes(dy)], floats(x.shape[1], dy.shape[1], ...size), attributes);
  return transpose(gradient, [2, 3, 0, 1]);
}

function pool(op: string): Kernels[string] {
  return ({ x }, attributes) => {
    const window = poolWindow(x.shape, attributes);
    return channelsLast(
      apply(op, [channelsFirst(x)], floats(x.shape[0], x.shape[3], ...window.output), sliding(window)),
    );
  };
}

function maxPoolGradient(x: Value, dy: Value, window: Window): Value {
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
  const channels = dy.shape[1];
  const shared = elementwise('Mul', [dy, constant(shares, output, 'float32')]);
  return spread(shared, filled(1, [channels, 1, ...size]), window, channels);
}

export const imageKernels: Kernels = {
  AvgPool: pool('AveragePool'),
  AvgPoolGrad: ({ dy, input }, attributes) =>
    channelsLast(averagePoolGradient(channelsFirst(dy), poolWindow(input.shape, attributes))),
  Conv2D({ x, filter }, attributes) {
    const window = convolutionWindow(x.shape, filter.shape, attributes);
    const result = floats(x.shape[0], filter.shape[3], ...window.output);
    const settings = { ...sliding(window), dilations: window.dilations };
    return channelsLast(apply('Conv', [channelsFirst(x), onnxFilter(filter)], result, settings));
  },
  Conv2DBackpropFilter: ({ x, dy }, attributes) =>
    filterGradient(channelsFirst(x), channelsFirst(dy), convolutionWindow(x.shape, attributes.filterShape, attributes)),
  Conv2DBackpropInput({ dy, filter }, attributes) {
    const window = convolutionWindow(attributes.inputShape, filter.shape, attributes);
    return channelsLast(spread(channelsFirst(dy), onnxFilter(filter), window));
  },
  MaxPool: pool('MaxPool'),
  MaxPoolGrad: ({ dy, input }, attributes) =>
    channelsLast(maxPoolGradient(channelsFirst(input), channelsFirst(dy), poolWindow(input.shape, attributes))),
};
