// When one of these fails after an upgrade of grpc-js, read server/transport/grpc/grpc-js-adapter.ts against its source.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { createRequire } from 'node:module';
import { gunzipSync, gzipSync } from 'node:zlib';
import { ServerCredentials } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import {
  createRawServer,
  guardMessages,
  replyPacker,
  sessionOf,
} from '../../../server/transport/grpc/grpc-js-adapter.js';

const PATH = '/test.Service/Method';

/** Sends one frame to an echo made of the adapter alone, and gives what each side saw. */
async function exchange(message: Buffer, gzip: boolean) {
  const seen = { unpackedBytes: 0, refusal: undefined, window: 0 };
  const server = createRawServer([PATH], { 'grpc.max_receive_message_length': 5000 }, (_, wire) => {
    const refuse = ({ message }) => {
      seen.refusal = message;
      wire.sendStatus({ code: 9, details: 'ours' });
    };
    guardMessages(wire, Object.assign(seen, { refuse }));
    const pack = replyPacker(wire);
    seen.window = sessionOf(wire).state.effectiveLocalWindowSize;
    wire.start({
      onReceiveMetadata: () => wire.startRead(),
      async onReceiveMessage(bytes) {
        wire.sendMessage((await pack?.(bytes)) ?? bytes, () => wire.sendStatus({ code: 0, details: '' }));
      },
      onReceiveHalfClose() {},
      onCancel() {},
    });
  });
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
  );
  const session = connect(`http://127.0.0.1:${port}`);
  onTestFinished(() => {
    session.destroy();
    server.forceShutdown();
  });
  const prefix = Buffer.from([Number(gzip), 0, 0, message.length >> 8, message.length & 255]);
  const encoding = gzip ? 'gzip' : 'identity';
  const stream = session.request({
    ':method': 'POST',
    ':path': PATH,
    'content-type': 'application/grpc',
    'grpc-encoding': encoding,
  });
  const [headers] = await once(stream.end(Buffer.concat([prefix, message])), 'response');
  return { ...seen, headers, frame: Buffer.concat(await stream.toArray()) };
}

test('the release that is installed is the one that is pinned', () => {
  const { dependencies } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
  expect(createRequire(import.meta.url)('@grpc/grpc-js/package.json').version).toBe(dependencies['@grpc/grpc-js']);
});

test('a call has its session, and its messages pass through the methods that are replaced', async () => {
  const message = Buffer.alloc(4000, 'a');
  const { window, unpackedBytes, headers, frame } = await exchange(gzipSync(message), true);
  expect([window, unpackedBytes, headers['grpc-encoding'], frame[0]]).toEqual([16 * 2 ** 20, 4000, 'gzip', 1]);
  expect(gunzipSync(frame.subarray(5))).toEqual(message);
});

test("what decompression throws, and the library's own refusal of a large message, reach the owner", async () => {
  expect((await exchange(Buffer.from('not gzip'), true)).refusal).toMatch(/cannot be decompressed/);
  expect((await exchange(Buffer.alloc(5001), false)).refusal).toMatch(/--max-message-bytes/);
});

test('credentials still have the hook that reloads a certificate', () => {
  expect(ServerCredentials.prototype.updateSecureContextOptions).toBeTypeOf('function');
});
