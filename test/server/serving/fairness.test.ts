import { expect, onTestFinished, test, vi } from 'vitest';
import { loadContract } from '../../../proto/contract.js';
import { encodePartByPart } from '../../../server/api/messages/message-size.js';
import { ReplySizes } from '../../../server/serving/reply-sizes.js';
import { RequestQueue } from '../../../server/serving/request-queue.js';
import { Slot } from '../../../server/serving/workers/pool.js';
import { startTestServer } from '../../support/server.js';
import { CUES, columnsOf, importBytes, PATIENTLY, PLUGIN, rowsRequest, scripted } from './models.js';

function queueOf(
  limits = {},
  budget = { maxQueuedRequests: 100, maxQueuedBytes: 6400, maxBatchRows: 1, queuedBytes: 0, ...limits },
) {
  const failed = [];
  const queue = new RequestQueue(budget, ({ caller }, { kind }) => failed.push([caller.connection, kind]));
  const add = (connection: string, count = 1, { bytes = 1, replyBytes = 0 } = {}) => {
    const caller = { connection, cancelled: false, deadline: Infinity };
    for (let i = 0; i < count; i++) queue.add({ caller, shape: { key: '', rows: 1, bytes }, replyBytes });
  };
  const next = () => {
    const batch = queue.peek();
    queue.take(batch);
    return batch.map(({ caller }) => caller.connection).join('');
  };
  return { add, next, failed, budget };
}

test("a caller does not wait behind another's backlog, and then they alternate", () => {
  const { add, next } = queueOf();
  add('a', 50);
  expect([next(), next()]).toEqual(['a', 'a']);
  add('b', 3);
  expect(Array.from({ length: 7 }, next).join('')).toBe('bababaa');
});

test("a full queue sheds its heaviest caller's requests, and another model's queue keeps some room", () => {
  const { add, failed, budget } = queueOf();
  add('a', 100, { bytes: 64 });
  expect(() => add('a')).toThrow(/the server is busy/);
  queueOf({}, budget).add('c', 1, { bytes: 64 });
  add('b');
  expect(failed).toEqual(Array(2).fill(['a', 'limit-exceeded']));
  expect(() => queueOf({}, budget).add('c', 1, { bytes: 200 })).toThrow(/--max-queued-bytes/);
});

test('a batch stops at the size of its replies', () => {
  const problem = { horizon: 100, quantiles: [0.5] };
  const replyBytes = new ReplySizes({ problem, inputs: [], outputs: [] }).expect(1, { samples: 10_000 });
  expect(replyBytes / 8e6).toBeCloseTo(1, 0);
  const { add, next } = queueOf({ maxBatchRows: 256 });
  add('a', 10, { replyBytes });
  expect(next()).toBe('a');
});

test('the size of an output with a free axis is learned from its runs', () => {
  const sizes = new ReplySizes({ problem: {}, inputs: [], outputs: [], tensors: { outputs: [{ shape: [-1, -1] }] } });
  sizes.observe(2, { kind: 'tensors', tensors: [{ data: Buffer.alloc(2000) }] });
  expect(sizes.expect(3, {})).toBe(3000);
});

test('a long reply is encoded to the message that the general encoder gives', () => {
  const type = loadContract().root.lookupType('fitserve.v1.PredictResponse');
  const reply = {
    id: 'r',
    forecasts: [{ times: ['0'], mean: [Number.NaN, -0.5], samples: [{ values: [1e300] }, { values: [] }] }],
  };
  expect(type.decode(encodePartByPart(type, reply))).toEqual(type.decode(type.encode(reply).finish()));
});

test("models share a worker's time, not its turns", () => {
  const slot = new Slot({ alive: true });
  const used = { slow: 0, quick: 0 };
  let running: [object, number];
  for (const [name, ms] of Object.entries({ slow: 100, quick: 1 })) {
    const model = {
      dispatch() {
        slot.openCalls++;
        used[name] += ms;
        running = [model, ms];
      },
    };
    slot.models.add(model);
  }
  for (let turn = 0; turn < 1000; turn++) {
    slot.offerTurn();
    slot.openCalls--;
    slot.charge(...running);
  }
  expect(Math.abs(used.slow - used.quick)).toBeLessThanOrEqual(100);
});

test('a quick model leaves the worker of a slow one, and failed stream requests are counted', async () => {
  const server = await startTestServer({ inferenceWorkers: 1, inlineMicroseconds: 0, plugin: [PLUGIN] });
  onTestFinished(server.close);
  const { client } = server;
  await Promise.all([
    importBytes(client, 'slow', scripted({ sleepMs: 200 })),
    importBytes(client, 'quick', scripted({})),
  ]);
  const pidOf = async (model: string) => columnsOf(await client.predict(rowsRequest(model, 1))).pid[0];
  const shared = await pidOf('slow');
  // A model is loaded beside another only once that has been quiet for a second.
  await new Promise((resolve) => setTimeout(resolve, 1100));
  expect(await pidOf('quick')).toBe(shared);
  await vi.waitFor(async () => {
    const [slow, quick] = await Promise.all([pidOf('slow'), pidOf('quick')]);
    expect(quick).not.toBe(slow);
  }, PATIENTLY);

  for await (const _ of client.predictStream([rowsRequest('quick', CUES.refuse), rowsRequest('absent', 1)]));
  const { sum } = await server.metrics();
  const counted = (status: string) => sum('fitserve_grpc_calls_total', { method: 'PredictStream', status });
  expect([counted('INVALID_ARGUMENT'), counted('NOT_FOUND')]).toEqual([1, 1]);
});
