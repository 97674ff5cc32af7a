// One gRPC call's framing. It drives grpc-js's call interface directly: that spares each call a Node stream, refuses a
// caller before reading its request, and lets many replies share one write to the socket.
import type { Metadata } from '@grpc/grpc-js';
import { FitserveError, invalidInput } from '../../../models/index.js';
import { MARKED_END_HEADER } from '../../../proto/contract.js';
import type { CallPolicy, Endpoint } from '../../api/policy/call-policy.js';
import { ServerCall } from '../../api/policy/server-call.js';
import { type Codec, decodeRequest, takesStream } from '../../api/service.js';
import type { Status } from '../../api/status.js';
import { releaseUnpacked } from '../compression.js';
import { guardMessages, type Packer, replyPacker, sessionOf, type Wire } from './grpc-js-adapter.js';

/** A stream's handler is not pulled while this much waits for the client to read it. */
const MOST_UNSENT_BYTES = 256 * 1024;
/** What a message costs beyond its bytes, so that empty ones count too. */
const MESSAGE_OVERHEAD_BYTES = 256;
const ignore = (): void => {};

export class GrpcCall extends ServerCall {
  unpackedBytes = 0;
  private metadata?: Metadata;
  private received?: Buffer;
  private halfClosed = false;
  private unsentBytes = 0;
  private readonly pack?: Packer;

  constructor(
    private readonly wire: Wire,
    private readonly codec: Codec,
    endpoint: Endpoint,
    policy: CallPolicy,
  ) {
    super(endpoint, policy);
    guardMessages(wire, this);
    this.pack = replyPacker(wire);
  }

  get deadline(): number {
    return Number(this.wire.getDeadline());
  }

  get connection(): unknown {
    return sessionOf(this.wire);
  }

  header(name: string): string | undefined {
    return this.metadata?.get(name)[0]?.toString();
  }

  refuse(error: FitserveError): void {
    this.fail(error);
  }

  onReceiveMetadata(metadata: Metadata): void {
    this.metadata = metadata;
    try {
      this.open();
      if (takesStream(this.endpoint.method)) this.handle(this.requests());
      else this.wire.startRead();
    } catch (error) {
      this.fail(error);
    }
  }

  onReceiveMessage(bytes: Buffer): void {
    if (this.received) this.fail(invalidInput('request', 'this method takes one message, and got more'));
    this.received = bytes;
    if (takesStream(this.endpoint.method)) this.wakeReader();
    else this.wire.startRead();
  }

  onReceiveHalfClose(): void {
    this.halfClosed = true;
    this.wakeReader();
    if (this.finished || takesStream(this.endpoint.method)) return;
    try {
      this.handle(this.takeRequest());
    } catch (error) {
      this.fail(error);
    }
  }

  /** grpc-js calls this at the end of every call, whether or not it was cancelled. */
  onCancel(): void {
    releaseUnpacked(this);
    this.close();
  }

  protected sendOnly(reply: unknown): Promise<void> | void {
    const bytes = this.codec.responseSerialize(reply as never);
    if (!this.pack) return this.wire.sendMessage(bytes, ignore);
    return this.pack(bytes).then((packed) => {
      if (!this.finished) this.wire.sendMessage(packed, ignore);
    });
  }

  protected sendStreamed(reply: unknown): Promise<void> | void {
    const bytes = this.codec.responseSerialize(reply as never);
    return this.pack ? this.pack(bytes).then((packed) => this.write(packed)) : this.write(bytes);
  }

  protected sendStatus(outcome: Status): void {
    this.wire.sendStatus(outcome);
  }

  private write(bytes: Uint8Array): Promise<void> | void {
    if (this.finished) return;
    const size = bytes.length + MESSAGE_OVERHEAD_BYTES;
    this.unsentBytes += size;
    this.wire.sendMessage(bytes, () => {
      this.unsentBytes -= size;
      this.wakeWriter();
    });
    if (this.unsentBytes > MOST_UNSENT_BYTES) return this.untilRead();
  }

  private async untilRead(): Promise<void> {
    while (this.unsentBytes > MOST_UNSENT_BYTES && !this.finished) {
      await new Promise<void>((resolve) => (this.wakeWriter = resolve));
    }
  }

  private takeRequest(): unknown {
    const bytes = this.received;
    this.received = undefined;
    if (!bytes) throw invalidInput('request', 'this method takes one message, and got none');
    return decodeRequest(this.codec, bytes);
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
}
