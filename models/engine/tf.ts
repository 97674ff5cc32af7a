import { createRequire } from 'node:module';
import type * as core from '@tensorflow/tfjs-core';

export type Tensor = core.Tensor;
export type Tensors = Record<string, Tensor>;
/** A number is fixed in the graph; a tensor can be one of its inputs. */
export type Scalar = Tensor | number;

let loaded: typeof core | undefined;

/** TensorFlow.js's core, loaded at first use, so that a process that never traces does not wait for it. */
export const tf = new Proxy({} as typeof core, {
  get(_, name: keyof typeof core) {
    loaded ??= createRequire(import.meta.url)('@tensorflow/tfjs-core') as typeof core;
    return loaded[name];
  },
});
