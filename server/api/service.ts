// How a service is declared. Nothing here knows the transport.
import { FitserveError, invalidInput, messageOf } from '../../models/index.js';
import type { CallTrace } from '../telemetry/call-trace.js';
import type { Access } from './security/roles.js';

export interface Call {
  /**
   * Aborts when the caller goes away or its deadline passes, and for a server stream also when the server starts to
   * drain. The reason is a FitserveError. It is made on first use, so a hot path should read `cancelled` instead.
   */
  readonly signal: AbortSignal;
  readonly cancelled: boolean;
  /** On the clock of `Date.now()`; Infinity when the caller set none. */
  readonly deadline: number;
  /** The same for the calls of one caller. Under load, callers get equal turns. */
  readonly connection: unknown;
  /** Set when this call is being traced. */
  readonly trace?: CallTrace;
  header(name: string): string | undefined;
}

type Handle<Input, Output> = (input: Input, call: Call) => Output;

/**
 * Handlers throw FitserveErrors. A stream is pulled only as fast as its reader reads, and is ended with `return()`
 * when the reader goes away.
 */
export type Method<Request = never, Reply = unknown> = {
  access: Access;
  /** For a stream that answers each request, with a result or a failure. Each then counts as a call in the metrics. */
  codeOfReply?(reply: Reply): number;
} & (
  | { kind: 'unary'; handle: Handle<Request, Reply | Promise<Reply>> }
  | { kind: 'server-stream'; handle: Handle<Request, AsyncIterable<Reply>> }
  | { kind: 'client-stream'; handle: Handle<AsyncIterable<Request>, Promise<Reply>> }
  | { kind: 'bidirectional'; handle: Handle<AsyncIterable<Request>, AsyncIterable<Reply>> }
);

/** Turns one method's messages from and into bytes. */
export interface Codec {
  requestDeserialize(bytes: Buffer): unknown;
  responseSerialize(reply: never): Uint8Array;
}

export interface Service {
  /** In full, such as `fitserve.v1.JobService`. */
  name: string;
  /** By their names in the contract. A method that is not here has no role, and is refused. */
  methods: Record<string, Method>;
  /** For methods outside fitserve.v1, and for those that need a quicker codec than the contract's general one. */
  codecs?: Record<string, Codec>;
}

export function takesStream({ kind }: Method): boolean {
  return kind === 'client-stream' || kind === 'bidirectional';
}

export function decodeRequest(codec: Codec, bytes: Buffer): unknown {
  try {
    return codec.requestDeserialize(bytes);
  } catch (error) {
    if (error instanceof FitserveError) throw error;
    throw invalidInput('request', `is not a message of this method: ${messageOf(error)}`);
  }
}

export function unary<Request, Reply>(
  access: Access,
  handle: Handle<Request, Reply | Promise<Reply>>,
): Method<Request, Reply> {
  return { kind: 'unary', access, handle };
}

export function serverStream<Request, Reply>(
  access: Access,
  handle: Handle<Request, AsyncIterable<Reply>>,
): Method<Request, Reply> {
  return { kind: 'server-stream', access, handle };
}

export function clientStream<Request, Reply>(
  access: Access,
  handle: Handle<AsyncIterable<Request>, Promise<Reply>>,
): Method<Request, Reply> {
  return { kind: 'client-stream', access, handle };
}

export function bidirectional<Request, Reply>(
  access: Access,
  handle: Handle<AsyncIterable<Request>, AsyncIterable<Reply>>,
  codeOfReply?: (reply: Reply) => number,
): Method<Request, Reply> {
  return { kind: 'bidirectional', access, handle, codeOfReply };
}
