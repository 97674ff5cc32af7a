import type { backend_util } from '@tensorflow/tfjs-core';
import type { KernelAttributes, Shape4 } from '../../kernel-attributes.js';
import { tf } from '../../tf.js';

/** How a window slides. Each pair is height, then width. */
export interface Window {
  input: number[];
  output: number[];
  size: number[];
  strides: number[];
  dilations: number[];
  before: number[];
  /** The padding that the last window reaches into. Negative when it stops short of the image's end. */
  after: number[];
}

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

export function convolutionWindow(input: number[], filter: number[], attributes: KernelAttributes): Window {
  const { strides, dilations = 1, pad, dimRoundingMode, dataFormat } = attributes;
  if (dataFormat === 'NCHW') throw new Error('convolutions are traced with channels last (NHWC) only');
  return windowOf(
    tf.backend_util.computeConv2DInfo(input as Shape4, filter as Shape4, strides, dilations, pad, dimRoundingMode),
  );
}

export function poolWindow(input: number[], { filterSize, strides, pad, dimRoundingMode }: KernelAttributes): Window {
  return windowOf(tf.backend_util.computePool2DInfo(input as Shape4, filterSize, strides, 1, pad, dimRoundingMode));
}

/** The height and width of the part of the image that some window covers. */
export function coveredBy({ input, after }: Window): number[] {
  return input.map((length, i) => length + Math.min(0, after[i]));
}
