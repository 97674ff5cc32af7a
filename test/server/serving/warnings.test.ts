import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestServer, type TestServer } from '../../support/server.js';

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
  const data = { series: [{ values: [1, 2, 3, 4, 5, 6] }] };
  await server.client.train({ name: 'm', estimator: 'naive', data, problem: { horizon: 1 } }).result();
});
afterAll(() => server.close());

/** The replies to requests that were sent together, and the runs that they took. */
async function ask(covariates: (string | undefined)[]) {
  const runs = async () => (await server.metrics()).sum('fitserve_model_batch_size_count');
  const before = await runs();
  const requests = covariates.map((name, index) => ({
    model: 'm',
    series: [{ values: [index, index], covariates: name ? [{ name, numbers: [1, 2] }] : [] }],
  }));
  const replies = await Promise.all(requests.map((request) => server.client.predict(request)));
  return { replies, runs: (await runs()) - before };
}

test('callers who always send an unused covariate are batched, and only they are warned', async () => {
  await ask(['promo']);
  const sent = Array.from({ length: 120 }, (_, index) => (index % 3 === 0 ? 'promo' : undefined));
  const { replies, runs } = await ask(sent);
  expect(replies.map(({ warnings }) => warnings)).toEqual(
    sent.map((name) => (name ? [expect.stringContaining('"promo"')] : [])),
  );
  expect(replies.map(({ forecasts }) => Math.round(forecasts[0].mean[0]))).toEqual([...sent.keys()]);
  expect(runs).toBeLessThan(30);
});
