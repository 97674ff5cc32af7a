import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { FitserveError } from '../../../models/index.js';
import { type CallPolicy, shuttingDown } from '../../api/policy/call-policy.js';
import { statusOf } from '../../api/status.js';
import type { Tls } from '../tls.js';
import { errorBody, sendBody } from './bodies.js';
import { Origins } from './origins.js';
import type { HttpContext, RouteTable } from './route.js';

const TIMEOUTS = {
  /** Longer than the 60 s of common load balancers, so that it is they who close an idle connection. */
  keepAliveTimeout: 75_000,
  headersTimeout: 60_000,
  /** An upload may take any time. */
  requestTimeout: 0,
};
/** TCP's probes find a client that has vanished, and so free its streams. */
const KEEPALIVE_MS = 60_000;

export interface HttpOptions {
  policy: CallPolicy;
  tls?: Tls;
  corsOrigin: string[];
}

export interface HttpServer {
  /** Takes over a connection that nothing has read from yet. */
  accept(socket: Socket): void;
  close(): void;
}

export function createHttpServer(routes: RouteTable, { policy, tls, corsOrigin }: HttpOptions): HttpServer {
  const origins = new Origins(corsOrigin, policy.authorizer.enabled);
  /** The port stays open through a drain, for probes. Only the connections from before it still get a call answered. */
  const late = new WeakSet<object>();
  const context: HttpContext = {
    policy,
    checkCaller({ socket, headers }) {
      if (tls?.mutual && !(socket as TLSSocket).authorized) {
        throw new FitserveError('unauthenticated', 'this server needs a client certificate');
      }
      origins.check(headers);
      if (policy.draining && late.has(socket)) throw shuttingDown();
    },
  };
  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    try {
      response.setHeader('x-content-type-options', 'nosniff');
      if (policy.draining || !routes.isComplete) response.setHeader('connection', 'close');
      if (origins.grant(request, response)) return;
      const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
      const found = routes.find(method, request.url ?? '');
      if (found) return void (await found.route.handle(request, response, found.segments, context));
      // A stranger does not learn which paths exist.
      context.checkCaller(request);
      policy.authorizer.check('predict', request.headers.authorization);
      if (!routes.isComplete) throw new FitserveError('unavailable', 'the server is not ready for calls; call again');
      throw new FitserveError('not-found', `there is no ${method} at this path; /openapi.json lists what there is`);
    } catch (error) {
      const status = statusOf(error, policy.log);
      if (response.headersSent) response.destroy();
      else sendBody(response, errorBody(status, { error: status.details }));
    }
  };
  // Probes and scrapers have no certificate, so one is asked for here and demanded by route.
  const secure = tls && createTlsServer({ ...TIMEOUTS, requestCert: tls.mutual, rejectUnauthorized: false }, serve);
  tls?.follow((options) => secure?.setSecureContext(options));
  const server = secure ?? createServer(TIMEOUTS, serve);
  server.on(secure ? 'secureConnection' : 'connection', (socket: object) => policy.draining && late.add(socket));
  // It never listens itself, and this is when Node starts to time the headers of its connections.
  server.emit('listening');
  const sockets = new Set<Socket>();
  return {
    accept(socket) {
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      server.emit('connection', socket.setNoDelay().setKeepAlive(true, KEEPALIVE_MS));
      if (!secure) socket.resume();
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
