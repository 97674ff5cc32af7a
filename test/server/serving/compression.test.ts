import { once } from 'node:events';
import { connect } from 'node:http2';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { loadContract } from '../../../proto/contract.js';
import { startTestServer, type TestServer } from '../../support/server.js';
import { importBytes, scaling } from './models.js';

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer({}, { gzip: true });
  await importBytes(server.client, 'm', scaling(2));
});
afterAll(() => server.close());

const requestOf = (size: number) => ({ model: 'm', id: `${size}`, tensors: [{ numbers: Array(size).fill(1) }] });

/** Calls over plain HTTP/2, to see each frame's flag. Gives the encoding, and whether each reply was packed by its id. */
async function exchange(method: string, sizes: number[], gzip: boolean) {
  const { path, requestSerialize, responseDeserialize } =
    loadContract().definition['fitserve.v1.PredictionService'][method];
  const session = connect(`http://${server.address}`);
  onTestFinished(() => session.destroy());
  const stream = session.request({
    ':method': 'POST',
    ':path': path,
    'content-type': 'application/grpc',
    'grpc-accept-encoding': 'gzip',
    'grpc-encoding': gzip ? 'gzip' : 'identity',
  });
  for (const size of sizes) {
    const plain = requestSerialize(requestOf(size));
    const body = gzip ? gzipSync(plain) : plain;
    const prefix = Buffer.from([Number(gzip), 0, 0, 0, 0]);
    prefix.writeUInt32BE(body.length, 1);
    stream.write(Buffer.concat([prefix, body]));
  }
  const [headers] = await once(stream.end(), 'response');
  const packed = {};
  for (let rest = Buffer.concat(await stream.toArray()); rest.length > 0; ) {
    const body = rest.subarray(5, 5 + rest.readUInt32BE(1));
    const { id, tensors } = responseDeserialize(rest[0] ? gunzipSync(body) : body);
    expect(tensors[0].numbers).toEqual(Array(Number(id)).fill(2));
    packed[id] = rest[0] === 1;
    rest = rest.subarray(5 + body.length);
  }
  return [headers['grpc-encoding'], packed];
}

test('a caller that gzips its requests gets its large replies gzipped, and no other caller does', async () => {
  expect(await exchange('Predict', [2000], true)).toEqual(['gzip', { 2000: true }]);
  expect(await exchange('PredictStream', [2000, 2, 900], true)).toEqual(['gzip', { 2000: true, 2: false, 900: true }]);
  expect(await exchange('Predict', [2000], false)).toEqual(['identity', { 2000: false }]);
});

test('the client reads a gzipped reply', async () => {
  expect((await server.client.predict(requestOf(2000))).tensors[0].numbers).toEqual(Array(2000).fill(2));
});
