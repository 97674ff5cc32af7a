import type { KernelAttributes } from '../../kernel-attributes.js';
import type { Result, Value } from '../values.js';

/** Inputs are named as in TensorFlow.js's kernel_names; those of a list are named 0, 1, 2…. */
export type Kernel = (inputs: Record<string, Value>, attributes: KernelAttributes) => Value | Value[];

export type Kernels = Record<string, Kernel>;

export function floats(...shape: number[]): Result {
  return { shape, type: 'float32' };
}
