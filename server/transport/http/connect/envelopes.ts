// The messages of a Connect stream: each has a byte of flags and a 32-bit length before it.
import { invalidInput, limitOf } from '../../../../models/index.js';
import { tooLarge } from '../../compression.js';
import type { Exchange } from '../http-call.js';

const PREFIX_BYTES = 5;
const COMPRESSED = 1;
export const END_OF_STREAM = 2;

export function envelope(content: string | Uint8Array, flags = 0): Buffer {
  const bytes = Buffer.concat([
    Buffer.alloc(PREFIX_BYTES),
    typeof content === 'string' ? Buffer.from(content) : content,
  ]);
  bytes[0] = flags;
  bytes.writeUInt32BE(bytes.length - PREFIX_BYTES, 1);
  return bytes;
}

export async function* readEnvelopes(exchange: Exchange): AsyncGenerator<Buffer> {
  let chunks: Buffer[] = [];
  let size = 0;
  let needed = PREFIX_BYTES;
  for await (const chunk of exchange.chunks()) {
    chunks.push(chunk);
    size += chunk.length;
    while (size >= needed) {
      const bytes = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
      const [flags, length] = [bytes[0], bytes.readUInt32BE(1)];
      if (flags > COMPRESSED) throw invalidInput('request', 'is not a stream of Connect envelopes');
      if (length > limitOf('max-message-bytes')) throw tooLarge();
      chunks = [bytes];
      needed = PREFIX_BYTES + length;
      if (size < needed) break;
      const message = bytes.subarray(PREFIX_BYTES, needed);
      chunks = [bytes.subarray(needed)];
      size -= needed;
      needed = PREFIX_BYTES;
      yield flags === COMPRESSED ? exchange.unpacked(message, 'connect-content-encoding') : message;
    }
  }
  if (size > 0) throw invalidInput('request', 'ends in the middle of a message');
}
