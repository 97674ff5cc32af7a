// Runs one gRPC call through its handler. It drives grpc-js's call interface directly: that spares each call a Node
// stream, refuses a caller before reading its request, and lets many replies share one write to the socket.
import { type Metadata, type ServerInterceptingCallInterface, status } from '@grpc/grpc-js';
import { checkLimit, FitserveError, invalidInput, messageOf } from '../../../models/index.js';
import { MARKED_END_HEADER } from '../../../proto/contract.js';
import type { Authorizer } from '../../api/security/tokens.js';
import type { Call, Codec, Method } from '../../api/service.js';
import { type Status, statusOf } from '../../api/status.js';
import type { Logger } from '../../telemetry/log.js';
import type { Histogram } from '../../telemetry/readings.js';
import type { Tracing } from '../../telemetry/tracing.js';
import { guardMessages } from './message-guards.js';
import { type Packer, replyPacker } from './reply-compression.js';

/** A stream's handler is not pulled while this much waits for the client to read it. */
const MOST_UNSENT_BYTES = 256 * 1024;
/** What a message costs beyond its bytes, so that empty ones count too. */
const MESSAGE_OVERHEAD_BYTES = 256;
const OK: Status = { code: status.OK, details: '' };
const ignore = (): void => {};

export interface Endpoint {
  /** Such as `fitserve.v1.JobService/GetJob`. */
  name: string;
  method: Method<unknown>;
  codec: Codec;
  /** By status code. */
  calls: Float64Array;
  seconds: Histogram;
}

/** What the calls of one server share. */
export interface CallHost {
  authorizer: Authorizer;
  log: Logger;
  tracing?: Tracing;
  openCalls: number;
  streams: Set<GrpcCall>;
  draining: boolean;
}

function shuttingDown(): FitserveError {
  return new FitserveError('unavailable', 'the server is shutting down; call again to reach another');
}

export class GrpcCall implements Call {
  cancelled = false;
  trace: ReturnType<Tracing['startCall']>;
  private readonly startTime = performance.now();
  private metadata?: Metadata;
  private controller?: AbortController;
  /** Why the handler should stop. */
  private stopReason?: FitserveError;
  private finished = false;
  private received?: Buffer;
  private halfClosed = false;
  private unsentBytes = 0;
  private wakeReader = ignore;
  private wakeWriter = ignore;
  private readonly releaseMessages: () => void;
  private readonly pack?: Packer;

  constructor(
    private readonly wire: ServerInterceptingCallInterface,
    private readonly endpoint: Endpoint,
    private readonly host: CallHost,
  ) {
    this.releaseMessages = guardMessages(wire, (error) => this.fail(error));
    this.pack = replyPacker(wire);
  }

  get deadline(): number {
    return Number(this.wire.getDeadline());
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.stopReason) this.controller.abort(this.stopReason);
    return this.controller.signal;
  }

  header(name: string): string | undefined {
    return this.metadata?.get(name)[0]?.toString();
  }

  /** Ends a stream that could go on for ever. An upload is left to finish. */
  drain(): void {
    if (this.endpoint.method.kind !== 'client-stream') this.stop(shuttingDown());
  }

  onReceiveMetadata(metadata: Metadata): void {
    const { host, endpoint } = this;
    const { method } = endpoint;
    this.metadata = metadata;
    host.openCalls++;
    if (method.access !== 'public') this.trace = host.tracing?.startCall(endpoint.name, this);
    try {
      if (host.authorizer.enabled) host.authorizer.check(method.access, this.header('authorization'));
      if (method.kind !== 'unary') {
        if (host.draining) throw shuttingDown();
        checkLimit('max-open-streams', host.streams.size + 1, 'open streams');
        host.streams.add(this);
      }
      if (method.kind === 'client-stream') this.answer(method.handle(this.requests(), this));
      else if (method.kind === 'bidirectional') void this.stream(method.handle(this.requests(), this));
      else this.wire.startRead();
    } catch (error) {
      this.fail(error);
    }
  }

  onReceiveMessage(bytes: Buffer): void {
    const { kind } = this.endpoint.method;
    if (this.received) this.fail(invalidInput('request', 'this method takes one message, and got more'));
    this.received = bytes;
    if (kind === 'unary' || kind === 'server-stream') this.wire.startRead();
    else this.wakeReader();
  }

  onReceiveHalfClose(): void {
    const { method } = this.endpoint;
    this.halfClosed = true;
    this.wakeReader();
    if (this.finished) return;
    try {
      if (method.kind === 'unary') this.answer(method.handle(this.takeRequest(), this));
      else if (method.kind === 'server-stream') void this.stream(method.handle(this.takeRequest(), this));
    } catch (error) {
      this.fail(error);
    }
  }

  /** grpc-js calls this at the end of every call, whether or not it was cancelled. */
  onCancel(): void {
    this.cancelled = true;
    this.releaseMessages();
    if (!this.metadata) return;
    this.host.openCalls--;
    if (this.endpoint.method.kind !== 'unary') this.host.streams.delete(this);
    else if (this.finished) return;
    // A client's own timer may fire a moment before ours.
    const late = Date.now() + 5 >= this.deadline;
    const reason = late
      ? new FitserveError('deadline-exceeded', 'the deadline has passed')
      : new FitserveError('cancelled', 'the call has ended');
    this.fail(reason);
    this.stop(reason);
  }

  private stop(reason: FitserveError): void {
    this.stopReason ??= reason;
    this.controller?.abort(this.stopReason);
    this.wakeReader();
    this.wakeWriter();
  }

  private takeRequest(): unknown {
    const bytes = this.received;
    this.received = undefined;
    if (!bytes) throw invalidInput('request', 'this method takes one message, and got none');
    try {
      return this.endpoint.codec.requestDeserialize(bytes);
    } catch (error) {
      if (error instanceof FitserveError) throw error;
      throw invalidInput('request', `is not a message of this method: ${messageOf(error)}`);
    }
  }

  private async *requests(): AsyncGenerator<unknown> {
    const marksEnd = this.header(MARKED_END_HEADER) !== undefined;
    let atMark = false;
    while (!this.stopReason) {
      if (!this.halfClosed) this.wire.startRead();
      if (!this.received && !this.halfClosed) await new Promise<void>((resolve) => (this.wakeReader = resolve));
      if (this.stopReason) break;
      if (!this.received) {
        if (marksEnd && !atMark) throw new FitserveError('cancelled', 'the upload ended before its last message');
        return;
      }
      atMark = marksEnd && this.received.length === 0;
      const request = this.takeRequest();
      if (!atMark) yield request;
    }
    throw this.stopReason;
  }

  private answer(reply: unknown): void {
    if (reply instanceof Promise) {
      reply.then(
        (value) => this.answer(value),
        (error) => this.fail(error),
      );
    } else if (!this.finished) {
      try {
        const bytes = this.endpoint.codec.responseSerialize(reply as never);
        if (!this.pack) this.sendLast(bytes);
        else {
          this.pack(bytes)
            .then((packed) => this.sendLast(packed))
            .catch((error) => this.fail(error));
        }
      } catch (error) {
        this.fail(error);
      }
    }
  }

  private sendLast(bytes: Uint8Array): void {
    if (this.finished) return;
    this.wire.sendMessage(bytes, ignore);
    this.finish(OK);
  }

  private async stream(replies: AsyncIterable<unknown>): Promise<void> {
    try {
      for await (const reply of replies) {
        const plain = this.endpoint.codec.responseSerialize(reply as never);
        const bytes = this.pack ? await this.pack(plain) : plain;
        if (this.finished) return;
        const size = bytes.length + MESSAGE_OVERHEAD_BYTES;
        this.unsentBytes += size;
        this.wire.sendMessage(bytes, () => {
          this.unsentBytes -= size;
          this.wakeWriter();
        });
        while (this.unsentBytes > MOST_UNSENT_BYTES && !this.finished) {
          await new Promise<void>((resolve) => (this.wakeWriter = resolve));
        }
        if (this.finished) return;
      }
      // A handler that watches the signal may have ended early, and OK would say that there is no more.
      if (this.stopReason && this.controller) throw this.stopReason;
      this.finish(OK);
    } catch (error) {
      this.fail(this.stopReason ?? error);
    }
  }

  private fail(error: unknown): void {
    if (!this.finished) this.finish(statusOf(error, this.host.log));
  }

  private finish(outcome: Status): void {
    if (this.finished) return;
    this.finished = true;
    this.wire.sendStatus(outcome);
    this.endpoint.calls[outcome.code]++;
    this.endpoint.seconds.observe((performance.now() - this.startTime) / 1000);
    this.trace?.end(outcome);
    if (outcome !== OK) this.host.log.debug({ method: this.endpoint.name, ...outcome }, 'call failed');
  }
}
