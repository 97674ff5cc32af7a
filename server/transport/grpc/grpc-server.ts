import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from '@grpc/grpc-js';
import { limitOf } from '../../../models/index.js';
import { type CallPolicy, codecOf, type Endpoint, IDLE_POLL_MS } from '../../api/policy/call-policy.js';
import type { Codec, Service } from '../../api/service.js';
import type { Tls } from '../tls.js';
import { GrpcCall } from './grpc-call.js';
import { createRawServer, credentialsOf } from './grpc-js-adapter.js';

/** Pings find a client that has vanished, and so free its streams. */
const KEEPALIVE_MS = 60_000;
const MOST_CALLS_A_CONNECTION = 4096;
/** After the last call, how long connections get to close by themselves. */
const LINGER_MS = 500;

export interface GrpcOptions {
  policy: CallPolicy;
  tls?: Tls;
  maxConnectionAgeSeconds?: number;
  drainSeconds: number;
  /** False where models run in this process, since a long run would make a ping time out. */
  keepalive: boolean;
}

export interface GrpcServer {
  /** Takes over a connection that nothing has read from yet. */
  accept(socket: Socket): void;
  /** Sends GOAWAY, and closes the connections once the policy's calls have ended, or at `deadline`. */
  close(deadline: number): Promise<void>;
}

function createServer(
  services: Service[],
  { policy, maxConnectionAgeSeconds: age, drainSeconds, keepalive }: GrpcOptions,
): Server {
  const methods: Record<string, { endpoint: Endpoint; codec: Codec }> = {};
  for (const service of services) {
    for (const name of Object.keys(service.methods)) {
      const endpoint = policy.endpoint(service, name, 'grpc');
      methods[`/${endpoint.name}`] = { endpoint, codec: codecOf(service, name) };
    }
  }
  const options = {
    'grpc.enable_channelz': 0,
    'grpc.max_receive_message_length': limitOf('max-message-bytes'),
    'grpc.max_concurrent_streams': MOST_CALLS_A_CONNECTION,
    ...(keepalive && { 'grpc.keepalive_time_ms': KEEPALIVE_MS }),
    ...(age && { 'grpc.max_connection_age_ms': age * 1000, 'grpc.max_connection_age_grace_ms': drainSeconds * 1000 }),
  };
  return createRawServer(Object.keys(methods), options, (path, wire) => {
    const { endpoint, codec } = methods[path];
    wire.start(new GrpcCall(wire, codec, endpoint, policy));
  });
}

export function createGrpcServer(services: Service[], options: GrpcOptions): GrpcServer {
  const { policy } = options;
  const server = createServer(services, options);
  // The sockets are ours, since grpc-js cannot end its own by force while channelz is off.
  const injector = server.createConnectionInjector(credentialsOf(options.tls));
  const sockets = new Set<Socket>();
  return {
    accept(socket) {
      if (policy.draining) return void socket.destroy();
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      injector.injectConnection(socket.setNoDelay());
    },
    async close(deadline) {
      server.tryShutdown(() => {});
      // A client that was refused mid-upload, or has vanished, would keep its connection for ever.
      let lastBusy = Date.now();
      while (sockets.size > 0 && Date.now() < Math.min(deadline, lastBusy + LINGER_MS)) {
        await sleep(IDLE_POLL_MS);
        if (policy.openCalls > 0) lastBusy = Date.now();
      }
      for (const socket of sockets) socket.destroy();
    },
  };
}
