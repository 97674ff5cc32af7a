import { request } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { checkSameOrigin } from '../../../server/transport/http/same-origin.js';
import { type SpawnedServer, spawnTestServer } from '../../support/server.js';

let server: SpawnedServer;
beforeAll(async () => {
  server = await spawnTestServer({ authToken: ['predict:reader', 'train:trainer'], maxMessageBytes: 100_000 });
});
afterAll(() => server.close());

function send(method, path, headers = {}, body = '') {
  return new Promise((resolve, reject) => {
    const sending = request(`http://${server.httpAddress}${path}`, { method, headers }, async (reply) => {
      resolve({
        status: reply.statusCode,
        headers: reply.headers,
        text: Buffer.concat(await reply.toArray()).toString(),
      });
    });
    sending.on('error', reject).end(body);
  });
}

const post = (method, token, body = '{}') =>
  send('POST', `/api/${method}`, { 'x-fitserve': '1', authorization: `Bearer ${token}` }, body);

test('a file is uploaded, trained on and predicted from through the same handlers', async () => {
  const dataset = JSON.parse((await post('DatasetService/UploadDataset', 'trainer', 'sales\n3\n4\n5\n6\n')).text);
  const training = { name: 'm', estimator: 'naive', data: { dataset: dataset.id }, problem: { horizon: 1 } };
  const lines = (await post('TrainingService/Train', 'trainer', JSON.stringify(training))).text.trim().split('\n');
  expect(JSON.parse(lines.at(-1))).toMatchObject({ state: 'JOB_STATE_SUCCEEDED', sequence: lines.length });
  const reply = await post('PredictionService/Predict', 'reader', '{"model": "m", "series": [{"values": [70, 71]}]}');
  expect(JSON.parse(reply.text).forecasts[0].mean[0]).toBeCloseTo(71);
});

test('tokens and roles apply, and bad requests are named', async () => {
  expect((await post('ModelService/ListModels', 'stranger')).status).toBe(401);
  expect((await post('TrainingService/Train', 'reader')).status).toBe(403);
  expect(await post('ModelService/GetModel', 'reader', '{')).toMatchObject({
    status: 400,
    text: expect.stringContaining('not JSON'),
  });
  expect((await post('PredictionService/Predict', 'reader', '{"series": 1}')).status).toBe(400);
  expect((await post('ModelService/GetModel', 'reader', ' '.repeat(100_001))).text).toContain('--max-message-bytes');
});

test('another site gets no preflight, cannot do without one, and cannot frame the page', async () => {
  const origin = { origin: 'http://elsewhere.example', authorization: 'Bearer trainer' };
  expect((await send('OPTIONS', '/api/JobService/ListJobs', origin)).headers).not.toHaveProperty(
    'access-control-allow-origin',
  );
  expect((await send('POST', '/api/JobService/ListJobs', origin, '{}')).status).toBe(403);
  expect((await send('GET', '/')).headers['content-security-policy']).toContain("frame-ancestors 'none'");
  expect((await send('GET', '/assets/server/index.js', origin)).status).toBe(404);
});

test('with no tokens, only names that nobody else can point at the server are answered', () => {
  const check = (host, hasTokens) => () => checkSameOrigin({ headers: { 'x-fitserve': '1', host } }, hasTokens);
  for (const host of ['localhost:8002', '127.0.0.1:8002', '[::1]:8002']) expect(check(host, false)).not.toThrow();
  expect(check('rebound.example:8002', false)).toThrow(/--auth-token/);
  expect(check('models.example', true)).not.toThrow();
});
