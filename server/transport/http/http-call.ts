// One HTTP call's framing. What the bodies hold is the codec's business.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { FitserveError, invalidInput, quote } from '../../../models/index.js';
import type { Endpoint } from '../../api/policy/call-policy.js';
import { ServerCall } from '../../api/policy/server-call.js';
import { type Call, takesStream } from '../../api/service.js';
import type { Status } from '../../api/status.js';
import { isEncoding, pack, releaseUnpacked, unpack } from '../compression.js';
import { type Body, bodyChunks, discardBody, readBody, sendBody, sendHead } from './bodies.js';
import type { HttpContext, HttpRoute } from './route.js';

const TIMEOUT_HEADER = 'connect-timeout-ms';
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** What a codec sees of its call. */
export interface Exchange extends Call {
  readonly query: URLSearchParams;
  /** What stood for a pair of braces in the route's path; empty if it has fewer. */
  segment(index: number): string;
  /** The whole body, decompressed. */
  body(): Promise<Buffer>;
  chunks(): AsyncIterable<Buffer>;
  /** Decompresses by the encoding that this header names. */
  unpacked(bytes: Buffer, header: string): Buffer;
}

export interface HttpCodec<Request = unknown, Reply = never> {
  /** For a method that takes a stream, an async iterable of requests. */
  decode(exchange: Exchange): Request | Promise<Request>;
  encode(reply: Reply, request: Request, exchange: Exchange): Body;
  /** The whole reply, for a failure before anything was sent. */
  encodeError(status: Status, exchange: Exchange): Body;
  /** For a reply in pieces: the last one, whatever the status. */
  encodeEnd?(status: Status, exchange: Exchange): Body;
}

class HttpCall extends ServerCall implements Exchange {
  deadline = Infinity;
  unpackedBytes = 0;
  private input: unknown;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    private readonly segments: string[],
    private readonly codec: HttpCodec,
    endpoint: Endpoint,
    private readonly context: HttpContext,
  ) {
    super(endpoint, context.policy);
  }

  /** One caller opens a connection for each request that it has in flight, so those do not tell callers apart. */
  get connection(): unknown {
    return `${this.request.socket.remoteAddress} ${this.header('authorization')}`;
  }

  get query(): URLSearchParams {
    return new URLSearchParams(/\?(.*)/s.exec(this.request.url ?? '')?.[1]);
  }

  header(name: string): string | undefined {
    return this.request.headers[name]?.toString();
  }

  segment(index: number): string {
    try {
      return decodeURIComponent(this.segments[index] ?? '');
    } catch {
      throw invalidInput('path', `${quote(this.segments[index])} is not percent-encoded UTF-8`);
    }
  }

  async body(): Promise<Buffer> {
    return this.unpacked(await readBody(this.request), 'content-encoding');
  }

  chunks(): AsyncIterable<Buffer> {
    return bodyChunks(this.request);
  }

  unpacked(bytes: Buffer, header: string): Buffer {
    const encoding = this.header(header)?.toLowerCase() ?? 'identity';
    if (encoding === 'identity' || this.cancelled) return bytes;
    if (isEncoding(encoding)) return unpack(bytes, encoding, this);
    throw new FitserveError('unsupported', `${header}: must be gzip or deflate; got ${quote(encoding)}`);
  }

  async run(): Promise<void> {
    const { method } = this.endpoint;
    const { socket } = this.request;
    const close = (): void => {
      socket.off('close', close);
      clearTimeout(this.timer);
      releaseUnpacked(this);
      this.close();
    };
    this.response.on('close', close);
    // A pipelined reply that still waits for its turn is not told when the connection ends.
    if (!this.response.socket) socket.setMaxListeners(0).on('close', close);
    try {
      if (method.access !== 'public') this.context.checkCaller(this.request);
      this.open();
      this.startTimer();
      this.input = await this.codec.decode(this);
      if (this.finished) return;
      this.handle(takesStream(method) ? this.untilStopped(this.input as AsyncIterable<unknown>) : this.input);
    } catch (error) {
      this.fail(error);
    }
  }

  protected sendOnly(reply: unknown): Promise<void> | void {
    if (this.codec.encodeEnd) return this.sendStreamed(reply);
    const body = this.codec.encode(reply as never, this.input, this);
    // As on gRPC, only a caller that gzips its requests is taken to want it.
    if (this.header('content-encoding') !== 'gzip' || !this.header('accept-encoding')?.includes('gzip')) {
      return sendBody(this.response, body);
    }
    return pack(Buffer.from(body.content)).then((content) => {
      const headers = { ...body.headers, 'content-encoding': 'gzip' };
      if (!this.finished) sendBody(this.response, content ? { ...body, content, headers } : body);
    });
  }

  protected sendStreamed(reply: unknown): Promise<void> | void {
    const { response } = this;
    const piece = this.codec.encode(reply as never, this.input, this);
    if (!response.headersSent) sendHead(response, piece);
    if (!response.write(piece.content)) return this.untilRead();
  }

  protected sendStatus(outcome: Status): void {
    const { response, codec } = this;
    discardBody(this.request);
    if (response.writableEnded || response.destroyed) return;
    if (response.headersSent) response.end(codec.encodeEnd?.(outcome, this).content);
    else
      sendBody(response, (outcome.code === 0 && codec.encodeEnd?.(outcome, this)) || codec.encodeError(outcome, this));
  }

  private startTimer(): void {
    const given = this.header(TIMEOUT_HEADER);
    if (given === undefined) return;
    if (!/^\d{1,10}$/.test(given)) throw invalidInput(TIMEOUT_HEADER, `must be a whole number; got ${quote(given)}`);
    const ms = Math.min(Number(given), LONGEST_TIMER_MS);
    this.deadline = Date.now() + ms;
    this.timer = setTimeout(() => this.abort(), ms);
  }

  private async untilRead(): Promise<void> {
    while (this.response.writableNeedDrain && !this.finished) {
      await new Promise<void>((resolve) => {
        this.wakeWriter = resolve;
        this.response.once('drain', resolve);
      });
    }
  }

  /** A client that sends nothing more must not hold up a drain. */
  private async *untilStopped(requests: AsyncIterable<unknown>): AsyncGenerator<unknown> {
    const iterator = requests[Symbol.asyncIterator]();
    while (!this.stopReason) {
      const next = await new Promise<IteratorResult<unknown>>((resolve, reject) => {
        this.wakeReader = (): void => reject(this.stopReason);
        iterator.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
    throw this.stopReason;
  }
}

/** A route to a method, under the same policy as its gRPC calls. */
export function callRoute<Request, Reply>(
  method: HttpRoute['method'],
  path: string,
  endpoint: Endpoint,
  codec: HttpCodec<Request, Reply>,
): HttpRoute {
  return {
    method,
    path,
    handle: (request, response, segments, context) =>
      new HttpCall(request, response, segments, codec as HttpCodec, endpoint, context).run(),
  };
}
