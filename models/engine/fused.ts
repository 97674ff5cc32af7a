// ONNX Runtime's own operators, for graphs that are only served, and on its CPU kernels. They have no gradients.
import type { Tensor } from './tf.js';
import { cast, elementwise } from './tracing/algebra.js';
import { isTracing, tensorOf, tracedValue } from './tracing/backend.js';
import { floats } from './tracing/kernels/kernel.js';
import { target } from './tracing/target.js';
import { apply, CONTRIB, constant, scalar, type Value } from './tracing/values.js';

/** Without VNNI, a processor adds each two products in 16 bits. Weights within this range cannot overflow that. */
const WEIGHT_LEVELS = 64;
const ACTIVATION_LEVELS = 127;
const ACTIVATION_ZERO = 128;
const TINY = 1e-20;

export function canFuse(): boolean {
  return isTracing() && target().contrib === true;
}

/** As `attend`, in one operator. */
export function fusedAttention(inputs: Tensor[], heads: number, mask?: Tensor, bias?: Tensor): Tensor {
  const [query, key, value] = inputs.map(tracedValue);
  const optional = [undefined, mask && cast(tracedValue(mask), 'int32'), bias && tracedValue(bias)];
  const given = optional.slice(0, optional.findLastIndex(Boolean) + 1);
  return tensorOf(apply(`${CONTRIB}.MultiHeadAttention`, [query, key, value, ...given], query, { num_heads: heads }));
}

const quantisedKernels = new WeakMap<object, { levels: Value; scales: Value }>();

/** Each column has its own scale. */
function quantiseKernel({ data = [], shape }: Value): { levels: Value; scales: Value } {
  const known = quantisedKernels.get(data);
  if (known) return known;
  const [inputs, outputs] = shape;
  const scales = new Float32Array(outputs).fill(TINY);
  for (let row = 0, at = 0; row < inputs; row++) {
    for (let i = 0; i < outputs; i++) {
      const scale = Math.abs(data[at++]) / WEIGHT_LEVELS;
      if (scale > scales[i]) scales[i] = scale;
    }
  }
  const levels = new Int8Array(data.length);
  for (let row = 0, at = 0; row < inputs; row++) {
    // Truncating a positive number rounds as Math.round does, without its branch.
    for (let i = 0; i < outputs; i++, at++) levels[at] = ((data[at] / scales[i] + 128.5) | 0) - 128;
  }
  const result = { levels: constant(levels, shape, 'int8'), scales: constant(scales, [outputs], 'float32') };
  quantisedKernels.set(data, result);
  return result;
}

/** A product with a constant kernel, in 8-bit integers. Each row has its own scale, so no row depends on another. */
export function quantisedProduct(rows: Tensor, kernel: Tensor): Tensor {
  const x = tracedValue(rows);
  const { levels, scales } = quantiseKernel(tracedValue(kernel));
  const perRow = floats(x.shape[0], 1);
  const [highest, lowest] = ['ReduceMax', 'ReduceMin'].map((op) => apply(op, [x], perRow, { axes: [1] }));
  const largest = elementwise('Max', [highest, elementwise('Neg', [lowest]), scalar(TINY)]);
  const [step, zero] = [scalar(1 / ACTIVATION_LEVELS), scalar(ACTIVATION_ZERO, 'uint8')];
  const unit = elementwise('Mul', [x, elementwise('Reciprocal', [largest])]);
  const quantised = apply('QuantizeLinear', [unit, step, zero], { shape: x.shape, type: 'uint8' });
  const result = floats(x.shape[0], levels.shape[1]);
  const product = apply(`${CONTRIB}.MatMulIntegerToFloat`, [quantised, levels, step, scales, zero], result);
  return tensorOf(elementwise('Mul', [product, largest]));
}
