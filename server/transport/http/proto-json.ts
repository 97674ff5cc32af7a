// The contract's messages in protobuf's JSON form. They pass through their binary form, and so through the same codecs
// and limits as on gRPC.
import { readFileSync } from 'node:fs';
import type { DescField, DescMessage, FileRegistry } from '@bufbuild/protobuf';
import { invalidInput, type Json, type JsonObject, messageOf, unknownName } from '../../../models/index.js';
import type { Codec } from '../../api/service.js';
import { builtFile } from '../../process/package.js';
import { checkTextReply } from './json.js';

const NUMBER_BYTES = 8;

/** A Struct can hold NaN on the wire, and has no way to in JSON. */
function withFiniteValues(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value)) return value.map(withFiniteValues);
  const { numberValue } = value as { numberValue?: unknown };
  if (typeof numberValue === 'number' && !Number.isFinite(numberValue)) return { nullValue: 0 };
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, withFiniteValues(inner)]));
}

export class ProtoJson {
  constructor(
    private readonly library: typeof import('@bufbuild/protobuf'),
    readonly registry: FileRegistry,
  ) {}

  /** `name` is such as `.fitserve.v1.Job`. */
  typeOf(name: string): DescMessage {
    return this.registry.getMessage(name.replace(/^\./, '')) as DescMessage;
  }

  /** An unknown field is refused, since a misspelt option would otherwise be ignored. */
  toBinary(type: string, json: JsonObject, field = 'request'): Buffer {
    const schema = this.typeOf(type);
    try {
      const bytes = this.library.toBinary(schema, this.library.fromJson(schema, json));
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    } catch (error) {
      throw invalidInput(field, messageOf(error));
    }
  }

  /** Those that a query can set. */
  queryFields(type: string): DescField[] {
    const { BYTES } = this.library.ScalarType;
    return this.typeOf(type).fields.filter(
      ({ scalar, fieldKind }) => scalar && scalar !== BYTES && fieldKind !== 'map',
    );
  }

  /** A query's parameters, but for `others`, as the JSON of a message. A list has commas between its items. */
  ofQuery(type: string, query: URLSearchParams, others: string[]): JsonObject {
    const { BOOL } = this.library.ScalarType;
    const fields = this.queryFields(type);
    const message: JsonObject = {};
    for (const key of [...query.keys()].filter((name) => !others.includes(name))) {
      const field = fields.find(({ name }) => key === name);
      if (!field) throw unknownName('query', 'parameter', key, [...fields.map(({ name }) => name), ...others]);
      const texts = query.getAll(key);
      // Protobuf's JSON takes any other scalar as a string.
      const convert = (text: string): Json =>
        field.scalar === BOOL && /^(true|false)$/.test(text) ? text === 'true' : text;
      if (field.fieldKind === 'list') message[key] = texts.flatMap((text) => text.split(',')).map(convert);
      else if (texts.length === 1) message[key] = convert(texts[0]);
      else throw invalidInput('query', `${key} is given ${texts.length} times`);
    }
    return message;
  }

  /** Empty lists and zeros are written too, so that a caller with no generated code finds every field. */
  replyToJson(type: string, codec: Codec, reply: unknown): Json {
    const { fromBinary, toJson } = this.library;
    const schema = this.typeOf(type);
    const convert = (bytes: Uint8Array): Json =>
      toJson(schema, fromBinary(schema, bytes), { alwaysEmitImplicit: true }) as Json;
    const bytes = codec.responseSerialize(reply as never);
    checkTextReply(bytes.length / NUMBER_BYTES, 'ask for less at a time, or use the binary form');
    try {
      return convert(bytes);
    } catch {
      return convert(codec.responseSerialize(withFiniteValues(reply) as never));
    }
  }
}

let loading: Promise<ProtoJson> | undefined;

/** At first use, so that it delays no start. */
export function loadProtoJson(): Promise<ProtoJson> {
  loading ??= Promise.all([import('@bufbuild/protobuf'), import('@bufbuild/protobuf/wkt')]).then(([library, wkt]) => {
    const files = library.fromBinary(wkt.FileDescriptorSetSchema, readFileSync(builtFile('contract.binpb')));
    return new ProtoJson(library, library.createFileRegistry(files));
  });
  return loading;
}
