import type { NamedTensor } from '../data/tensor.js';
import { bytesOf, elementCount } from '../data/tensors/elements.js';

export type NumberArray = Float32Array | Int32Array;

/** A tensor's numbers as plain data, row-major. */
export interface NdArray<Data extends NumberArray = NumberArray> {
  shape: number[];
  data: Data;
}

export type Arrays = Record<string, NdArray>;
export type Weights = Record<string, NdArray<Float32Array>>;

/** In a shape: the batch axis, whose size is free. */
export const BATCH = -1;
/** In a shape: a second free axis, such as a sequence's length. */
export const LENGTH = -2;

export interface TensorSpec {
  shape: number[];
  /** float32 by default. */
  dtype?: 'float32' | 'int32';
}

export type Specs = Record<string, TensorSpec>;

export const sizeOf = elementCount;

export function sameShape(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b.length && a.every((length, axis) => length === b[axis]);
}

export function mapRecord<From, To>(
  record: Record<string, From>,
  change: (value: From, name: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value, name)]));
}

export function filterRecord<Value>(
  record: Record<string, Value>,
  keep: (name: string) => boolean,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => keep(name)));
}

export function zipRecord<Value>(names: string[], values: Value[]): Record<string, Value> {
  return Object.fromEntries(names.map((name, i) => [name, values[i]]));
}

export function withPrefix<Value>(prefix: string, record: Record<string, Value>): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [prefix + name, value]));
}

/** The entries whose names start with `prefix`, without it. */
export function underPrefix<Value>(prefix: string, record: Record<string, Value>): Record<string, Value> {
  const entries = Object.entries(record).filter(([name]) => name.startsWith(prefix));
  return Object.fromEntries(entries.map(([name, value]) => [name.slice(prefix.length), value]));
}

export function dtypeOf(data: NumberArray): 'float32' | 'int32' {
  return data instanceof Int32Array ? 'int32' : 'float32';
}

export function specsOf(arrays: Arrays): Specs {
  return mapRecord(arrays, ({ shape, data }) => ({ shape, dtype: dtypeOf(data) }));
}

export function zerosOf({ shape, dtype }: TensorSpec): NdArray {
  return { shape, data: dtype === 'int32' ? new Int32Array(sizeOf(shape)) : new Float32Array(sizeOf(shape)) };
}

export function scalarArray(value: number): NdArray<Float32Array> {
  return { shape: [], data: Float32Array.of(value) };
}

/** For `Predictor.weights`. */
export function toNamedTensors(weights: Weights): NamedTensor[] {
  return Object.entries(weights).map(([name, { shape, data }]) => ({ name, type: 'FP32', shape, data: bytesOf(data) }));
}

/** Copies the FP32 tensors, and leaves out the others. */
export function fromNamedTensors(tensors: NamedTensor[]): Weights {
  const floats = tensors.filter(({ type }) => type === 'FP32');
  return Object.fromEntries(
    floats.map(({ name, shape, data }) => [name, { shape, data: new Float32Array(new Uint8Array(data).buffer) }]),
  );
}
