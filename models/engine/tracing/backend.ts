// A TensorFlow.js backend whose kernels compute nothing: a tensor's data id is its value in the graph.
import type { DataType, TensorInfo } from '@tensorflow/tfjs-core';
import { FitserveError } from '../../support/errors.js';
import { mapRecord } from '../arrays.js';
import type { KernelAttributes } from '../kernel-attributes.js';
import { type Tensor, tf } from '../tf.js';
import { runKernel, tensorFromInfo } from '../tfjs-internals.js';
import { filled } from './algebra.js';
import { elementwiseKernels } from './kernels/elementwise.js';
import { imageKernels } from './kernels/images.js';
import { reductionKernels } from './kernels/reductions.js';
import { structureKernels } from './kernels/structure.js';
import { constant, type Value, type ValueType } from './values.js';

export const TRACING_BACKEND = 'onnx-tracing';
export const KERNELS = { ...elementwiseKernels, ...structureKernels, ...reductionKernels, ...imageKernels };

const CUSTOM_KERNEL = 'TracedWithGradient';

export interface Traced {
  outputs: Tensor[];
  /** From the gradient of each output to that of each input. */
  gradient(dys: Tensor[]): Tensor[];
}

/** A type alias, since the attributes of a kernel must be indexable. */
type CustomAttributes = { trace(): Traced; traced?: Traced };

export function isTracing(): boolean {
  return tf.getBackend() === TRACING_BACKEND;
}

export function tracedValue({ dataId }: TensorInfo): Value {
  if ('level' in dataId) return dataId as Value;
  throw new Error('a tensor that was made outside the traced function cannot be used in it');
}

function infoOf(value: Value): TensorInfo {
  return { dataId: value, shape: value.shape, dtype: value.type as DataType };
}

export function tensorOf(value: Value): Tensor {
  return tensorFromInfo(infoOf(value));
}

/** While tracing: an operation with a gradient of its own, which may use any tensor that `trace` made. */
export function withGradient(inputs: Tensor[], trace: () => Traced): Tensor[] {
  const attributes: CustomAttributes = { trace };
  const named = Object.fromEntries(inputs.entries());
  return runKernel<Tensor[]>(CUSTOM_KERNEL, named, attributes);
}

function write(values: ArrayLike<number>, shape: number[], type: ValueType): Value {
  // tf.zeros and tf.ones arrive as data, and must be able to follow a free axis.
  let uniform = values.length > 1;
  for (let i = 1; uniform && i < values.length; i++) uniform = values[i] === values[0];
  return uniform ? filled(values[0], shape, type) : constant(values, shape, type);
}

function refuseToRead(): never {
  throw new FitserveError('unsupported', 'a traced tensor has no numbers to read yet; use tf.where instead of `if`');
}

function registerCustomKernel(): void {
  tf.registerKernel({
    kernelName: CUSTOM_KERNEL,
    backendName: TRACING_BACKEND,
    kernelFunc({ attrs }) {
      const attributes = attrs as unknown as CustomAttributes;
      attributes.traced = attributes.trace();
      return attributes.traced.outputs.map((output) => infoOf(tracedValue(output)));
    },
  });
  tf.registerGradient({
    kernelName: CUSTOM_KERNEL,
    gradFunc(dy, _, attrs) {
      const gradients = (attrs as unknown as CustomAttributes).traced?.gradient([dy].flat()) ?? [];
      return Object.fromEntries(gradients.map((gradient, i) => [i, () => tf.clone(gradient)]));
    },
  });
}

export function registerTracingBackend(): void {
  if (tf.findBackendFactory(TRACING_BACKEND)) return;
  const backend = Object.assign(new tf.KernelBackend(), {
    write,
    read: refuseToRead,
    readSync: refuseToRead,
    disposeData: () => false,
    incRef: () => {},
    refCount: () => 1,
    numDataIds: () => 0,
    floatPrecision: () => 32,
    dispose: () => {},
  });
  tf.registerBackend(TRACING_BACKEND, () => backend, -1);
  for (const [kernelName, kernel] of Object.entries(KERNELS)) {
    tf.registerKernel({
      kernelName,
      backendName: TRACING_BACKEND,
      kernelFunc({ inputs, attrs }) {
        const values = mapRecord((inputs ?? {}) as Record<string, TensorInfo>, tracedValue);
        const result = kernel(values, attrs as unknown as KernelAttributes);
        return Array.isArray(result) ? result.map(infoOf) : infoOf(result);
      },
    });
  }
  registerCustomKernel();
}
