import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { FitserveClient } from '../../clients/typescript/index.js';
import { messageOf } from '../../models/support/errors.js';
import { LIMITS, type LimitName, type LimitOverrides } from '../../models/support/limits.js';
import { BareClient, DENSE_REQUESTS } from '../support/limits/dense-requests.js';
import { CLASSIFIER, count, FORECASTER, gzippedRows, requestsPastLimits } from '../support/limits/past-limits.js';
import { treeMegabytes } from '../support/process.js';
import { counting, type Replica, startReplica } from '../support/replica.js';
import type { Bench, Suite } from '../support/suite.js';

const MIB = 2 ** 20;
const MOST_SECONDS = 5;
const MOST_MEGABYTES = 2048;
const SAMPLE_MS = 50;
const FULL_MESSAGE_BYTES = 63 * MIB;
const STREAMS_A_CONNECTION = 4000;
/** An upload has to be sent before it can be refused. The other limits of the first case keep their defaults. */
const LOWERED: LimitOverrides = { 'max-upload-bytes': 128 * MIB };
/** Each makes a reply of 48 million numbers, just within the limit. */
const LARGEST_FORECAST = { model: FORECASTER.name, series: count(150, () => ({ values: [1, 2] })), samples: 10_000 };

/** Measures one request: its time, and the most memory that the server's processes hold meanwhile. */
type Attempt = (name: string, request: () => Promise<unknown>, refusal?: RegExp) => Promise<void>;

async function withServer(
  bench: Bench,
  settings: Record<string, number | string>,
  use: (attempt: Attempt, client: FitserveClient, server: Replica) => Promise<void>,
): Promise<void> {
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const server = await startReplica(join(bench.scratch, flags.join('')), flags);
  const client = new FitserveClient(server.address, { retrySeconds: 0 });
  const attempt: Attempt = async (name, request, refusal = new RegExp(`--${name}\\b`)) => {
    let megabytes = 0;
    const sample = (): void => {
      megabytes = Math.max(megabytes, treeMegabytes(server.pid));
    };
    const sampler = setInterval(sample, SAMPLE_MS);
    const start = performance.now();
    const outcome = await request().then(() => 'answered', messageOf);
    bench.figure(`${name}, seconds`, (performance.now() - start) / 1000, { atMost: MOST_SECONDS });
    clearInterval(sampler);
    sample();
    bench.figure(`${name}, MB`, megabytes, { atMost: MOST_MEGABYTES });
    if (!refusal.test(outcome)) throw new Error(`${name}: expected ${refusal}, got: ${outcome.slice(0, 300)}`);
  };
  try {
    await use(attempt, client, server);
    await client.listModels();
  } finally {
    client.close();
    await server.stop('SIGKILL');
  }
}

async function trainBoth(client: FitserveClient): Promise<void> {
  for (const request of [FORECASTER, CLASSIFIER]) await client.train(request).result();
}

/** With no worker, jobs stay in the queue and their watchers stay open. */
async function fillQueues(attempt: Attempt, client: FitserveClient, server: Replica): Promise<void> {
  const submit = (): Promise<string> => client.train(counting('queued')).id();
  const jobIds = await Promise.all(count(LIMITS['max-queued-jobs'].default, submit));
  await attempt('max-queued-jobs', submit);
  const most = LIMITS['max-open-streams'].default;
  const connect = (): FitserveClient => new FitserveClient(server.address, { retrySeconds: 0 });
  const watchers = count(Math.ceil(most / STREAMS_A_CONNECTION), connect);
  const watch = (by: FitserveClient): Promise<unknown> => by.watchJob(jobIds[0])[Symbol.asyncIterator]().next();
  // The calls that queued the jobs are still open, so the last of these are refused already.
  await Promise.allSettled(count(most, (i) => watch(watchers[i % watchers.length])));
  await attempt('max-open-streams', () => watch(client));
  for (const watcher of watchers) watcher.close();
}

async function askAndTell(client: FitserveClient): Promise<void> {
  const space = Object.fromEntries(count(1000, (i) => [`x${i}`, { type: 'int', low: 0, high: 999 }]));
  await client.studies.create({ name: 'wide', search: { space, searcher: 'tpe', trials: 1000 } });
  for (let score = 0; score < 14; score++) {
    const asked = await client.studies.ask('wide');
    await client.studies.tell({ study: 'wide', trial: asked?.trial, score });
  }
}

export const suite: Suite = {
  requests: (bench) =>
    withServer(bench, LOWERED, async (attempt, client) => {
      await trainBoth(client);
      for (const [name, request] of Object.entries(requestsPastLimits(client))) {
        await attempt(name, () => request(LOWERED[name as LimitName] ?? LIMITS[name as LimitName].default));
      }
    }),

  queues: (bench) => withServer(bench, { role: 'api' }, fillQueues),

  async work(bench) {
    await withServer(
      bench,
      { 'max-job-memory-bytes': 512 * MIB, 'max-job-seconds': 2, 'job-grace-seconds': 1 },
      async (attempt, client) => {
        await attempt('max-job-memory-bytes', () => client.train(counting('large', { ballast: 1e8 })).result());
        await attempt('max-job-seconds', () => client.train(counting('endless', { spin_ms: 1e6 })).result());
      },
    );
    const served = { 'inference-workers': 1, 'inline-microseconds': 0 };
    const bounds = {
      'max-inference-memory-bytes': 256 * MIB,
      'max-inference-seconds': 1.5,
      'max-queued-requests': 2,
      'max-queued-bytes': 4096,
    };
    for (const [name, value] of Object.entries(bounds)) {
      await withServer(bench, { ...served, [name]: value }, async (attempt, client) => {
        await client.train(FORECASTER).result();
        const callers = name.includes('queued') ? 8 : 1;
        await attempt(name, () => Promise.all(count(callers, () => client.predict(LARGEST_FORECAST))));
      });
    }
  },

  /** Small requests that ask for as much as they can. */
  amplifiers: (bench) =>
    withServer(bench, {}, async (attempt, client, server) => {
      await trainBoth(client);
      const bare = new BareClient(server.address);
      for (const [name, make] of Object.entries(DENSE_REQUESTS)) {
        await attempt(name, () => bare.send(make(FULL_MESSAGE_BYTES)), /--max-message-parts/);
      }
      const nested = gzipSync(gzippedRows(2 * LIMITS['max-decompressed-bytes'].default));
      await attempt('a gzipped gzip file', () => client.uploadDataset({ bytes: nested }), /--max-decompressed-bytes/);
      await attempt('14 trials of tpe over 1,000 parameters', () => askAndTell(client), /^answered/);
      const rows = DENSE_REQUESTS['a column of booleans'](FULL_MESSAGE_BYTES);
      const done = new AbortController();
      const holding = (): Promise<void> => bare.send(rows, done.signal);
      await attempt('many full messages held open', () => Promise.all(count(6, holding)), /call again later/);
      done.abort();
      bare.close();
    }),
};
