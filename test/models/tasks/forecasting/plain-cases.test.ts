import { expect, test } from 'vitest';
import { Random } from '../../../../models/support/random.js';
import { forecastOne, predict, records, steps, train } from './support.js';

const WEEK = [50, 52, 54, 60, 90, 150, 20];
const days = (count: number) => ({ start: '2024-01-01', values: steps(count, (t) => WEEK[t % 7]) });
const DAILY = { horizon: 7, frequency: 'D' };

test('seasonal naive repeats the week of daily data, and the metrics keep a season of 1', async () => {
  const data = records(days(28));
  const saved = await train('seasonal-naive', data, DAILY);
  expect([...(await predict(saved, data))[0].mean]).toEqual(WEEK);
  expect(saved.signature.problem.seasonLength).toBe(1);
  const formerly = { ...saved, format: 1, state: { ...saved.state, model: null } };
  expect([...(await predict(formerly, data))[0].mean]).toEqual(steps(7, () => 20));
});

test('the fall-back repeats the week too', async () => {
  const forecast = await forecastOne('linear', days(14), DAILY);
  expect([forecast.answeredBy, ...forecast.mean]).toEqual(['seasonal-naive', ...WEEK]);
});

test.each([
  ['MS', 48, 12, 1.08],
  ['MS', 40, 6, 1.04],
  ['QS', 24, 4, 1.12],
  ['h', 96, 12, 1.02],
])('gbdt continues steady growth without a jump: %s, %d points', async (frequency, length, horizon, rate) => {
  const random = new Random(length);
  const values = steps(length, (t) => 100 * rate ** t * (1 + 0.015 * random.normal()));
  const { mean } = await forecastOne('gbdt', { start: '2020-01-01', values }, { horizon, frequency });
  for (const step of [0, 1, 2]) expect(Math.abs(mean[step] / (100 * rate ** (length + step)) - 1)).toBeLessThan(0.1);
});

test.each(['residual-mlp', 'feed-forward', 'deepar'])('%s keeps zeros small beside a huge series', async (name) => {
  const random = new Random(1);
  const huge = steps(120, () => 1e9 + 1e8 * random.normal());
  const soldOnce = steps(120, (t) => (t === 2 ? 3 : 0));
  const data = records(huge, new Array(120).fill(0), soldOnce);
  const saved = await train(name, data, { horizon: 4 }, { steps: 20 });
  const [, never, once] = await predict(saved, data, { quantiles: [0.9] });
  for (const { quantiles } of [never, once]) expect(Math.max(...quantiles[0].values)).toBeLessThan(10);
});
