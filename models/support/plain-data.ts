import { FitserveError } from './errors.js';

// Layout: "FSPD", version (u32), header length (u32), four spare bytes, a JSON header, then the typed arrays, each on
// an 8-byte boundary. In the header a typed array, a non-finite number or weights that are kept elsewhere stand as
// {"$": [tag, ...]}.
const MAGIC = 0x44505346;
const FORMAT_VERSION = 2;
/** Data that leaves out no weights is still written so. */
const SELF_CONTAINED_VERSION = 1;
const PREFIX_BYTES = 16;
const ALIGNMENT = 8;

const ARRAY_TYPES = {
  u8: Uint8Array,
  i8: Int8Array,
  u16: Uint16Array,
  i16: Int16Array,
  u32: Uint32Array,
  i32: Int32Array,
  f32: Float32Array,
  f64: Float64Array,
  u64: BigUint64Array,
  i64: BigInt64Array,
};
type ArrayTag = keyof typeof ARRAY_TYPES;
const ARRAY_TAGS = Object.keys(ARRAY_TYPES) as ArrayTag[];

/** Encoded plain data that is large and never changes. In memory it is always whole; a store keeps it once, by its hash. */
export interface SharedWeights<Value = unknown> {
  kind: 'shared-weights';
  sha256: string;
  bytes: Uint8Array;
  /** Never set: it only carries the type. */
  readonly type?: Value;
}

function isSharedWeights(value: Partial<SharedWeights>): value is SharedWeights {
  return value.kind === 'shared-weights' && value.bytes instanceof Uint8Array;
}

const aligned = (size: number): number => Math.ceil(size / ALIGNMENT) * ALIGNMENT;

function mapValues(object: object, change: (value: unknown) => unknown): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

/**
 * Encodes JSON values, non-finite numbers and typed arrays, as pieces to be written one after another. The pieces
 * are views of the value's own arrays, so nothing large is copied. Shared weights are written once however often they
 * occur, or else are left out and put in `apart`.
 */
export function encodePlainDataPieces(root: unknown, apart?: Map<string, SharedWeights>): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  const written = new Map<string, unknown>();
  let size = 0;
  const append = (bytes: Uint8Array): void => {
    pieces.push(bytes);
    if (bytes.length % ALIGNMENT) pieces.push(new Uint8Array(aligned(bytes.length) - bytes.length));
    size += aligned(bytes.length);
  };
  const describe = (value: unknown): unknown => {
    if (typeof value === 'number') return Number.isFinite(value) ? value : { $: ['number', String(value)] };
    if (typeof value === 'function') throw new TypeError('a function is not plain data');
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map(describe);
    if (ArrayBuffer.isView(value)) {
      const tag = ARRAY_TAGS.find((candidate) => value instanceof ARRAY_TYPES[candidate]);
      if (!tag) throw new TypeError(`${value.constructor.name} is not plain data`);
      const reference = { $: [tag, size, value.byteLength] };
      append(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      return reference;
    }
    const prototype = Object.getPrototypeOf(value);
    if (prototype !== null && prototype !== Object.prototype) {
      throw new TypeError(`${prototype.constructor?.name} is not plain data`);
    }
    if (isSharedWeights(value)) {
      const { sha256 } = value;
      apart?.set(sha256, value);
      if (!written.has(sha256)) written.set(sha256, apart ? { $: ['weights', sha256] } : mapValues(value, describe));
      return written.get(sha256);
    }
    const described = mapValues(value, describe);
    return Object.hasOwn(value, '$') ? { $: ['object', described] } : described;
  };
  const header = Buffer.from(JSON.stringify(describe(root) ?? null));
  const head = Buffer.alloc(aligned(PREFIX_BYTES + header.length));
  head.writeUInt32LE(MAGIC, 0);
  head.writeUInt32LE(apart?.size ? FORMAT_VERSION : SELF_CONTAINED_VERSION, 4);
  head.writeUInt32LE(header.length, 8);
  header.copy(head, PREFIX_BYTES);
  return [head, ...pieces];
}

export function encodePlainData(value: unknown): Uint8Array {
  return Buffer.concat(encodePlainDataPieces(value));
}

function corrupt(cause: string): FitserveError {
  return new FitserveError('corrupt-data', `stored data is damaged: ${cause}`);
}

export function leavesOutWeights(encoded: Uint8Array): boolean {
  return encoded[4] > SELF_CONTAINED_VERSION;
}

/**
 * The typed arrays of the result are views of `encoded`, unless that starts off an 8-byte boundary. Weights that were
 * left out are put in `apart`, for the caller to set their bytes.
 */
export function decodePlainData<Value = unknown>(encoded: Uint8Array, apart?: Map<string, SharedWeights>): Value {
  const source = encoded.byteOffset % ALIGNMENT ? new Uint8Array(encoded) : encoded;
  const bytes = Buffer.from(source.buffer, source.byteOffset, source.length);
  if (bytes.length < PREFIX_BYTES || bytes.readUInt32LE(0) !== MAGIC) throw corrupt("it is not in fitserve's format");
  const version = bytes.readUInt32LE(4);
  if (version > FORMAT_VERSION) {
    const message = `stored data has format ${version}, and this release reads up to ${FORMAT_VERSION}`;
    throw new FitserveError('failed-precondition', message);
  }
  const headerEnd = PREFIX_BYTES + bytes.readUInt32LE(8);
  const arraysStart = aligned(headerEnd);
  if (arraysStart > bytes.length) throw corrupt('it is cut short');

  const view = (tag: ArrayTag, offset: number, size: number): ArrayBufferView => {
    if (!(offset >= 0 && size >= 0 && arraysStart + offset + size <= bytes.length)) throw corrupt('it is cut short');
    const Type = ARRAY_TYPES[tag];
    const start = bytes.byteOffset + arraysStart + offset;
    return new Type(bytes.buffer as ArrayBuffer, start, size / Type.BYTES_PER_ELEMENT);
  };
  const restore = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map(restore);
    if (!('$' in value)) return mapValues(value, restore);
    const [tag, first, second] = value.$ as [string, unknown, unknown];
    if (tag === 'number') return Number(first);
    if (tag === 'weights') {
      const sha256 = String(first);
      if (!apart || !/^[0-9a-f]{64}$/.test(sha256)) throw corrupt('it refers to weights that it does not hold');
      if (!apart.has(sha256)) apart.set(sha256, { kind: 'shared-weights', sha256, bytes: new Uint8Array() });
      return apart.get(sha256);
    }
    if (tag === 'object') return mapValues(first as object, restore);
    return view(tag as ArrayTag, first as number, second as number);
  };
  try {
    return restore(JSON.parse(bytes.toString('utf8', PREFIX_BYTES, headerEnd))) as Value;
  } catch (error) {
    throw error instanceof FitserveError ? error : corrupt('its header cannot be read');
  }
}
