// Tensors at a model's boundary, to and from TensorFlow.js's few types.
import type { NamedTensor, TensorSchema, TensorType } from '../../data/tensor.js';
import { byteStringsOf, encodeByteStrings, encodeNumbers, numbersOf } from '../../data/tensors/elements.js';
import { FitserveError, invalidInput, quote } from '../../support/errors.js';
import { type Tensor, tf } from '../tf.js';
import { storedElements, tensorOfByteStrings } from '../tfjs-internals.js';
import type { TensorFlowTensorInfo } from './load.js';

const TYPES = new Map<string | undefined, TensorType>([
  ['float32', 'FP32'],
  ['int32', 'INT32'],
  ['bool', 'BOOL'],
  ['string', 'BYTES'],
  ['DT_INT64', 'INT64'],
  ['DT_UINT8', 'UINT8'],
]);

export function dtypeFor(type: TensorType): Tensor['dtype'] {
  return type === 'FP32' ? 'float32' : type === 'BYTES' ? 'string' : type === 'BOOL' ? 'bool' : 'int32';
}

export function schemaOf(name: string, { dtype = 'float32', tfDtype, shape = [] }: TensorFlowTensorInfo): TensorSchema {
  const type = TYPES.get(tfDtype) ?? TYPES.get(dtype);
  if (!type) throw new FitserveError('unsupported', `tensor ${quote(name)} has the type ${quote(dtype)}`);
  const lengths = shape.map((length) => (typeof length === 'number' ? length : (length?.getSize() ?? -1)));
  return { name, type, shape: lengths.map(Number) };
}

export function toTensor(tensor: NamedTensor): Tensor {
  const { name, type, shape, data } = tensor;
  if (type === 'BYTES') return tensorOfByteStrings(byteStringsOf(tensor), shape);
  const numbers = numbersOf(type, data);
  if (type === 'FP32') return tf.tensor(new Float32Array(numbers), shape);
  // The binding widens 32-bit integers to 64 bits with no regard to their sign.
  const outside = type === 'INT64' ? numbers.findIndex((number) => number < 0 || number >= 2 ** 31) : -1;
  if (outside >= 0) {
    throw invalidInput(
      `tensor ${quote(name)}`,
      `element ${outside} is outside 0 to 2^31 - 1, which is all that TensorFlow.js can pass`,
    );
  }
  return tf.tensor(new Int32Array(numbers), shape, dtypeFor(type));
}

export function toNamedTensor({ name, type }: TensorSchema, tensor: Tensor): NamedTensor {
  const elements = storedElements(tensor);
  const data =
    type === 'BYTES'
      ? encodeByteStrings(elements as Uint8Array[])
      : encodeNumbers(type, elements as Float32Array, name);
  return { name, type, shape: tensor.shape, data };
}
