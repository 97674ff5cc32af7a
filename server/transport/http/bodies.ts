import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { status } from '@grpc/grpc-js';
import { FitserveError, limitOf } from '../../../models/index.js';
import type { Status } from '../../api/status.js';
import { tooLarge } from '../compression.js';

/** As the Connect protocol and Google's APIs map them. Any other is 500. */
const HTTP_STATUSES = new Map([
  [status.CANCELLED, 499],
  [status.INVALID_ARGUMENT, 400],
  [status.FAILED_PRECONDITION, 400],
  [status.UNAUTHENTICATED, 401],
  [status.PERMISSION_DENIED, 403],
  [status.NOT_FOUND, 404],
  [status.ALREADY_EXISTS, 409],
  [status.RESOURCE_EXHAUSTED, 429],
  [status.UNIMPLEMENTED, 501],
  [status.UNAVAILABLE, 503],
  [status.DEADLINE_EXCEEDED, 504],
]);

/** A reply, or one piece of a streamed reply. */
export interface Body {
  type: string;
  content: string | Uint8Array;
  /** 200 by default. */
  httpStatus?: number;
  headers?: OutgoingHttpHeaders;
}

export function jsonBody(value: unknown): Body {
  return { type: 'application/json', content: JSON.stringify(value) };
}

/** Such as `not_found`. */
export function codeName({ code }: Status): string {
  return code === status.CANCELLED ? 'canceled' : status[code].toLowerCase();
}

export function errorBody({ code }: Status, value: object): Body {
  const headers = code === status.UNAUTHENTICATED ? { 'www-authenticate': 'Bearer' } : undefined;
  return { ...jsonBody(value), httpStatus: HTTP_STATUSES.get(code) ?? 500, headers };
}

export function sendHead(response: ServerResponse, { type, httpStatus = 200, headers }: Body, length?: number): void {
  if (length !== undefined) response.setHeader('content-length', length);
  response.writeHead(httpStatus, { 'content-type': type, 'cache-control': 'no-store', ...headers });
}

export function sendBody(response: ServerResponse, body: Body): void {
  sendHead(response, body, Buffer.byteLength(body.content));
  response.end(body.content);
}

/** With no parameters, and in lower case. */
export function mediaType(header = ''): string {
  return header.split(';', 1)[0].trim().toLowerCase();
}

function cutShort(): FitserveError {
  return new FitserveError('cancelled', 'the request ended before its body did');
}

/** The whole body, as it was sent. */
export function readBody(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const limit = limitOf('max-message-bytes');
    if (Number(request.headers['content-length']) > limit) return reject(tooLarge());
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit) chunks.push(chunk);
      else reject(tooLarge());
    });
    request.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
    request.on('error', () => reject(cutShort()));
  });
}

/** The body as it arrives. It throws, and does not end, if the sender goes away. */
export async function* bodyChunks(request: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* request.iterator({ destroyOnReturn: false });
  } catch {
    throw cutShort();
  }
}

/** Many clients read no reply before they have sent all of their request, so the rest of a refused one is dropped. */
export function discardBody(request: IncomingMessage): void {
  if (request.readableEnded) return;
  request.removeAllListeners('readable').removeAllListeners('data');
  request.on('data', () => {}).resume();
}
