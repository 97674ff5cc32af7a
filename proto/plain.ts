// The client takes and gives messages in which Struct and Value are JSON, and a Timestamp is a Date.
import protobuf from 'protobufjs';
import type { Struct, Struct__Output } from './generated/google/protobuf/Struct.js';
import type { Timestamp__Output } from './generated/google/protobuf/Timestamp.js';
import type { Value__Output } from './generated/google/protobuf/Value.js';
import { fromStruct, fromTimestamp, fromValue, type Json, type JsonObject, toStruct, toValue } from './well-known.js';

export type Plain<T> = T extends number | string | boolean | null | undefined | Uint8Array
  ? T
  : T extends (infer Item)[]
    ? Plain<Item>[]
    : string extends keyof T
      ? T
      : keyof T extends keyof Struct
        ? JsonObject
        : 'nullValue' extends keyof T
          ? Json
          : 'nanos' extends keyof T
            ? Date
            : { [Key in keyof T as Exclude<Key, `_${string}`>]: Plain<T[Key]> };

type Converters = Record<string, (value: never) => unknown>;
type Message = Record<string, unknown>;

const TO_WIRE: Converters = {
  '.google.protobuf.Struct': (value: object) => toStruct(value),
  '.google.protobuf.Value': (value: Json) => toValue(value),
};

const FROM_WIRE: Converters = {
  '.google.protobuf.Struct': (value: Struct__Output) => fromStruct(value),
  '.google.protobuf.Value': (value: Value__Output) => fromValue(value),
  '.google.protobuf.Timestamp': (value: Timestamp__Output) => fromTimestamp(value),
};

function convert(type: protobuf.Type, message: Message, converters: Converters): unknown {
  const converter = converters[type.fullName];
  if (converter) return converter(message as never);
  const converted = { ...message };
  for (const { name, resolvedType, repeated, map, partOf } of type.fieldsArray) {
    // The decoder notes the presence of each optional field under a second name.
    if (partOf?.name.startsWith('_')) delete converted[partOf.name];
    const value = message[name];
    if (!(resolvedType instanceof protobuf.Type) || map || value === undefined || value === null) continue;
    converted[name] = repeated
      ? (value as Message[]).map((item) => convert(resolvedType, item, converters))
      : convert(resolvedType, value as Message, converters);
  }
  return converted;
}

export function toWire(type: protobuf.Type, message: object): object {
  return convert(type, message as Message, TO_WIRE) as object;
}

export function fromWire(type: protobuf.Type, message: object): object {
  return convert(type, message as Message, FROM_WIRE) as object;
}
