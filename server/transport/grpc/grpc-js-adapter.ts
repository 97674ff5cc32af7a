// Every use of grpc-js beyond its public API. The package is pinned exactly, and grpc-js-adapter.test.ts fails when
// one of these internals changes.
import type { Http2Session, Http2Stream } from 'node:http2';
import {
  Server,
  ServerCredentials,
  ServerInterceptingCall,
  type ServerInterceptingCallInterface,
  type ServerInterceptor,
  type ServerOptions,
} from '@grpc/grpc-js';
import { FitserveError } from '../../../models/index.js';
import { isEncoding, pack, tooLarge, type Unpacked, unpack } from '../compression.js';
import type { Tls } from '../tls.js';

/** A flag and a length. */
const PREFIX_BYTES = 5;
const CONNECTION_WINDOW_BYTES = 16 * 2 ** 20;
const STREAM_WINDOW_BYTES = 2 ** 20;
/** How the status starts that grpc-js sends for a message over its limit. Nothing else tells it apart. */
const TOO_LARGE_DETAILS = 'Received message larger';

/** A call's public face. */
export type Wire = ServerInterceptingCallInterface;

interface Internals extends Wire {
  stream: Http2Stream;
  incomingEncoding: string;
  decompressMessage(message: Buffer, encoding: string): unknown;
  serializeMessage(bytes: Uint8Array): Buffer;
}

/** Gives what to send in place of a reply's bytes. */
export type Packer = (bytes: Uint8Array) => Promise<Uint8Array>;

const widened = new WeakSet<Http2Session>();

export function sessionOf(wire: Wire): Http2Session | undefined {
  return (wire as Internals).stream.session;
}

/**
 * HTTP/2 lets a client send 64 KiB ahead unless told otherwise, which starves both an upload over a long link and a
 * batch of large requests. grpc-js has no server option for it.
 */
function widenWindows(session: Http2Session | undefined): void {
  if (!session || session.destroyed || widened.has(session)) return;
  widened.add(session);
  session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);
  session.settings({ initialWindowSize: STREAM_WINDOW_BYTES });
}

/**
 * A server that hands `onCall` each call to one of `paths` as bytes, before anything of it is read. It does so from an
 * interceptor that never passes the call on, so the handlers that make grpc-js accept the paths are never reached.
 */
export function createRawServer(
  paths: Iterable<string>,
  options: ServerOptions,
  onCall: (path: string, wire: Wire) => void,
): Server {
  const neverStarts = { start(): void {} };
  const intercept: ServerInterceptor = ({ path }, wire) => {
    widenWindows(sessionOf(wire));
    onCall(path, wire);
    return new ServerInterceptingCall(wire, neverStarts);
  };
  const server = new Server({ ...options, interceptors: [intercept] });
  const asIs = (bytes: Buffer): Buffer => bytes;
  for (const path of paths) server.register(path, () => {}, asIs, asIs, 'unary');
  return server;
}

/** grpc-js reads and unpacks each message before any handler sees it. This bounds that, and hands over its refusals. */
export function guardMessages(call: Wire, owner: Unpacked & { refuse(error: FitserveError): void }): void {
  const wire = call as Internals;
  const { sendStatus, decompressMessage } = wire;
  wire.decompressMessage = (message, encoding): unknown =>
    isEncoding(encoding)
      ? unpack(message.subarray(PREFIX_BYTES), encoding, owner)
      : decompressMessage.call(wire, message, encoding);
  wire.sendStatus = (outcome): void => {
    // What `decompressMessage` throws comes here as if it were a status.
    if (outcome instanceof FitserveError) owner.refuse(outcome);
    else if (outcome.details.startsWith(TOO_LARGE_DETAILS)) owner.refuse(tooLarge());
    else sendStatus.call(wire, outcome);
  };
}

/**
 * grpc-js never compresses a reply. This does, but only for a caller that gzips its own requests: nearly all say that
 * they accept gzip, and few want to pay for it.
 */
export function replyPacker(call: Wire): Packer | undefined {
  const wire = call as Internals;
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
    const smaller = await pack(bytes);
    if (smaller) packed.add(smaller);
    return smaller ?? bytes;
  };
}

class ReloadingCredentials extends ServerCredentials {
  constructor(tls: Tls) {
    super({ requestCert: tls.mutual, rejectUnauthorized: tls.mutual });
    tls.follow((options) => this.updateSecureContextOptions(options));
  }

  override _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}

export function credentialsOf(tls: Tls | undefined): ServerCredentials {
  return tls ? new ReloadingCredentials(tls) : ServerCredentials.createInsecure();
}
