// The life of one call: its role, the limits, metrics, its trace, and draining. A transport extends this class with
// its framing, which spares the hot path a second object for each call.
import { status } from '@grpc/grpc-js';
import { checkLimit, FitserveError } from '../../../models/index.js';
import type { Tracing } from '../../telemetry/tracing.js';
import type { Call } from '../service.js';
import { type Status, statusOf } from '../status.js';
import { type CallPolicy, type Endpoint, shuttingDown } from './call-policy.js';

const OK: Status = { code: status.OK, details: '' };
/** A client's own timer may fire this long before ours. */
const TIMER_SLACK_MS = 5;
const ignore = (): void => {};

export abstract class ServerCall implements Call {
  cancelled = false;
  trace: ReturnType<Tracing['startCall']>;
  /** Why the handler should stop. */
  protected stopReason?: FitserveError;
  protected finished = false;
  /** Set by a transport that waits for its client. Both are called when the handler should stop. */
  protected wakeReader = ignore;
  protected wakeWriter = ignore;
  private readonly startTime = performance.now();
  private controller?: AbortController;
  private isOpen = false;

  constructor(
    protected readonly endpoint: Endpoint,
    private readonly policy: CallPolicy,
  ) {}

  abstract readonly deadline: number;
  abstract readonly connection: unknown;
  abstract header(name: string): string | undefined;
  /** Sends the only reply. Like `sendStreamed`, it returns a promise only if there is something to wait for. */
  protected abstract sendOnly(reply: unknown): Promise<void> | void;
  /** The handler is not pulled again until this is done. */
  protected abstract sendStreamed(reply: unknown): Promise<void> | void;
  protected abstract sendStatus(outcome: Status): void;

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.stopReason) this.controller.abort(this.stopReason);
    return this.controller.signal;
  }

  /** Ends a stream that could go on for ever. An upload is left to finish. */
  drain(): void {
    if (this.endpoint.method.kind !== 'client-stream') this.stop(shuttingDown());
  }

  /** Call once the headers are in, and before the request is read. It throws to refuse the call. */
  protected open(): void {
    const { policy, endpoint } = this;
    const { access, kind } = endpoint.method;
    this.isOpen = true;
    policy.openCalls++;
    if (access !== 'public') this.trace = policy.tracing?.startCall(endpoint, this);
    if (policy.authorizer.enabled) policy.authorizer.check(access, this.header('authorization'));
    if (kind === 'unary') return;
    if (policy.draining) throw shuttingDown();
    checkLimit('max-open-streams', policy.streams.size + 1, 'open streams');
    policy.streams.add(this);
  }

  /** Runs the handler on the request, or on the requests of a stream. It may throw. */
  protected handle(input: unknown): void {
    const { method } = this.endpoint;
    const output = method.handle(input as never, this);
    if (method.kind === 'unary' || method.kind === 'client-stream') this.answer(output);
    else void this.stream(output as AsyncIterable<unknown>);
  }

  /** Call when the transport is done with the call, however it ended. */
  protected close(): void {
    this.cancelled = true;
    if (!this.isOpen) return;
    this.isOpen = false;
    this.policy.openCalls--;
    if (this.endpoint.method.kind !== 'unary') this.policy.streams.delete(this);
    else if (this.finished) return;
    this.abort();
  }

  /** Ends the call for its deadline, or because its caller has gone. */
  protected abort(): void {
    const reason =
      Date.now() + TIMER_SLACK_MS >= this.deadline
        ? new FitserveError('deadline-exceeded', 'the deadline has passed')
        : new FitserveError('cancelled', 'the call has ended');
    this.fail(reason);
    this.stop(reason);
  }

  protected fail(error: unknown): void {
    if (!this.finished) this.finish(statusOf(error, this.policy.log));
  }

  private stop(reason: FitserveError): void {
    this.stopReason ??= reason;
    this.controller?.abort(this.stopReason);
    this.wakeReader();
    this.wakeWriter();
  }

  private answer(reply: unknown): void {
    if (reply instanceof Promise) {
      reply.then(
        (value) => this.answer(value),
        (error) => this.fail(error),
      );
    } else if (!this.finished) {
      try {
        const sending = this.sendOnly(reply);
        if (!sending) this.finish(OK);
        else sending.then(() => this.finish(OK)).catch((error) => this.fail(error));
      } catch (error) {
        this.fail(error);
      }
    }
  }

  private async stream(replies: AsyncIterable<unknown>): Promise<void> {
    const { method, counts } = this.endpoint;
    try {
      for await (const reply of replies) {
        if (this.finished) return;
        if (method.codeOfReply) counts.calls[method.codeOfReply(reply)]++;
        const sending = this.sendStreamed(reply);
        if (sending) await sending;
        if (this.finished) return;
      }
      // A handler that watches the signal may have ended early, and OK would say that there is no more.
      if (this.stopReason && this.controller) throw this.stopReason;
      this.finish(OK);
    } catch (error) {
      this.fail(this.stopReason ?? error);
    }
  }

  private finish(outcome: Status): void {
    if (this.finished) return;
    const { name, counts } = this.endpoint;
    this.finished = true;
    this.sendStatus(outcome);
    counts.calls[outcome.code]++;
    counts.seconds.observe((performance.now() - this.startTime) / 1000);
    this.trace?.end(outcome);
    if (outcome !== OK) this.policy.log.debug({ method: name, ...outcome }, 'call failed');
  }
}
