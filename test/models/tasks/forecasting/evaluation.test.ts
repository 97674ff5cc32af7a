import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { register } from '../../../../models/core/registry.js';
import { numberColumn } from '../../../../models/data/columns.js';
import { rowsOf } from '../../../../models/data/rows.js';
import type { Series } from '../../../../models/data/series.js';
import { defineForecaster } from '../../../../models/tasks/forecasting/forecaster/define.js';
import { registerForecastMetric } from '../../../../models/tasks/forecasting/metrics/metrics.js';
import { averageTerms } from '../../../../models/tasks/forecasting/metrics/scoring.js';
import { evaluate, records, steps, tableFrom, train } from './support.js';

const shown: Series[] = [];
const spy = defineForecaster({
  name: 'spy',
  description: 'Keeps all that it is shown.',
  hyperparameters: {},
  inputs: ['known-covariates', 'past-covariates'],
  fit: () => ({ state: null }),
  load: () => ({
    forecast(series, { horizon }) {
      shown.push(...series);
      return series.map(() => ({ mean: new Float64Array(horizon) }));
    },
  }),
});
register({ estimators: [spy] });

const line = (length: number) => steps(length, (t) => t);

describe('windows', () => {
  it('show a model nothing after the cutoff but the known covariates of the horizon', async () => {
    const covariates = [numberColumn('plan', line(40)), numberColumn('weather', line(40))];
    const data = records({ id: 'a', values: line(40), covariates });
    const saved = await train('spy', data, { horizon: 3, known: ['plan'], past: ['weather'] });
    const small = fc.integer({ min: 1, max: 5 });
    const property = fc.asyncProperty(
      small,
      small,
      fc.option(small, { nil: undefined }),
      async (windows, windowStep, maxContext) => {
        shown.length = 0;
        await evaluate({ models: [saved], data, options: { windows, windowStep, maxContext } });
        expect(shown).toHaveLength(windows);
        for (const [window, { values, past, known, start }] of shown.entries()) {
          const cutoff = 37 - (windows - 1 - window) * windowStep;
          const from = cutoff - (maxContext ?? cutoff);
          expect([[...values], [...past[0]], start]).toEqual([
            line(cutoff).slice(from),
            line(cutoff).slice(from),
            from,
          ]);
          expect([...known[0]]).toEqual(line(cutoff + 3).slice(from));
        }
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it('leave out and count short series and constant ones', async () => {
    const saved = await train('naive', records(line(4)), { horizon: 2 });
    const data = records(
      line(10),
      line(3),
      steps(10, () => 5),
    );
    const { metrics, details, warnings } = await evaluate({ models: [saved], data, options: { windows: 2 } });
    expect(metrics.MASE).toBe(1.5);
    expect(details).toMatchObject({ series: 3, forecasts: 5, too_short: 1, without_scale: 3 });
    expect(warnings.join()).toMatch(/1 window\(s\) were left out.*3 forecast\(s\) are left out of MASE/);
  });

  it.each([
    [{ windows: 0 }, /options.windows/],
    [{ windows: 1e6 }, /--max-windows/],
    [{ firstCutoffIndex: -1 }, /at most -2/],
    [{ firstCutoffIndex: 3, firstCutoffTime: '3' }, /not both/],
    [{ minContext: 50 }, /no series has 50 point\(s\) before a cutoff.*longest has 10/],
    [{ averaging: 'mean' }, /valid choices: "series", "points"/],
    [{ metrics: ['nope'] }, /options.metrics: unknown forecast metric "nope"/],
  ])('are refused with %o', async (options, message) => {
    const saved = await train('naive', records(line(4)), { horizon: 2 });
    await expect(evaluate({ models: [saved], data: records(line(10)), options })).rejects.toThrow(message);
  });
});

describe('Evaluate', () => {
  it('warns when the model was trained on the points being scored, and only then', async () => {
    const saved = await train('naive', records(line(10)), { horizon: 2 });
    const warningsOn = async (values: number[], windows = 1) =>
      (await evaluate({ models: [saved], data: records(values), options: { windows } })).warnings.join();
    expect(await warningsOn(line(10))).toMatch(/trained on the points being scored in 1 of 1/);
    expect(await warningsOn(line(13), 2)).toMatch(/in 1 of 2/);
    expect(await warningsOn(line(12))).toBe('');
    expect(await warningsOn(steps(10, Math.sqrt))).toBe('');
  });

  it('scores models side by side and per series, and gives a task that repeats the scores', async () => {
    const data = records(
      line(12),
      steps(12, (t) => 3 * (t % 2) + t),
    );
    const spec = { horizon: 2, seasonLength: 2, horizonWeights: [3, 1] };
    const models = [await train('naive', data, spec), await train('seasonal-naive', data, spec)];
    const first = await evaluate({ models, data, options: { perSeries: true } });
    const mase = first.scores.map(({ perSeries }) => perSeries && rowsOf(perSeries).map((row) => row.MASE));
    expect(mase).toEqual([
      [(1.5 * 1 + 0.5 * 2) / 4, (1.5 * 2 + 0.5 * 2) / 4],
      [1, 1],
    ]);
    const again = await evaluate({ models, data, problem: first.problem, options: first.options });
    expect([again.metrics, again.dataFingerprint]).toEqual([first.metrics, first.dataFingerprint]);
  });

  it('compares models of different horizons only on one that is stated', async () => {
    const data = records(line(12));
    const models = [await train('naive', data, { horizon: 2 }), await train('seasonal-naive', data, { horizon: 3 })];
    await expect(evaluate({ models, data })).rejects.toThrow(/different horizons/);
    const { scores } = await evaluate({ models, data, problem: { horizon: 2 } });
    expect(scores[1].metrics).toEqual(scores[0].metrics);
  });

  it("reports a plug-in's metric", async () => {
    registerForecastMetric({
      name: 'bias',
      direction: 'minimize',
      score: (forecasts, scoring) =>
        averageTerms(forecasts, scoring, ({ mean, outcome }, terms) =>
          terms.set(mean.map((value, h) => value - outcome.actual[h])),
        ),
    });
    const saved = await train('naive', records(line(4)), { horizon: 2, extraMetrics: ['bias'] });
    expect((await evaluate({ models: [saved], data: records(line(10)) })).metrics.bias).toBe(-1.5);
  });
});

describe('forecasts made elsewhere', () => {
  const data = records({ id: 'a', values: line(6) }, { id: 'b', values: line(6) });
  const good = { id: ['b', 'a', 'a', 'b'], time: [5, 4, 5, 4], mean: [5, 4, 7, 4] };
  const score = (columns) => evaluate({ predictions: [tableFrom(columns)], data, problem: { horizon: 2 } });

  it('may come in any order, or in order with no times', async () => {
    expect((await score(good)).metrics.MAE).toBe(0.5);
    expect((await score({ id: ['a', 'a', 'b', 'b'], '0.5': [4, 7, 4, 5] })).metrics.MAE).toBe(0.5);
  });

  it.each([
    [{ ...good, id: ['b', 'a', 'a', 'c'] }, /row 4 is about series "c"/],
    [{ ...good, time: [5, 4, 4, 4] }, /row 3, for series "a" at 4, repeats a step/],
    [{ ...good, time: [5, 4, 6, 4] }, /row 3.*outside every window/],
    [
      { id: ['a', 'a', 'b'], time: [4, 5, 4], mean: [1, 1, 1] },
      /series "b" has no forecast for 5 in window 0; 4 rows are needed/,
    ],
    [{ ...good, mean: [5, null, 7, 4] }, /column "mean", row 2: a forecast must be a finite number/],
    [{ id: good.id, time: good.time }, /needs a column "mean"/],
    [{ time: good.time, mean: good.mean }, /column "id"/],
  ])('are refused when their shape is wrong (%#)', async (columns, message) => {
    await expect(score(columns)).rejects.toThrow(message);
  });
});
