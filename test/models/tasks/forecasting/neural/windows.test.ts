import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../../../../models/support/random.js';
import { windowAt } from '../../../../../models/tasks/forecasting/forecaster/windows.js';
import { lagsFor } from '../../../../../models/tasks/forecasting/neural/deepar/lags.js';
import { emptyBatch } from '../../../../../models/tasks/forecasting/neural/network.js';
import { Inputs } from '../../../../../models/tasks/forecasting/neural/residual-mlp/inputs.js';
import { planInputs } from '../../../../../models/tasks/forecasting/neural/residual-mlp/plan.js';
import { WindowSampler } from '../../../../../models/tasks/forecasting/neural/window-sampler.js';
import { MONTHLY, monthlySeries, prepare } from './support.js';

const driven = { known: { effect: 20, future: 0 }, past: { effect: 10, lag: 3 }, gaps: 0.1, length: 200 };
const problem = await prepare(monthlySeries(driven), { ...MONTHLY, known: ['promotion'], past: ['signal'] });
const plan = planInputs(problem, 36);

test("the residual network's inputs hold nothing from after the cut, or from the window before", () => {
  const reused = new Inputs(plan, problem);
  const written = (inputs, series, cut) => {
    const { batch } = emptyBatch(inputs.specs, 2);
    inputs.write(batch, 1, { series, cut });
    return batch;
  };
  const property = fc.property(fc.constantFrom(...problem.series), fc.integer({ min: 0, max: 199 }), (series, cut) => {
    const { context } = windowAt(series, cut, problem.horizon);
    const batch = written(reused, series, cut);
    expect(batch).toEqual(written(new Inputs(plan, problem), context, cut));
    expect(Object.values(batch).every((data) => data.every(Number.isFinite))).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

test('finds by how much a past covariate leads', () => {
  expect(plan.drivers.map(({ channel, lag }) => `${channel.role} ${lag}`).sort()).toEqual(['known 0', 'past 3']);
});

test('finds a long period that the season does not name, and none in noise', async () => {
  const random = new Random(1);
  const year = Array.from({ length: 52 }, () => 5 * random.normal());
  const noise = monthlySeries({ seasons: [], length: 300 });
  const yearly = noise.map((one) => ({ ...one, values: one.values.map((value, t) => value + year[t % 52]) }));
  const echoes = async (series) => planInputs(await prepare(series, { horizon: 8, frequency: 'W' })).echoes;
  expect(await echoes(yearly)).toEqual([52, 104]);
  expect(await echoes(noise)).toEqual([]);
});

test('every window has a step to learn from', () => {
  const lengths = fc
    .array(fc.nat(40), { minLength: 1, maxLength: 5 })
    .filter((all) => all.some((length) => length > 0));
  const property = fc.property(lengths, fc.integer({ min: 1, max: 20 }), fc.boolean(), (all, horizon, coldStarts) => {
    const series = all.map((length) => ({ values: new Float64Array(length) }));
    const before = all.map((length) => ({ values: new Float64Array(Math.max(0, length - horizon)) }));
    const sampler = new WindowSampler(series, { horizon, shortestContext: 10, coldStarts }, before);
    const random = new Random(1);
    const drawn = Array.from({ length: 50 }, () => sampler.draw(random));
    expect(drawn.every(({ series: { values }, cut }) => cut >= 0 && cut < values.length)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("hourly lags are GluonTS's", () => {
  const around = [24, 48, 72, 96, 120, 144, 168, 336, 504, 672, 720].flatMap((lag) => [lag - 1, lag, lag + 1]);
  expect(lagsFor({ unit: 'hour', multiple: 1 }, 24, Infinity)).toEqual([1, 2, 3, 4, 5, 6, 7, ...around]);
});
