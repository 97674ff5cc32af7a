// Raw HTTP for tests: unlike fetch, it sends any header and adds none.
import http from 'node:http';
import https from 'node:https';

export function sender(address: () => string, defaults = {}, tls?: object) {
  return (method: string, path: string, body: unknown = '', headers = {}) =>
    new Promise((resolve, reject) => {
      const options = { ...tls, method, headers: { 'content-type': 'application/json', ...defaults, ...headers } };
      const sending = (tls ? https : http).request(
        `${tls ? 'https' : 'http'}://${address()}${path}`,
        options,
        async (reply) => {
          const bytes = Buffer.concat(await reply.toArray());
          const text = bytes.toString();
          const json = reply.headers['content-type'] === 'application/json' && !reply.headers['content-encoding'];
          resolve({ status: reply.statusCode, headers: reply.headers, bytes, text, json: json && JSON.parse(text) });
        },
      );
      sending
        .on('error', reject)
        .end(typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body));
    });
}
