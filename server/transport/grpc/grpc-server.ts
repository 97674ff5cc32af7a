import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server, ServerInterceptingCall, type ServerInterceptor, status } from '@grpc/grpc-js';
import type { Registry } from 'prom-client';
import { limitOf } from '../../../models/index.js';
import { loadContract } from '../../../proto/contract.js';
import { checkMessageParts } from '../../api/messages/message-size.js';
import type { Codec, Method, Service } from '../../api/service.js';
import { Histogram, registerReadings, SECONDS_BUCKETS } from '../../telemetry/readings.js';
import { grpcCredentials, type Tls } from '../tls.js';
import { widenWindows } from './flow-control.js';
import { type CallHost, type Endpoint, GrpcCall } from './grpc-call.js';

const STATUS_COUNT = 17;
/** Pings find a client that has vanished, and so free its streams. */
const KEEPALIVE_MS = 60_000;
const MOST_CALLS_A_CONNECTION = 4096;
/** After the last call, how long connections get to close by themselves. */
const LINGER_MS = 500;
const IDLE_POLL_MS = 5;

export interface GrpcOptions extends Pick<CallHost, 'authorizer' | 'log' | 'tracing'> {
  tls?: Tls;
  metrics: Registry;
  maxConnectionAgeSeconds?: number;
  drainSeconds: number;
}

export interface GrpcServer {
  /** Takes over a connection that nothing has read from yet. */
  accept(socket: Socket): void;
  /** Refuses new calls, ends open streams, and waits for the other calls until `deadline` at most. */
  close(deadline: number): Promise<void>;
}

/** Other contracts' codecs are left as they are. */
function counting(codec: Codec, service: string, method: string): Codec {
  const type =
    service.startsWith('fitserve.') && loadContract().root.lookupService(service).methods[method].resolvedRequestType;
  if (!type) return codec;
  return {
    responseSerialize: codec.responseSerialize,
    requestDeserialize(bytes) {
      checkMessageParts(bytes, type);
      return codec.requestDeserialize(bytes);
    },
  };
}

function endpointsOf({ name: service, methods, codecs }: Service): Endpoint[] {
  const contract = loadContract().definition[service] as Record<string, Codec> | undefined;
  return Object.entries(methods).map(([name, method]) => {
    const codec = codecs?.[name] ?? contract?.[name];
    if (!codec) throw new Error(`the contract has no method ${service}/${name}`);
    const counters = { calls: new Float64Array(STATUS_COUNT), seconds: new Histogram(SECONDS_BUCKETS) };
    return {
      name: `${service}/${name}`,
      method: method as Method<unknown>,
      codec: counting(codec, service, name),
      ...counters,
    };
  });
}

function registerCallMetrics(metrics: Registry, endpoints: Endpoint[], host: CallHost): void {
  const labelsOf = ({ name }: Endpoint): Record<string, string> => {
    const [service, method] = name.split('/');
    return { service, method };
  };
  const used = (): Endpoint[] => endpoints.filter(({ seconds }) => seconds.count > 0);
  registerReadings(metrics, { name: 'fitserve_grpc_calls_total', help: 'Finished calls.', type: 'counter' }, () =>
    endpoints.flatMap((endpoint) =>
      [...endpoint.calls.entries()]
        .filter(([code, count]) => count > 0 || code === status.OK)
        .map(([code, count]) => [{ ...labelsOf(endpoint), status: status[code] }, count] as const),
    ),
  );
  registerReadings(
    metrics,
    { name: 'fitserve_grpc_call_seconds', help: 'Time from the start of a call to its status.', type: 'histogram' },
    () => used().map((endpoint) => [labelsOf(endpoint), endpoint.seconds]),
  );
  registerReadings(
    metrics,
    { name: 'fitserve_grpc_open_streams', help: 'Open streaming calls.', type: 'gauge' },
    () => [[{}, host.streams.size]],
  );
}

function createServer(endpoints: Endpoint[], host: CallHost, options: GrpcOptions): Server {
  const byPath = new Map(endpoints.map((endpoint) => [`/${endpoint.name}`, endpoint]));
  const neverStarts = { start(): void {} };
  // The interceptor answers each call itself, so the handlers registered below are never reached.
  const answer: ServerInterceptor = ({ path }, wire) => {
    widenWindows(wire);
    wire.start(new GrpcCall(wire, byPath.get(path) as Endpoint, host));
    return new ServerInterceptingCall(wire, neverStarts);
  };
  const age = options.maxConnectionAgeSeconds;
  const server = new Server({
    interceptors: [answer],
    'grpc.enable_channelz': 0,
    'grpc.max_receive_message_length': limitOf('max-message-bytes'),
    'grpc.max_concurrent_streams': MOST_CALLS_A_CONNECTION,
    'grpc.keepalive_time_ms': KEEPALIVE_MS,
    ...(age && {
      'grpc.max_connection_age_ms': age * 1000,
      'grpc.max_connection_age_grace_ms': options.drainSeconds * 1000,
    }),
  });
  const asIs = (bytes: Buffer): Buffer => bytes;
  for (const path of byPath.keys()) server.register(path, () => {}, asIs, asIs, 'unary');
  return server;
}

export function createGrpcServer(services: Service[], options: GrpcOptions): GrpcServer {
  const { authorizer, log, tracing } = options;
  const host: CallHost = { authorizer, log, tracing, openCalls: 0, streams: new Set(), draining: false };
  const endpoints = services.flatMap(endpointsOf);
  registerCallMetrics(options.metrics, endpoints, host);
  const server = createServer(endpoints, host, options);
  // The sockets are ours, since grpc-js cannot end its own by force while channelz is off.
  const injector = server.createConnectionInjector(grpcCredentials(options.tls));
  const sockets = new Set<Socket>();
  return {
    accept(socket) {
      if (host.draining) return void socket.destroy();
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      injector.injectConnection(socket.setNoDelay());
    },
    async close(deadline) {
      host.draining = true;
      server.tryShutdown(() => {});
      for (const stream of host.streams) stream.drain();
      // A client that was refused mid-upload, or has vanished, would keep its connection for ever.
      let lastBusy = Date.now();
      while (sockets.size > 0 && Date.now() < Math.min(deadline, lastBusy + LINGER_MS)) {
        await sleep(IDLE_POLL_MS);
        if (host.openCalls > 0) lastBusy = Date.now();
      }
      if (host.openCalls > 0) log.warn({ calls: host.openCalls }, 'calls were cut off at the end of the drain time');
      for (const socket of sockets) socket.destroy();
    },
  };
}
