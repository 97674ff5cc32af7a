import { setTimeout as sleep } from 'node:timers/promises';
import type { Registry } from 'prom-client';
import { FitserveError } from '../../../models/index.js';
import { loadContract } from '../../../proto/contract.js';
import type { Logger } from '../../telemetry/log.js';
import type { Tracing } from '../../telemetry/tracing.js';
import { checkMessageParts } from '../messages/message-size.js';
import type { Authorizer } from '../security/tokens.js';
import type { Codec, Method, Service } from '../service.js';
import { type CallCounts, CallMetrics, type Protocol } from './call-metrics.js';

export const IDLE_POLL_MS = 5;

/** One method, as one protocol reaches it. */
export interface Endpoint {
  /** Such as `fitserve.v1.JobService/GetJob`. */
  name: string;
  protocol: Protocol;
  method: Method<unknown>;
  counts: CallCounts;
}

export function shuttingDown(): FitserveError {
  return new FitserveError('unavailable', 'the server is shutting down; call again to reach another');
}

/** A method's protobuf codec, which counts a request's parts before it decodes them. */
export function codecOf({ name: service, codecs }: Service, method: string): Codec {
  const { root, definition } = loadContract();
  const codec = codecs?.[method] ?? (definition[service] as Record<string, Codec> | undefined)?.[method];
  if (!codec) throw new Error(`the contract has no method ${service}/${method}`);
  // Other contracts' codecs are left as they are.
  const type = service.startsWith('fitserve.') && root.lookupService(service).methods[method].resolvedRequestType;
  if (!type) return codec;
  return {
    responseSerialize: codec.responseSerialize,
    requestDeserialize(bytes) {
      checkMessageParts(bytes, type);
      return codec.requestDeserialize(bytes);
    },
  };
}

/** What all the calls of one process share, whatever their transport. `ServerCall` applies it to each. */
export class CallPolicy {
  openCalls = 0;
  readonly streams = new Set<{ drain(): void }>();
  draining = false;
  private readonly metrics: CallMetrics;

  constructor(
    readonly authorizer: Authorizer,
    readonly log: Logger,
    registry: Registry,
    readonly tracing?: Tracing,
  ) {
    this.metrics = new CallMetrics(registry, () => this.streams.size);
  }

  endpoint(service: Service, method: string, protocol: Protocol): Endpoint {
    const name = `${service.name}/${method}`;
    const counts = this.metrics.countsOf(name, protocol);
    return { name, protocol, method: service.methods[method] as Method<unknown>, counts };
  }

  /** Refuses new streams, ends open ones, and waits for the other calls until `deadline` at most. */
  async drain(deadline: number): Promise<void> {
    this.draining = true;
    for (const stream of this.streams) stream.drain();
    while (this.openCalls > 0 && Date.now() < deadline) await sleep(IDLE_POLL_MS);
    if (this.openCalls > 0) this.log.warn({ calls: this.openCalls }, 'calls were cut off at the end of the drain time');
  }
}
