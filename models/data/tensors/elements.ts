// A tensor's bytes as numbers or byte strings, and back.

import { invalidInput, quote } from '../../support/errors.js';
import type { NamedTensor, TensorType } from '../tensor.js';

/** FP16 and BF16 are held as their bits. */
export const ARRAY_TYPES = {
  BOOL: Uint8Array,
  INT8: Int8Array,
  INT16: Int16Array,
  INT32: Int32Array,
  INT64: BigInt64Array,
  UINT8: Uint8Array,
  UINT16: Uint16Array,
  UINT32: Uint32Array,
  UINT64: BigUint64Array,
  FP16: Uint16Array,
  BF16: Uint16Array,
  FP32: Float32Array,
  FP64: Float64Array,
};
export type NumericType = keyof typeof ARRAY_TYPES;
export type ElementArray = InstanceType<(typeof ARRAY_TYPES)[NumericType]>;

export const TENSOR_TYPES = [...Object.keys(ARRAY_TYPES), 'BYTES'] as TensorType[];
export const LENGTH_BYTES = 4;

/** The bits of the exponent and of the fraction. */
const SHORT_FLOATS = { FP16: [5, 10], BF16: [8, 7] } as const;

export function isFloatType(type: TensorType): boolean {
  return type.startsWith('FP') || type === 'BF16';
}

export function elementCount(shape: readonly number[]): number {
  let count = 1;
  for (const size of shape) count *= size;
  return count;
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/** A view of `data`, or of a copy when it starts off the element boundary, as a field of a message often does. */
export function elementsOf(type: NumericType, data: Uint8Array): ElementArray {
  const Type = ARRAY_TYPES[type];
  const aligned = data.byteOffset % Type.BYTES_PER_ELEMENT ? Buffer.from(data) : data;
  return new Type(aligned.buffer as ArrayBuffer, aligned.byteOffset, data.length / Type.BYTES_PER_ELEMENT);
}

function decodeShortFloat(bits: number, type: keyof typeof SHORT_FLOATS): number {
  const [exponentBits, fractionBits] = SHORT_FLOATS[type];
  const top = 2 ** exponentBits - 1;
  const exponent = (bits >> fractionBits) & top;
  const fraction = (bits % 2 ** fractionBits) / 2 ** fractionBits;
  const sign = bits & 0x8000 ? -1 : 1;
  if (exponent === top) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent ? 1 + fraction : 2 * fraction) * 2 ** (exponent - (top >> 1));
}

/** Rounds to the nearest, and ties to even. */
function encodeShortFloat(value: number, type: keyof typeof SHORT_FLOATS): number {
  const [exponentBits, fractionBits] = SHORT_FLOATS[type];
  const bias = 2 ** (exponentBits - 1) - 1;
  const infinity = (2 * bias + 1) << fractionBits;
  if (Number.isNaN(value)) return infinity | (1 << (fractionBits - 1));
  const size = Math.min(Math.abs(value), 2 ** (bias + 1));
  const exponent = Math.max(Math.floor(Math.log2(size)), 1 - bias);
  const steps = size / 2 ** (exponent - fractionBits);
  const rounded = steps % 1 === 0.5 ? 2 * Math.round(steps / 2) : Math.round(steps);
  const bits = Math.min(((exponent + bias - 1) << fractionBits) + rounded, infinity);
  return value < 0 || Object.is(value, -0) ? bits | 0x8000 : bits;
}

/** Integers past 2^53 lose their last digits. */
export function numbersOf(type: NumericType, data: Uint8Array): Float64Array {
  const elements = elementsOf(type, data);
  if (elements instanceof BigInt64Array || elements instanceof BigUint64Array)
    return Float64Array.from(elements, Number);
  if (type === 'FP16' || type === 'BF16') return Float64Array.from(elements, (bits) => decodeShortFloat(bits, type));
  return new Float64Array(elements);
}

/** Refuses a value that an integer type cannot hold. `field` names the tensor in errors. */
export function encodeNumbers(type: NumericType, values: ArrayLike<number | bigint>, field: string): Uint8Array {
  if (type === 'FP32' || type === 'FP64') return bytesOf(new ARRAY_TYPES[type](values as ArrayLike<number>));
  if (type === 'FP16' || type === 'BF16') {
    return bytesOf(Uint16Array.from(values, (value) => encodeShortFloat(Number(value), type)));
  }
  const elements = new ARRAY_TYPES[type](values.length);
  const convert = elements.BYTES_PER_ELEMENT === 8 ? BigInt : Number;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    const whole = typeof value === 'bigint' || Number.isInteger(value);
    if (whole) elements[i] = convert(value);
    if (!whole || elements[i] !== convert(value) || (type === 'BOOL' && value > 1)) {
      throw invalidInput(field, `element ${i} is ${quote(value)}, which ${type} cannot hold`);
    }
  }
  return bytesOf(elements);
}

export function encodeByteStrings(items: readonly (Uint8Array | string)[]): Uint8Array {
  const data = Buffer.allocUnsafe(items.reduce((size, item) => size + LENGTH_BYTES + Buffer.byteLength(item), 0));
  let offset = 0;
  for (const item of items) {
    const bytes = typeof item === 'string' ? Buffer.from(item) : item;
    offset = data.writeUInt32LE(bytes.length, offset);
    data.set(bytes, offset);
    offset += bytes.length;
  }
  return data;
}

/** Views of the elements of a BYTES tensor, or of the first `most`. */
export function byteStringsOf({ name, data }: Pick<NamedTensor, 'name' | 'data'>, most = Infinity): Buffer[] {
  const bytes = bytesOf(data);
  const items: Buffer[] = [];
  for (let offset = 0; offset < bytes.length && items.length < most; ) {
    const start = offset + LENGTH_BYTES;
    offset = start > bytes.length ? start : start + bytes.readUInt32LE(offset);
    if (offset > bytes.length) {
      const rule = 'each is a 4-byte little-endian length and then that many bytes';
      throw invalidInput(`tensor ${quote(name)}`, `element ${items.length} runs past the end of the data; ${rule}`);
    }
    items.push(bytes.subarray(start, offset));
  }
  return items;
}
