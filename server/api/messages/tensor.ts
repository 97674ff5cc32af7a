import {
  byteStringsOf,
  elementCount,
  encodeByteStrings,
  encodeNumbers,
  invalidInput,
  type NamedTensor,
  numbersOf,
  quote,
  type TensorSchema,
  tensorField,
  tensorTypeOf,
} from '../../../models/index.js';
import type { Tensor__Output, Tensor as TensorMessage } from '../../../proto/generated/fitserve/v1/Tensor.js';
import { toArray } from './fields.js';

/** The declared shape, if at most one axis is free and so can be worked out. */
function impliedShape(declared: number[], count: number): number[] | undefined {
  const fixed = declared.filter((size) => size >= 0);
  if (declared.length - fixed.length > 1) return undefined;
  return declared.map((size) => (size < 0 ? Math.ceil(count / elementCount(fixed)) : size));
}

/** The name, the type and, for values typed by hand, the shape default to those of the model's input. */
export function tensorFromWire(message: Tensor__Output, inputs: TensorSchema[] = []): NamedTensor {
  const { raw, numbers, strings } = message;
  const name = message.name || (inputs.length === 1 || inputs[1]?.optional ? inputs[0].name : '');
  const schema = inputs.find((input) => input.name === name);
  const type = message.type ? tensorTypeOf(message.type, name) : (schema?.type ?? (strings.length ? 'BYTES' : 'FP64'));
  const count = numbers.length + strings.length;
  if (count === 0) return { name, type, shape: message.shape, data: raw.length > 0 ? raw : new Uint8Array() };

  const field = tensorField(name);
  if (raw.length > 0 || (type === 'BYTES' ? numbers : strings).length > 0) {
    throw invalidInput(field, `set either raw or ${type === 'BYTES' ? 'strings' : 'numbers'} for the type ${type}`);
  }
  const shape = message.shape.length > 0 ? message.shape : ((schema && impliedShape(schema.shape, count)) ?? [count]);
  if (elementCount(shape) !== count) {
    throw invalidInput(field, `the shape ${quote(shape)} takes ${elementCount(shape)} elements; got ${count}`);
  }
  return {
    name,
    type,
    shape,
    data: type === 'BYTES' ? encodeByteStrings(strings) : encodeNumbers(type, numbers, field),
  };
}

/** With `readable`, values go out as numbers or strings, unless numbers would lose digits. */
export function tensorToWire(tensor: NamedTensor, readable = false): TensorMessage {
  const { name, type, shape, data } = tensor;
  if (!readable) return { name, type, shape, raw: data };
  if (type === 'BYTES') return { name, type, shape, strings: byteStringsOf(tensor).map(String) };
  const numbers = numbersOf(type, data);
  const exact = !type.endsWith('INT64') || numbers.every(Number.isSafeInteger);
  return exact ? { name, type, shape, numbers: toArray(numbers) } : tensorToWire(tensor);
}
