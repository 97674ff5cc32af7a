import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { startTestServer, type TestServer } from '../../support/server.js';
import {
  CUES,
  columnsOf,
  failure,
  importBytes,
  PATIENTLY,
  PLUGIN,
  rowsRequest,
  scripted,
  writeFile,
} from './models.js';

const QUEUE = 300;
let server: TestServer;
let hold: string;

beforeAll(async () => {
  server = await startTestServer({
    inferenceWorkers: 1,
    inlineMicroseconds: 0,
    maxQueuedRequests: QUEUE,
    plugin: [PLUGIN],
  });
  hold = join(server.dataDir, 'hold');
  await importBytes(server.client, 'm', scripted({ offset: 100, hold }));
});
afterAll(() => server.close());

const ask = async (...x: number[]) => columnsOf(await server.client.predict(rowsRequest('m', ...x)));
const depth = async () => (await server.metrics()).sum('fitserve_model_queue_depth');
const untilQueued = (count: number) => vi.waitFor(async () => expect(await depth()).toBe(count), PATIENTLY);

/** Keeps the worker busy until `release`, so that whatever is sent meanwhile waits together. */
async function holdWorker() {
  rmSync(`${hold}.reached`, { force: true });
  writeFile(server.dataDir, 'hold');
  const held = ask(CUES.hold);
  held.catch(() => {});
  await vi.waitFor(() => expect(existsSync(`${hold}.reached`)).toBe(true), PATIENTLY);
  return { held, release: () => rmSync(hold) };
}

async function together(requests: object[]) {
  const { release } = await holdWorker();
  const replies = Promise.allSettled(requests.map((request) => server.client.predict(request)));
  await untilQueued(requests.length);
  release();
  return replies;
}

describe('batching', () => {
  test('waiting callers share a run, and each gets its own rows', async () => {
    const inputs = [[1], [2, 3, 4], [5, 6], [7]];
    const replies = (await together(inputs.map((x) => rowsRequest('m', ...x)))).map(({ value }) => columnsOf(value));
    expect(replies.map(({ y }) => y)).toEqual([[101], [102, 103, 104], [105, 106], [107]]);
    expect(replies.map(({ rows }) => rows[0])).toEqual([7, 7, 7, 7]);
  });

  test('requests with different options do not share one', async () => {
    const replies = await together([1, 2, 1].map((seed) => ({ ...rowsRequest('m', 0), seed })));
    expect(replies.map(({ value }) => columnsOf(value))).toMatchObject([
      { y: [101], rows: [2] },
      { y: [102], rows: [1] },
      { y: [101], rows: [2] },
    ]);
  });

  test('a bad request fails alone, with its own row number', async () => {
    const replies = await together([[1], [2], [3, CUES.refuse], [4], [5]].map((x) => rowsRequest('m', ...x)));
    expect(replies[2].reason).toMatchObject(failure('INVALID_ARGUMENT', /^row 2: is bad/));
    expect(replies.flatMap(({ value }) => (value ? columnsOf(value).y : []))).toEqual([101, 102, 104, 105]);
  });

  test("neither a warning nor a miscounted answer reaches another's reply", async () => {
    const warned = await together([1, CUES.warn, 3].map((x) => rowsRequest('m', x)));
    expect(warned.map(({ value }) => value.warnings)).toEqual([[], ['odd'], []]);
    const miscounted = await together([CUES.extraRow, 2].map((x) => rowsRequest('m', x)));
    expect(miscounted.map(({ value }) => columnsOf(value).y)).toEqual([[95, 100], [102]]);
  });

  test('one warning among many requests costs a few more runs, not one for each', async () => {
    const [before] = (await ask(1)).runs;
    const replies = await together(Array.from({ length: 100 }, (_, x) => rowsRequest('m', x === 37 ? CUES.warn : x)));
    expect(replies.flatMap(({ value }, x) => (value.warnings.length > 0 ? [x] : []))).toEqual([37]);
    expect((await ask(1)).runs[0] - before).toBeLessThan(25);
  });

  test("the text of a model's unexpected error stays in the log", async () => {
    await expect(ask(CUES.throw)).rejects.toMatchObject(failure('INTERNAL', /^internal error/));
  });

  test('a full queue refuses, and a batch stops at --max-batch-rows', async () => {
    const { release } = await holdWorker();
    const waiting = Promise.all(Array.from({ length: QUEUE }, (_, x) => ask(x)));
    await untilQueued(QUEUE);
    await expect(ask(1)).rejects.toMatchObject(failure('RESOURCE_EXHAUSTED', /--max-queued-requests/));
    release();
    expect(new Set((await waiting).map(({ rows }) => rows[0]))).toEqual(new Set([256, QUEUE - 256]));
  });

  test('a request that is cancelled or late while it waits is never run', async () => {
    const { held, release } = await holdWorker();
    const controller = new AbortController();
    const cancelled = server.client
      .predict(rowsRequest('m', CUES.crash), { signal: controller.signal })
      .catch((error) => error);
    await untilQueued(1);
    controller.abort();
    await cancelled;
    const cancels = async () => (await server.metrics()).sum('fitserve_grpc_calls_total', { status: 'CANCELLED' });
    await vi.waitFor(async () => expect(await cancels()).toBe(1), PATIENTLY);
    const late = server.client.predict(rowsRequest('m', CUES.crash), { timeoutSeconds: 0.1 });
    await expect(late).rejects.toMatchObject({ status: 'DEADLINE_EXCEEDED' });
    await server.client.listModels();
    release();
    const { runs, pid } = await held;
    expect(await ask(1)).toMatchObject({ runs: [runs[0] + 1], pid });
  });

  test('health answers while a model is busy', async () => {
    const { held, release } = await holdWorker();
    expect((await fetch(`http://${server.httpAddress}/readyz`)).status).toBe(200);
    expect(await server.client.getModel('m')).toMatchObject({ loaded: true, device: 'cpu' });
    release();
    await held;
  });

  test('a killed worker fails its own batch only, and is replaced', async () => {
    const [pid] = (await ask(1)).pid;
    const { held, release } = await holdWorker();
    const waiting = Promise.all([ask(1), ask(2)]);
    await untilQueued(2);
    process.kill(pid, 'SIGKILL');
    await expect(held).rejects.toMatchObject(failure('UNAVAILABLE', /worker .* died/));
    release();
    const replies = await waiting;
    expect(replies.map(({ y }) => y)).toEqual([[101], [102]]);
    expect(replies[0].pid).not.toEqual([pid]);
    expect((await server.metrics()).sum('fitserve_inference_worker_deaths_total')).toBe(1);
  });
});

describe('PredictStream', () => {
  test('replies carry their ids, and the stream outlives bad requests', async () => {
    const requests = [
      { ...rowsRequest('m', 1), id: 'a' },
      { ...rowsRequest('m', CUES.refuse), id: 'b' },
      { ...rowsRequest('absent', 1), id: 'c' },
      { model: 'm', id: 'd' },
      { ...rowsRequest('m', 2), id: 'e' },
    ];
    const outcomes = {};
    for await (const reply of server.client.predictStream(requests))
      outcomes[reply.id] = reply.error?.code ?? columnsOf(reply).y;
    expect(outcomes).toEqual({ a: [101], b: 3, c: 5, d: 3, e: [102] });
  });

  test('a slow model makes a fast sender wait instead of filling the queue', async () => {
    const { release } = await holdWorker();
    const count = 1500;
    const answers: number[] = [];
    const reading = (async () => {
      const requests = Array.from({ length: count }, (_, x) => rowsRequest('m', x));
      for await (const reply of server.client.predictStream(requests)) answers.push(columnsOf(reply).y[0] - 100);
    })();
    await untilQueued(256);
    release();
    await reading;
    expect(answers.sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
  });
});
