import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { prometheusContentType } from 'prom-client';
import { type HttpRoute, sendText } from './route.js';

/** Health, readiness and metrics: the routes that need no token. */
export function probeRoutes(readMetrics: () => Promise<string>, isReady: () => boolean): HttpRoute[] {
  const route = (path: string, handle: HttpRoute['handle']): HttpRoute => ({
    method: 'GET',
    path,
    handle,
  });
  return [
    route('/healthz', (_, response) => sendText(response, 200, 'ok')),
    route('/readyz', (_, response) =>
      isReady() ? sendText(response, 200, 'ready') : sendText(response, 503, 'not ready'),
    ),
    route('/metrics', async (request, response) => {
      const text = await readMetrics();
      const compress = /\bgzip\b/.test(String(request.headers['accept-encoding']));
      const body = compress ? await promisify(gzip)(text) : text;
      response.writeHead(200, {
        'content-type': prometheusContentType,
        ...(compress && { 'content-encoding': 'gzip' }),
      });
      response.end(body);
    }),
  ];
}
