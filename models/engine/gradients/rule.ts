import type { KernelAttributes } from '../kernel-attributes.js';
import type { Tensor, Tensors } from '../tf.js';

/** How to differentiate a kernel. A gradient is a function, so that only those that are needed get computed. */
export interface Rule {
  /** The inputs that `gradients` reads. `y` is the first output. */
  reads: string[];
  gradients(dy: Tensor, saved: Tensors, attributes: KernelAttributes): Record<string, () => Tensor>;
}

export type Rules = Record<string, Rule>;
