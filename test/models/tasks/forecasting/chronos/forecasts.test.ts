import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { withPredictor } from '../../../../../models/core/load.js';
import { evaluate, largestGap, predict, records, steps, tableFrom, train } from '../support.js';
import { FIXTURES, importTiny, KINDS, TINY, WITH_TINY } from './support.js';

const wave = (length: number, phase = 0) => steps(length, (t) => 50 + 10 * Math.sin(t + phase) + t / 4);
const flat = ({ quantiles }) => quantiles.flatMap(({ values }) => [...values]);

/** A long table, whose last rows hold the future of the known covariates. */
function tableOfCase({ targets, known = {}, past = {}, horizon }) {
  const rows = targets[0].length + (Object.keys(known).length > 0 ? horizon : 0);
  const columns = { ...Object.fromEntries(targets.map((values, i) => [`y${i}`, values])), ...known, ...past };
  const padded = Object.entries(columns).map(([name, values]) => [name, steps(rows, (t) => values[t] ?? null)]);
  return { kind: 'table', table: tableFrom({ time: steps(rows, (t) => t), ...Object.fromEntries(padded) }) };
}

describe.each(KINDS)('%s', (kind) => {
  const { levels, cases } = JSON.parse(readFileSync(join(FIXTURES, `${kind}.json`), 'utf8'));

  test.each(cases)('answers as chronos-forecasting does: $name', async (given) => {
    const data = tableOfCase(given);
    const roles = { targets: given.targets.map((_, i) => `y${i}`), known: Object.keys(given.known ?? {}) };
    const spec = { horizon: given.horizon, timeColumn: 'time', layout: 'long', ...roles };
    const forecasts = await predict(await train(kind, data, spec, {}, WITH_TINY), data, { quantiles: levels });
    expect(forecasts).toHaveLength(given.targets.length);
    for (const [i, forecast] of forecasts.entries()) {
      // Random weights give quantiles that cross, which we sort. The series' deviation is about 7.
      const sorted = steps(given.horizon, (step) => given.quantiles[i].map((row) => row[step]).sort((a, b) => a - b));
      const expected = levels.flatMap((_, level) => sorted.map((column) => column[level]));
      expect(largestGap(flat(forecast), expected)).toBeLessThan(1e-3);
      expect(forecast.answeredBy).toBe(kind);
    }
  });

  test("a series' answer does not depend on its batch", async () => {
    await withPredictor(TINY[kind], SINGLE_CPU, async (predictor) => {
      const lengths = fc.array(fc.integer({ min: 1, max: 120 }), { minLength: 2, maxLength: 6 });
      const property = fc.asyncProperty(lengths, fc.boolean(), async (all, driven) => {
        const series = all.map((length, i) => ({
          id: `s${i}`,
          values: wave(length, i),
          covariates: driven ? tableFrom({ price: wave(length + 3, 2 * i) }).columns : [],
        }));
        const ask = async (some) => (await predictor.predict(records(...some), { horizon: 3 })).forecasts[0];
        expect(largestGap(flat(await ask(series)), flat(await ask(series.slice(0, 1))))).toBeLessThan(1e-3);
      });
      await fc.assert(property, { seed: 1, numRuns: 12 });
    });
  });

  test('8-bit forecasts stay near the exact ones, and are the same alone as in a batch', async () => {
    const priced = (length: number, i: number) => ({
      id: `s${i}`,
      values: wave(length, i),
      covariates: tableFrom({ price: wave(length + 3, 2 * i) }).columns,
    });
    const series = [30, 33, 30, 90].map(priced);
    const fit = (quantise: boolean) => train(kind, records(...series), { horizon: 3 }, { quantise }, WITH_TINY);
    const first = async (saved, some) => flat((await predict(saved, records(...some)))[0]);
    const [exact, rounded] = [await fit(false), await fit(true)];
    const together = await first(rounded, series);
    const gap = largestGap(together, await first(exact, series));
    expect(gap).toBeGreaterThan(1e-3);
    expect(gap).toBeLessThan(0.5);
    expect(largestGap(together, await first(rounded, series.slice(0, 1)))).toBeLessThan(1e-4);
  });

  test('an imported model takes its horizon from the request, and gives any level, a mean and paths', async () => {
    const data = records(wave(30));
    const [forecast] = await predict(TINY[kind], data, { horizon: 20, quantiles: [0.001, 0.37, 0.999], samples: 3 });
    const [low, , high] = forecast.quantiles.map(({ values }) => values);
    expect(forecast.mean.every((mean, step) => low[step] < mean && mean < high[step])).toBe(true);
    expect(forecast.samples.map(({ length }) => length)).toEqual([20, 20, 20]);
    await expect(predict(TINY[kind], data)).rejects.toThrow(/--horizon.*say how many steps/);
  });
});

test('an imported model takes the columns that reach into the future as known', async () => {
  const ahead = (values) => [...values, null, null];
  const table = tableFrom({
    time: steps(22, (t) => t),
    y: ahead(wave(20)),
    price: wave(22, 1),
    visits: ahead(wave(20, 2)),
  });
  const data = { kind: 'table', table };
  const trained = await train(
    'chronos-2',
    data,
    { horizon: 2, known: ['price'] },
    { backbone: 'chronos-2' },
    WITH_TINY,
  );
  expect(await predict(TINY['chronos-2'], data, { horizon: 2 })).toEqual(await predict(trained, data));
});

test('an imported model is evaluated like one that was trained zero-shot', async () => {
  const data = records(wave(30), wave(40, 1));
  const trained = await train('chronos-2', data, { horizon: 4 }, {}, WITH_TINY);
  const { scores } = await evaluate({ models: [TINY['chronos-2'], trained], data });
  expect(scores[0].metrics).toEqual(scores[1].metrics);
  expect(scores[0].metrics.MASE).toBeGreaterThan(0);
});

test('merged requests that use one id keep their targets apart', async () => {
  const item = (phase: number) => ({
    id: 'same',
    values: wave(20, phase),
    covariates: tableFrom({ b: wave(20, phase + 1) }).columns,
  });
  const saved = await train('chronos-2', records(item(0)), { horizon: 2, targets: ['a', 'b'] }, {}, WITH_TINY);
  const together = await predict(saved, records(item(0), item(3)));
  const alone = [...(await predict(saved, records(item(0)))), ...(await predict(saved, records(item(3))))];
  expect(largestGap(together.flatMap(flat), alone.flatMap(flat))).toBeLessThan(1e-3);
});

test('series inform each other only when asked to, and their requests are then not merged', async () => {
  const data = records(wave(20), wave(20, 2));
  const saved = await train('chronos-2', data, { horizon: 2 }, { cross_learning: true }, WITH_TINY);
  const [[together], [alone]] = [await predict(saved, data), await predict(saved, records(wave(20)))];
  expect(largestGap(flat(together), flat(alone))).toBeGreaterThan(0.01);
  expect(saved.signature.independentRows).toBe(false);
});

test('a backbone of the other architecture, and a config that we would compute wrongly, are refused', async () => {
  const training = train('chronos-2', records(wave(20)), { horizon: 2 }, { backbone: 'chronos-bolt' }, WITH_TINY);
  await expect(training).rejects.toThrow(/--model chronos-bolt/);
  const changed = (change) => importTiny('chronos-2', (config) => ({ ...config, ...change }));
  await expect(changed({ feed_forward_proj: 'gated-gelu' })).rejects.toThrow(/feed_forward_proj.*gated-gelu/);
  await expect(changed({ num_layers: 3 })).rejects.toThrow(/encoder.block.2.*missing/);
});
