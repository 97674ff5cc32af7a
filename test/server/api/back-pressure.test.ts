// With no socket and no clock: once the microtasks have run, whatever has not happened is being held back.
import { setImmediate as settled } from 'node:timers/promises';
import { Metadata } from '@grpc/grpc-js';
import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { answerEach } from '../../../server/api/handlers/answer-each.js';
import { CallPolicy } from '../../../server/api/policy/call-policy.js';
import { bidirectional } from '../../../server/api/service.js';
import { createLogger } from '../../../server/telemetry/log.js';
import { GrpcCall } from '../../../server/transport/grpc/grpc-call.js';

const SENT = 5000;

/** A stream whose client has sent many requests, and reads replies only when told to. */
function unreadStream(replyBytes: number, answer = async () => Buffer.alloc(replyBytes)) {
  const counts = { read: 0, sent: 0, status: undefined };
  const unread = [];
  const method = bidirectional('predict', (requests) => answerEach(requests, answer, () => replyBytes));
  const policy = new CallPolicy({ enabled: false }, createLogger('silent'), new Registry());
  const wire = {
    getDeadline: () => Infinity,
    startRead: () => (counts.read++ < SENT ? call.onReceiveMessage(Buffer.alloc(1)) : call.onReceiveHalfClose()),
    sendMessage(_, onRead) {
      counts.sent++;
      unread.push(onRead);
    },
    sendStatus: ({ code }) => (counts.status = code),
  };
  const codec = { requestDeserialize: () => ({}), responseSerialize: (reply) => reply };
  const call = new GrpcCall(wire, codec, policy.endpoint({ name: 's', methods: { method } }, 'method', 'grpc'), policy);
  call.onReceiveMetadata(new Metadata());
  return { counts, unread, call, policy };
}

test('a client that stops reading stops being served, and gets the rest once it reads again', async () => {
  const { counts, unread } = unreadStream(1792);
  await settled();
  expect([counts.sent, counts.status]).toEqual([129, undefined]);
  expect(counts.read).toBeLessThanOrEqual(129 + 256);
  while (unread.length > 0) {
    for (const onRead of unread.splice(0)) onRead();
    await settled();
  }
  expect(counts).toMatchObject({ sent: SENT, status: 0 });
});

test('small requests for large replies are taken one at a time', async () => {
  const { counts, call, policy } = unreadStream(8e6);
  await settled();
  expect([counts.read, counts.sent, policy.streams.size]).toEqual([1, 1, 1]);
  call.onCancel();
  await settled();
  expect([counts.read, policy.streams.size, policy.openCalls]).toEqual([1, 0, 0]);
});

test('a slow handler makes a fast sender wait', async () => {
  const { counts } = unreadStream(1, () => new Promise(() => {}));
  await settled();
  expect(counts).toMatchObject({ read: 256, sent: 0 });
});
