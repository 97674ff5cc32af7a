import { bytesOf, elementCount, elementsOf, numbersOf } from '../data/tensors/elements.js';
import type { NdArray } from '../engine/index.js';
import { FitserveError, quote } from '../support/errors.js';

const LENGTH_BYTES = 8;
const FLOAT_TYPES = new Map<unknown, { type: 'FP32' | 'FP16' | 'BF16' | 'FP64'; bytes: number }>([
  ['F32', { type: 'FP32', bytes: 4 }],
  ['F16', { type: 'FP16', bytes: 2 }],
  ['BF16', { type: 'BF16', bytes: 2 }],
  ['F64', { type: 'FP64', bytes: 8 }],
]);

export type NamedArrays = Map<string, NdArray<Float32Array>>;

function areSizes(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((size) => Number.isSafeInteger(size) && size >= 0);
}

/** The floating-point tensors of a safetensors file, as float32. */
export function readSafetensors(file: Uint8Array, path: string): NamedArrays {
  const damaged = (problem: string): Error => new FitserveError('corrupt-data', `${quote(path)}: ${problem}`);
  const bytes = bytesOf(file);
  const start = LENGTH_BYTES + (bytes.length < LENGTH_BYTES ? Infinity : Number(bytes.readBigUInt64LE()));
  if (start > bytes.length) throw damaged('is not a safetensors file, or is cut short');
  let header: [string, Record<string, unknown> | null][];
  try {
    header = Object.entries(JSON.parse(bytes.toString('utf8', LENGTH_BYTES, start)));
  } catch {
    throw damaged('its header is not a JSON object');
  }
  const arrays: NamedArrays = new Map();
  let unread = bytes.length - start;
  for (const [name, entry] of header) {
    const float = FLOAT_TYPES.get(entry?.dtype);
    if (!entry || !float || name === '__metadata__') continue;
    const { shape, data_offsets: range } = entry;
    if (!areSizes(shape) || !areSizes(range)) throw damaged(`the tensor ${quote(name)} has no valid shape or place`);
    const own = bytes.subarray(start + range[0], start + range[1]);
    // Tensors that overlapped could make a small file fill the memory.
    unread -= own.length;
    if (own.length !== elementCount(shape) * float.bytes || unread < 0) {
      throw damaged(`the tensor ${quote(name)} of shape [${shape}] does not fit its place in the file`);
    }
    const data = float.type === 'FP32' ? elementsOf('FP32', own) : new Float32Array(numbersOf(float.type, own));
    arrays.set(name, { shape, data: data as Float32Array });
  }
  return arrays;
}
