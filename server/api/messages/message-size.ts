// In memory, a message costs far more than its bytes. These keep that cost in bounds, in both directions.
import protobuf from 'protobufjs';
import { checkLimit, limitOf } from '../../../models/index.js';

const LENGTH_DELIMITED = 2;
/** A tag and a length. */
const SMALLEST_PART_BYTES = 2;
/** A string or a whole number can take one byte on the wire and fifty in memory, so this many count as a part. */
export const VALUES_A_PART = 8;
/** The decoder refuses anything this deep. */
export const DEEPEST = 100;

/** Counts what would become an object of its own, and stops early past `most`. */
function countParts(reader: protobuf.Reader, end: number, type: protobuf.Type, depth: number, most: number): number {
  let parts = 0;
  while (reader.pos < end && parts <= most) {
    const tag = reader.uint32();
    const field = type.fieldsById[tag >>> 3];
    const inner = field?.resolvedType instanceof protobuf.Type ? field.resolvedType : undefined;
    if (!inner && !field?.map && field?.type !== 'bytes') {
      // The decoder reads a known field by its declared type, so another type on the wire could hide parts.
      if (field && !mayHaveWireType(field, tag & 7)) throw new Error(`${field.name} has the wrong wire type`);
      const start = reader.pos;
      reader.skipType(tag & 7);
      if (field?.repeated) parts += countValues(field, reader.buf, start, reader.pos, tag & 7) / VALUES_A_PART;
      continue;
    }
    if (depth > DEEPEST) throw new Error('it is nested too deeply');
    const innerEnd = reader.uint32() + reader.pos;
    const layout = field.map ? entryOf(field) : inner;
    parts += 1 + (layout ? countParts(reader, innerEnd, layout, depth + 1, most - parts) : 0);
    reader.pos = innerEnd;
  }
  return parts;
}

/** The strings or whole numbers in one occurrence of a repeated field. Floats are as large on the wire as in memory. */
function countValues(
  { type }: protobuf.Field,
  bytes: Uint8Array,
  start: number,
  end: number,
  wireType: number,
): number {
  if (type === 'double' || type === 'float') return 0;
  if (type === 'string' || wireType !== LENGTH_DELIMITED) return 1;
  // Each packed number ends at a byte under 128, as does the length before them.
  let count = -1;
  for (let at = start; at < end; at++) if (bytes[at] < 128) count++;
  return count;
}

function mayHaveWireType({ type, repeated }: protobuf.Field, wireType: number): boolean {
  const declared = (protobuf.types.basic as Record<string, number>)[type] ?? 0;
  return wireType === declared || (repeated && wireType === LENGTH_DELIMITED);
}

/** On the wire, a map's entry is a message with the value as its second field. */
function entryOf({ name, type, resolvedType }: protobuf.Field): protobuf.Type {
  const fieldsById = { 1: { name, type: 'string' }, 2: { name, type, resolvedType } };
  return { fieldsById } as unknown as protobuf.Type;
}

/** Call before decoding: a few kilobytes, compressed, can hold more empty series than the heap has room for. */
export function checkMessageParts(bytes: Uint8Array, type: protobuf.Type): void {
  const most = limitOf('max-message-parts');
  if (bytes.length <= SMALLEST_PART_BYTES * most) return;
  const parts = countParts(protobuf.Reader.create(bytes), bytes.length, type, 0, most);
  checkLimit('max-message-parts', Math.ceil(parts), 'parts of the request, at the least');
}

function packedDoubles(values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(Float64Array.BYTES_PER_ELEMENT * values.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let i = 0; i < values.length; i++) view.setFloat64(Float64Array.BYTES_PER_ELEMENT * i, values[i], true);
  return bytes;
}

/**
 * The encoder holds about 80 bytes for each number until it has finished, so this packs the numbers itself, and
 * finishes each inner message before it starts the next.
 */
export function encodePartByPart(type: protobuf.Type, message: object): Uint8Array {
  const writer = protobuf.Writer.create();
  const rest: Record<string, unknown> = { ...message };
  for (const { id, name, type: scalar, resolvedType, map, repeated } of type.fieldsArray) {
    const tag = (id << 3) | LENGTH_DELIMITED;
    if (map || !rest[name]) continue;
    if (resolvedType instanceof protobuf.Type) {
      for (const part of [rest[name]].flat() as object[])
        writer.uint32(tag).bytes(encodePartByPart(resolvedType, part));
    } else if (repeated && scalar === 'double') writer.uint32(tag).bytes(packedDoubles(rest[name] as number[]));
    else continue;
    rest[name] = undefined;
  }
  return type.encode(rest, writer).finish();
}
