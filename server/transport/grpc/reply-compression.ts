// grpc-js never compresses a reply, so the two methods of its call that write the headers and each frame are wrapped.
import { promisify } from 'node:util';
import { constants, gzip } from 'node:zlib';
import type { ServerInterceptingCallInterface } from '@grpc/grpc-js';

/** A smaller message fits one packet as it is. */
const SMALLEST_PACKED_BYTES = 1024;

type Wire = ServerInterceptingCallInterface & { incomingEncoding: string; serializeMessage(bytes: Uint8Array): Buffer };

/** Gives what to send in place of a reply's bytes. It works off the event loop. */
export type Packer = (bytes: Uint8Array) => Promise<Uint8Array>;

const gzipped = promisify(gzip);

/** Only for a caller that gzips its own requests: nearly all say that they accept gzip, and few want to pay for it. */
export function replyPacker(call: ServerInterceptingCallInterface): Packer | undefined {
  const wire = call as Wire;
  if (wire.incomingEncoding !== 'gzip') return undefined;
  const { sendMetadata, serializeMessage } = wire;
  const packed = new WeakSet<Uint8Array>();
  wire.sendMetadata = (metadata): void => {
    metadata.set('grpc-encoding', 'gzip');
    sendMetadata.call(wire, metadata);
  };
  wire.serializeMessage = (bytes): Buffer => {
    const frame = serializeMessage.call(wire, bytes);
    frame[0] = Number(packed.has(bytes));
    return frame;
  };
  return async (bytes) => {
    if (bytes.length < SMALLEST_PACKED_BYTES) return bytes;
    const smaller = await gzipped(bytes, { level: constants.Z_BEST_SPEED });
    if (smaller.length >= bytes.length) return bytes;
    packed.add(smaller);
    return smaller;
  };
}
