// Raw HTTP for tests: unlike fetch, it sends any header and adds none.
import { request } from 'node:http';

export function sender(address: () => string, defaults = {}) {
  return (method: string, path: string, body: unknown = '', headers = {}) =>
    new Promise((resolve, reject) => {
      const options = { method, headers: { 'content-type': 'application/json', ...defaults, ...headers } };
      const sending = request(`http://${address()}${path}`, options, async (reply) => {
        const bytes = Buffer.concat(await reply.toArray());
        const text = bytes.toString();
        const json = reply.headers['content-type'] === 'application/json' && !reply.headers['content-encoding'];
        resolve({ status: reply.statusCode, headers: reply.headers, bytes, text, json: json && JSON.parse(text) });
      });
      sending
        .on('error', reject)
        .end(typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body));
    });
}
