// The fixture comes from bench/peers/forecast_fixture.py.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { evaluate, forecastOne, largestGap, tableFrom } from './support.js';

const fixture = JSON.parse(readFileSync(new URL('../../../fixtures/forecasting/peers.json', import.meta.url), 'utf8'));
const problem = { horizon: fixture.horizon, seasonLength: fixture.season, idColumn: 'id', timeColumn: 'time' };
const single = { ...problem, targets: ['value'], quantiles: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9] };

async function expectScores(expected: Record<string, number>, data, forecasts, spec, options = {}) {
  const { metrics } = await evaluate({
    data: { kind: 'table', table: tableFrom(data) },
    predictions: [tableFrom(forecasts)],
    problem: spec,
    options: { ...options, metrics: Object.keys(expected) },
  });
  expect(Object.keys(expected).length).toBeGreaterThan(10);
  for (const [name, score] of Object.entries(expected)) {
    expect(Math.abs(metrics[name] - score), name).toBeLessThan(1e-6 * Math.max(1, score));
  }
}

describe('metrics', () => {
  it("equal GluonTS's", () => expectScores(fixture.gluonts, fixture.data, fixture.forecasts, single));

  it("equal GluonTS's when values are missing", () =>
    expectScores(fixture.gluontsGapped, fixture.gapped, fixture.forecasts, single));

  it("equal AutoGluon's with horizon weights", () => {
    const weighted = { ...single, horizonWeights: fixture.weights };
    return expectScores(fixture.autogluon, fixture.gapped, fixture.forecasts, weighted, { averaging: 'points' });
  });

  it.each(fixture.fev)("equal fev's on two targets, with $options", ({ options, forecasts, scores }) => {
    const both = { ...problem, targets: ['other', 'value'] };
    return expectScores(scores, fixture.data, forecasts, both, { ...options, averaging: 'points' });
  });
});

describe('models, beside statsmodels and statsforecast', () => {
  const { values, demand, croston, arima, ets } = fixture.models;
  const spec = { horizon: 6, seasonLength: 4, quantiles: [0.9] };

  it('arima of given orders has the same mean and interval', async () => {
    const forecast = await forecastOne('arima', values, spec, { order: [1, 1, 1], seasonal_order: [0, 1, 1] });
    expect(largestGap(forecast.mean, arima.mean)).toBeLessThan(0.1);
    expect(largestGap(forecast.quantiles[0].values, arima.upper)).toBeLessThan(0.15);
  });

  it('ets of a given form has the same mean and interval', async () => {
    const form = { error: 'additive', trend: 'additive', seasonal: 'additive' };
    const forecast = await forecastOne('ets', values, spec, form);
    expect(largestGap(forecast.mean, ets.mean)).toBeLessThan(0.1);
    // statsmodels divides the squared errors by 80 points, and fitserve by 80 less its 9 parameters.
    const upper = ets.upper.map((value, h) => ets.mean[h] + (value - ets.mean[h]) * Math.sqrt(80 / 71));
    expect(largestGap(forecast.quantiles[0].values, upper)).toBeLessThan(0.05);
  });

  it.each(Object.keys(croston))('croston (%s) has the same rate', async (variant) => {
    const forecast = await forecastOne('croston', demand, { horizon: 1 }, { variant });
    expect(forecast.mean[0]).toBeCloseTo(croston[variant], variant === 'tsb' ? 1 : 5);
  });
});
