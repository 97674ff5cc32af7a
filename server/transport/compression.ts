// Compressed requests and replies, on either port.
import { promisify } from 'node:util';
import { constants, gunzipSync, gzip, inflateSync } from 'node:zlib';
import { FitserveError, invalidInput, limitOf, messageOf } from '../../models/index.js';

/** The compressed requests of all open calls may unpack to this many of the largest message. */
const MOST_UNPACKED_MESSAGES = 4;
/** A smaller reply fits one packet as it is. */
const SMALLEST_PACKED_BYTES = 1024;

const UNPACKERS = { gzip: gunzipSync, deflate: inflateSync };
const gzipped = promisify(gzip);

export type Encoding = keyof typeof UNPACKERS;

/** What one call's latest request unpacked to. */
export interface Unpacked {
  unpackedBytes: number;
}

let allUnpackedBytes = 0;

export function isEncoding(name: string): name is Encoding {
  return Object.hasOwn(UNPACKERS, name);
}

export function tooLarge(): FitserveError {
  const rule = `over the limit of ${limitOf('max-message-bytes')} (set by --max-message-bytes)`;
  return new FitserveError('limit-exceeded', `bytes of the request: ${rule}; send it in parts, or upload a data set`);
}

function tooMany(): FitserveError {
  const rule = `${MOST_UNPACKED_MESSAGES} times --max-message-bytes`;
  return new FitserveError(
    'limit-exceeded',
    `the compressed requests under way unpack to over ${rule}; call again later`,
  );
}

/** Call when the call ends. */
export function releaseUnpacked(call: Unpacked): void {
  allUnpackedBytes -= call.unpackedBytes;
  call.unpackedBytes = 0;
}

/** Synchronous, since any number side by side could each grow to a thousand times its size. */
export function unpack(packed: Buffer, encoding: Encoding, call: Unpacked): Buffer {
  releaseUnpacked(call);
  const largest = limitOf('max-message-bytes');
  const room = MOST_UNPACKED_MESSAGES * largest - allUnpackedBytes;
  try {
    const bytes = UNPACKERS[encoding](packed, { maxOutputLength: Math.max(1, Math.min(largest, room)) });
    call.unpackedBytes = bytes.length;
    allUnpackedBytes += bytes.length;
    return bytes;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw room < largest ? tooMany() : tooLarge();
    throw invalidInput('request', `cannot be decompressed: ${messageOf(error)}`);
  }
}

/** Gzips a reply off the event loop. Gives nothing if that would gain nothing. */
export async function pack(bytes: Uint8Array): Promise<Uint8Array | undefined> {
  if (bytes.length < SMALLEST_PACKED_BYTES) return undefined;
  const smaller = await gzipped(bytes, { level: constants.Z_BEST_SPEED });
  return smaller.length < bytes.length ? smaller : undefined;
}
