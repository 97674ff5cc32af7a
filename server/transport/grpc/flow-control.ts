import type { Http2Session, Http2Stream } from 'node:http2';
import type { ServerInterceptingCallInterface } from '@grpc/grpc-js';

const CONNECTION_WINDOW_BYTES = 16 * 2 ** 20;
const STREAM_WINDOW_BYTES = 2 ** 20;

const widened = new WeakSet<Http2Session>();

/**
 * HTTP/2 lets a client send 64 KiB ahead unless told otherwise, which starves both an upload over a long link and a
 * batch of large requests. grpc-js has no server option for it, so the session is reached through the call.
 */
export function widenWindows(call: ServerInterceptingCallInterface): void {
  const session = (call as { stream?: Http2Stream }).stream?.session;
  if (!session || session.destroyed || widened.has(session)) return;
  widened.add(session);
  session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);
  session.settings({ initialWindowSize: STREAM_WINDOW_BYTES });
}
