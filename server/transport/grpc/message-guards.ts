// grpc-js reads and unpacks each message before any handler sees it, and has no option for what is needed here, so two
// of its call's methods are replaced.
import { gunzipSync, inflateSync } from 'node:zlib';
import type { ServerInterceptingCallInterface } from '@grpc/grpc-js';
import { FitserveError, invalidInput, limitOf, messageOf } from '../../../models/index.js';

/** A flag and a length. */
const PREFIX_BYTES = 5;
/** The compressed requests of all open calls may unpack to this many of the largest message. */
const MOST_UNPACKED_MESSAGES = 4;
const UNPACKERS = new Map([
  ['gzip', gunzipSync],
  ['deflate', inflateSync],
]);

type Wire = ServerInterceptingCallInterface & { decompressMessage(message: Buffer, encoding: string): unknown };

let unpackedBytes = 0;

function tooLarge(): FitserveError {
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

/** One at a time, since grpc-js would unpack any number side by side, each to a thousand times its size. */
function unpack(unpacker: typeof gunzipSync, packed: Buffer): Buffer {
  const largest = limitOf('max-message-bytes');
  const room = MOST_UNPACKED_MESSAGES * largest - unpackedBytes;
  try {
    return unpacker(packed, { maxOutputLength: Math.max(1, Math.min(largest, room)) });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw room < largest ? tooMany() : tooLarge();
    throw invalidInput('request', `cannot be decompressed: ${messageOf(error)}`);
  }
}

/** Bounds what a call's messages unpack to, and hands each refusal to `fail`. Call the result when the call ends. */
export function guardMessages(call: ServerInterceptingCallInterface, fail: (error: FitserveError) => void): () => void {
  const wire = call as Wire;
  const { sendStatus, decompressMessage } = wire;
  let held = 0;
  const release = (): void => {
    unpackedBytes -= held;
    held = 0;
  };
  wire.decompressMessage = (message, encoding): unknown => {
    const unpacker = UNPACKERS.get(encoding);
    if (!unpacker) return decompressMessage.call(wire, message, encoding);
    release();
    const bytes = unpack(unpacker, message.subarray(PREFIX_BYTES));
    held = bytes.length;
    unpackedBytes += held;
    return bytes;
  };
  wire.sendStatus = (outcome): void => {
    if (outcome instanceof FitserveError) fail(outcome);
    else if (outcome.details.startsWith('Received message larger')) fail(tooLarge());
    else sendStatus.call(wire, outcome);
  };
  return release;
}
