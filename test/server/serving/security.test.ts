import { get } from 'node:https';
import { join } from 'node:path';
import * as grpc from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { FitserveClient } from '../../../clients/typescript/index.js';
import { loadContract, PROTO_ROOT } from '../../../proto/contract.js';
import { warnOfExposure } from '../../../server/transport/exposure.js';
import { startTestServer, temporaryFolder } from '../../support/server.js';
import { certificate } from './certificates.js';
import { PATIENTLY, writeFile } from './models.js';

const folder = temporaryFolder();
afterAll(folder.remove);

const { UNAUTHENTICATED, PERMISSION_DENIED, UNIMPLEMENTED } = grpc.status;

/** Sends one empty message to any method, and resolves to the status code. */
function codeOf(client: grpc.Client, path: string, token?: string) {
  const metadata = grpc.Metadata.fromHttp2Headers(token ? { authorization: `Bearer ${token}` } : {});
  const call = client.makeBidiStreamRequest(path, (bytes: Buffer) => bytes, String, metadata);
  call
    .on('error', () => {})
    .resume()
    .end(Buffer.alloc(0));
  return new Promise((resolve) => call.on('status', ({ code }) => resolve(code)));
}

function allPaths() {
  const inference = protobuf.loadSync(join(PROTO_ROOT, 'inference/inference.proto'));
  const services = [loadContract().root.lookup('fitserve.v1'), inference.lookup('inference')]
    .flatMap(({ nestedArray }) => nestedArray)
    .filter((item) => item instanceof protobuf.Service);
  return services.flatMap(({ fullName, methodsArray }) =>
    methodsArray.map(({ name }) => `/${fullName.slice(1)}/${name}`),
  );
}

test('every method but health needs a token, and the role that its effect calls for', async () => {
  const authFile = writeFile(folder.path, 'tokens', '# deployers\nadmin:a\n');
  const server = await startTestServer({ authToken: ['predict:p', 'train:t'], authFile });
  const client = new grpc.Client(server.address, grpc.credentials.createInsecure());
  onTestFinished(() => {
    client.close();
    return server.close();
  });
  const needs = { none: [], p: [], t: [], a: [] };
  for (const path of [
    ...allPaths(),
    '/grpc.health.v1.Health/Check',
    '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo',
  ]) {
    for (const token of Object.keys(needs)) {
      const code = await codeOf(client, path, token === 'none' ? undefined : token);
      expect(code, path).not.toBe(UNIMPLEMENTED);
      if (code === (token === 'none' ? UNAUTHENTICATED : PERMISSION_DENIED)) continue;
      needs[token].push(path.split('/')[2]);
      break;
    }
  }
  expect(needs.none).toEqual(['ServerLive', 'ServerReady', 'Check']);
  expect(needs.p.filter((name) => !/^(Predict|Model(Stream)?Infer$)/.test(name)).sort()).toEqual([
    'GetModel',
    'ListEstimators',
    'ListModels',
    'ModelConfig',
    'ModelMetadata',
    'ModelReady',
    'ModelStatistics',
    'RepositoryIndex',
    'ServerMetadata',
    'ServerReflectionInfo',
  ]);
  expect(needs.t).toEqual(expect.arrayContaining(['Train', 'Tune', 'Evaluate', 'UploadDataset', 'ExportModel']));
  expect(needs.a).toEqual(expect.arrayContaining(['DeleteModel', 'SetAlias', 'ImportModel', 'RepositoryModelLoad']));
  expect(await codeOf(client, '/fitserve.v1.ModelService/Unlisted', 'a')).toBe(UNIMPLEMENTED);

  const status = async (path: string, headers = {}) =>
    (await fetch(`http://${server.httpAddress}${path}`, { headers })).status;
  expect(await Promise.all(['/healthz', '/readyz', '/metrics', '/other'].map((path) => status(path)))).toEqual([
    200, 200, 200, 401,
  ]);
  expect(await status('/other', { authorization: 'Bearer p' })).toBe(404);

  const list = '/fitserve.v1.ModelService/ListModels';
  writeFile(folder.path, 'tokens', 'admin:new\n');
  await vi.waitFor(async () => expect(await codeOf(client, list, 'new')).toBe(0), PATIENTLY);
  expect(await codeOf(client, list, 'a')).toBe(UNAUTHENTICATED);
});

test('mutual TLS admits only signed clients, and follows its files', async () => {
  const [first, second] = [certificate('first'), certificate('second')];
  const install = (authority) => {
    const { cert, key } = certificate('server', authority);
    const tlsClientCa = writeFile(folder.path, 'ca.pem', authority.cert);
    return {
      tlsCert: writeFile(folder.path, 'cert.pem', cert),
      tlsKey: writeFile(folder.path, 'key.pem', key),
      tlsClientCa,
    };
  };
  const server = await startTestServer(install(first));
  onTestFinished(server.close);
  const connects = async (tls) => {
    const client = new FitserveClient(server.address.replace('127.0.0.1', 'localhost'), { tls, retrySeconds: 0 });
    return client
      .listModels()
      .then(
        () => true,
        () => false,
      )
      .finally(() => client.close());
  };
  const signedBy = (signer, trusted = signer) => ({ ...certificate('client', signer), ca: trusted.cert });
  const https = (path: string, tls) =>
    new Promise((resolve, reject) => {
      const options = { ...tls, servername: 'localhost', agent: false };
      get(`https://${server.httpAddress}${path}`, options, (reply) => resolve(reply.resume().statusCode)).on(
        'error',
        reject,
      );
    });
  const attempts = [signedBy(first), signedBy(second, first), { ca: first.cert }, undefined];
  expect(await Promise.all(attempts.map(connects))).toEqual([true, false, false, false]);
  expect([
    await https('/readyz', attempts[2]),
    await https('/other', attempts[2]),
    await https('/other', attempts[0]),
  ]).toEqual([200, 401, 404]);

  install(second);
  await vi.waitFor(async () => expect(await connects(signedBy(second))).toBe(true), { ...PATIENTLY, interval: 250 });
  expect(await connects(signedBy(first, second))).toBe(false);
  expect(await https('/other', signedBy(second))).toBe(404);
});

test('security settings that cannot work stop the start, without showing a secret', async () => {
  await expect(startTestServer({ authToken: ['secret'] })).rejects.toThrow(
    /^--auth-token: must be ROLE:TOKEN(?!.*secret)/,
  );
  await expect(startTestServer({ tlsClientCa: 'ca.pem' })).rejects.toThrow(/--tls-cert: must be set too/);
  const tlsCert = writeFile(folder.path, 'odd-cert.pem', certificate('a').cert);
  const tlsKey = writeFile(folder.path, 'odd-key.pem', certificate('b').key);
  await expect(startTestServer({ tlsCert, tlsKey })).rejects.toThrow(/matches --tls-key/);
});

test.each([
  ['0.0.0.0', false, undefined, /NO AUTHENTICATION/],
  ['::', false, { mutual: false }, /NO AUTHENTICATION/],
  ['0.0.0.0', true, undefined, /unencrypted/],
  ['0.0.0.0', false, { mutual: true }, /^$/],
  ['127.0.0.1', false, undefined, /^$/],
])('the warning for %s with tokens %s and TLS %j', (host, enabled, tls, expected) => {
  const warn = vi.fn();
  warnOfExposure(host, { enabled }, tls, { warn });
  expect(warn.mock.calls[0]?.[1] ?? '').toMatch(expected);
});
