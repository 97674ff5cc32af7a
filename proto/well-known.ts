// Protobuf's Struct, Value and Timestamp as the plain values that they stand for.
import type { Struct, Struct__Output } from './generated/google/protobuf/Struct.js';
import type { Timestamp, Timestamp__Output } from './generated/google/protobuf/Timestamp.js';
import type { Value, Value__Output } from './generated/google/protobuf/Value.js';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

export function toValue(json: unknown): Value {
  if (typeof json === 'number') return { numberValue: json };
  if (typeof json === 'string') return { stringValue: json };
  if (typeof json === 'boolean') return { boolValue: json };
  if (typeof json !== 'object' || json === null) return { nullValue: 'NULL_VALUE' };
  if (Array.isArray(json) || ArrayBuffer.isView(json)) {
    return { listValue: { values: Array.from(json as ArrayLike<unknown>, toValue) } };
  }
  return { structValue: toStruct(json) };
}

export function toStruct(object: object): Struct {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return { fields: Object.fromEntries(entries.map(([key, value]) => [key, toValue(value)])) };
}

export function fromValue(value: Value__Output | null | undefined): Json {
  if (value?.structValue) return fromStruct(value.structValue);
  if (value?.listValue) return value.listValue.values.map(fromValue);
  return value?.numberValue ?? value?.stringValue ?? value?.boolValue ?? null;
}

export function fromStruct(struct: Struct__Output | null | undefined): JsonObject {
  return Object.fromEntries(Object.entries(struct?.fields ?? {}).map(([key, value]) => [key, fromValue(value)]));
}

export function toTimestamp(milliseconds: number): Timestamp {
  const seconds = Math.floor(milliseconds / 1000);
  return { seconds, nanos: Math.floor((milliseconds - seconds * 1000) * 1e6) };
}

export function fromTimestamp({ seconds, nanos }: Timestamp__Output): Date {
  return new Date(seconds * 1000 + nanos / 1e6);
}
