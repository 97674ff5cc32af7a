import { expect, test } from 'vitest';
import { Origins } from '../../../server/transport/http/origins.js';

test('with no tokens, a page is answered only at names that nobody else can point at the server', () => {
  const fromPage = (host: string, hasTokens: boolean) => () =>
    new Origins([], hasTokens).check({ host, origin: `http://${host}` });
  for (const host of ['localhost:8002', '127.0.0.1:8002', '[::1]:8002']) expect(fromPage(host, false)).not.toThrow();
  expect(fromPage('rebound.example:8002', false)).toThrow(/--auth-token/);
  expect(fromPage('models.example', true)).not.toThrow();
  expect(() => new Origins([], false).check({ host: 'fitserve.default.svc:8002' })).not.toThrow();
});

test('an origin that cannot match, or any origin with no tokens, stops the start', () => {
  expect(() => new Origins(['app.example'], true)).toThrow(/--cors-origin: must be a scheme and a host/);
  expect(() => new Origins(['https://app.example/page'], true)).toThrow(/--cors-origin/);
  expect(() => new Origins(['*'], false)).toThrow(/needs --auth-file/);
  expect(() => new Origins(['*'], true).check({ origin: 'https://any.example' })).not.toThrow();
});
