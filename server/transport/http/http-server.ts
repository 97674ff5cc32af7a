import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { TLSSocket } from 'node:tls';
import { status } from '@grpc/grpc-js';
import { FitserveError } from '../../../models/index.js';
import type { Access } from '../../api/security/roles.js';
import type { Authorizer } from '../../api/security/tokens.js';
import { statusOf } from '../../api/status.js';
import type { Logger } from '../../telemetry/log.js';
import { listen } from '../address.js';
import type { Tls } from '../tls.js';

const HTTP_STATUSES = new Map([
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

export interface HttpRoute {
  method: 'GET' | 'POST';
  path: string;
  access: Access;
  /** May throw a FitserveError, which becomes the matching HTTP status. */
  handle(request: IncomingMessage, response: ServerResponse): void | Promise<void>;
}

export interface HttpOptions {
  host: string;
  port: number;
  authorizer: Authorizer;
  tls?: Tls;
  log: Logger;
}

export interface HttpServer {
  port: number;
  close(): Promise<void>;
}

export function sendText(response: ServerResponse, code: number, text: string): void {
  response.writeHead(code, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

function admittedRoute(routes: HttpRoute[], request: IncomingMessage, { authorizer, tls }: HttpOptions): HttpRoute {
  const [path] = (request.url ?? '').split('?');
  const method = request.method === 'HEAD' ? 'GET' : request.method;
  const route = routes.find((candidate) => candidate.path === path && candidate.method === method);
  // A stranger does not learn which paths exist.
  const access = route?.access ?? 'predict';
  if (access !== 'public' && tls?.mutual && !(request.socket as TLSSocket).authorized) {
    throw new FitserveError('unauthenticated', 'this server needs a client certificate');
  }
  authorizer.check(access, request.headers.authorization);
  if (route) return route;
  throw new FitserveError('not-found', 'there is nothing at this path');
}

export async function startHttpServer(routes: HttpRoute[], options: HttpOptions): Promise<HttpServer> {
  const { host, port, tls, log } = options;
  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    response.setHeader('x-content-type-options', 'nosniff');
    try {
      await admittedRoute(routes, request, options).handle(request, response);
    } catch (error) {
      const { code, details } = statusOf(error, log);
      if (response.headersSent) return void response.destroy();
      if (code === status.UNAUTHENTICATED) response.setHeader('www-authenticate', 'Bearer');
      sendText(response, HTTP_STATUSES.get(code) ?? 500, details);
    }
  };
  // Probes and scrapers have no certificate, so one is asked for here and demanded by route.
  const secure = tls && createTlsServer({ requestCert: tls.mutual, rejectUnauthorized: false }, serve);
  tls?.follow((context) => secure?.setSecureContext(context));
  const server = secure ?? createServer(serve);
  return {
    port: await listen(server, host, port, '--http-port'),
    async close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
