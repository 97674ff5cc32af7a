// A model hub on loopback, with the routes and error codes of the real one.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

export const COMMIT = 'c0'.repeat(20);

export function safetensors(tensors) {
  const header = {};
  let at = 0;
  for (const [name, { shape, data }] of Object.entries(tensors)) {
    header[name] = { dtype: 'F32', shape, data_offsets: [at, at + data.byteLength] };
    at += data.byteLength;
  }
  const text = Buffer.from(JSON.stringify(header));
  const length = Buffer.from(BigUint64Array.of(BigInt(text.length)).buffer);
  return Buffer.concat([length, text, ...Object.values(tensors).map(({ data }) => Buffer.from(data.buffer))]);
}

/** As the catalogue lists them. */
export function hubFiles(files) {
  return Object.entries(files).map(([path, bytes]) => {
    const hash = path.endsWith('.json') ? createHash('sha1').update(`blob ${bytes.length}\0`) : createHash('sha256');
    return { path, size: bytes.length, hash: hash.update(bytes).digest('hex') };
  });
}

/** `repositories` maps each name to its files. `faults.send(bytes, response, start)` takes over sending the weights. */
export async function startHub(repositories) {
  const downloads = [];
  const faults = {};
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url, 'http://hub');
    const [, name, route, revision, path] = /^(?:\/api\/models)?\/(\w+\/[\w-]+)\/(\w+)\/(\w+)\/?(.*)/.exec(pathname);
    const refuse = (status, code) => response.writeHead(status, { 'x-error-code': code }).end();
    const files = repositories[name];
    if (!files) return refuse(401, 'RepoNotFound');
    if (!['main', COMMIT].includes(revision)) return refuse(404, 'RevisionNotFound');
    if (route === 'revision') return response.end(JSON.stringify({ id: name, sha: COMMIT }));
    if (route === 'tree') {
      const entries = hubFiles(files).map(({ hash, ...file }) => ({ type: 'file', ...file, oid: hash }));
      return response.end(JSON.stringify(entries));
    }
    if (name.endsWith('gated') && request.headers.authorization !== 'Bearer secret') return refuse(401, 'GatedRepo');
    const start = Number(/\d+/.exec(request.headers.range ?? '0')[0]);
    downloads.push({ path, start });
    const bytes = files[path].subarray(start);
    response.writeHead(start ? 206 : 200, { 'content-length': bytes.length });
    if (faults.send && path.endsWith('.safetensors')) faults.send(bytes, response, start);
    else response.end(bytes);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    downloads,
    faults,
    env: (cache) => ({
      HF_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
      HF_HUB_CACHE: cache,
      HF_HOME: cache,
      HF_HUB_OFFLINE: '0',
      HF_TOKEN: '',
      no_proxy: '127.0.0.1',
    }),
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
