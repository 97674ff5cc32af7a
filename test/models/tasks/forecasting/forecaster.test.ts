import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { register } from '../../../../models/core/registry.js';
import { numberColumn } from '../../../../models/data/columns.js';
import { generateSeries } from '../../../../models/data/series/generate.js';
import { Random } from '../../../../models/support/random.js';
import { backtest } from '../../../../models/tasks/forecasting/forecaster/backtest.js';
import { defineForecaster } from '../../../../models/tasks/forecasting/forecaster/define.js';
import { gaussianQuantiles } from '../../../../models/tasks/forecasting/forecaster/gaussian.js';
import { planValidation } from '../../../../models/tasks/forecasting/forecaster/windows.js';
import { evaluate, forecastOne, largestGap, predict, records, steps, train } from './support.js';

const STATISTICAL = ['naive', 'seasonal-naive', 'ets', 'theta', 'arima', 'croston', 'gaussian-process', 'linear'];
const Z_90 = 1.2815515655446004;
const plain = { description: 'For tests.', hyperparameters: {}, fit: () => ({ state: null }) };

/** Right on average about series of level 100 and noise 1, but three times too sure of itself. */
const overconfident = {
  forecast: (series, { horizon, levels }) => {
    const flat = (value: number) => new Float64Array(horizon).fill(value);
    return series.map(() =>
      gaussianQuantiles({ mean: flat(100), deviation: flat(1 / 3), persistence: flat(0) }, levels),
    );
  },
};
const answering = (answer) => () => ({ forecast: (series) => series.map(() => answer) });

register({
  estimators: [
    defineForecaster({
      ...plain,
      name: 'overconfident',
      learning: 'continued',
      calibrate: true,
      fit: async (problem) => ({ state: null, backtest: await backtest(overconfident, problem) }),
      load: () => overconfident,
    }),
    defineForecaster({ ...plain, name: 'sampler', load: answering({ paths: Float32Array.of(1, 10, 2, 20, 6, 60) }) }),
    defineForecaster({ ...plain, name: 'diverged', load: answering({ mean: Float32Array.of(1, Number.NaN) }) }),
    defineForecaster({ ...plain, name: 'misshapen', load: answering({ mean: Float32Array.of(1) }) }),
    defineForecaster({
      ...plain,
      name: 'echo',
      inputs: ['known-covariates'],
      load: () => ({
        forecast: (series) => series.map(({ known, values }) => ({ mean: known[0].subarray(values.length) })),
      }),
    }),
  ],
});

describe('seasonal-naive', () => {
  it('repeats the last season, with intervals that grow with the root of the seasons ahead', async () => {
    const spec = { horizon: 5, seasonLength: 2, quantiles: [0.9] };
    const { mean, quantiles } = await forecastOne('seasonal-naive', [10, 20, 12, 22, 14, 24], spec);
    expect([...mean]).toEqual([14, 24, 14, 24, 14]);
    const expected = [1, 1, 2, 2, 3].map((seasons, h) => mean[h] + Z_90 * 2 * Math.sqrt(seasons));
    expect(largestGap(quantiles[0].values, expected)).toBeLessThan(1e-9);
  });

  it('takes a missing value from the season before, and labels the steps', async () => {
    const series = { start: '2024-01-31', values: [1, 2, 3, 4, Number.NaN, 6] };
    const forecast = await forecastOne('seasonal-naive', series, { horizon: 3, seasonLength: 3, frequency: 'ME' });
    expect([...forecast.mean]).toEqual([4, 2, 6]);
    expect(forecast.times).toEqual(['2024-07-31', '2024-08-31', '2024-09-30']);
  });
});

describe.each(STATISTICAL)('%s', (estimator) => {
  const spec = { horizon: 4, seasonLength: 4 };
  const quick = estimator === 'gaussian-process' ? { steps: 20 } : {};

  it('gives finite, ordered answers for any series, and none below zero unless the series is', async () => {
    const saved = await train(estimator, records(steps(12, (t) => t)), spec, quick);
    const value = fc.oneof(fc.constantFrom(0, 1, Number.NaN), fc.integer({ min: 0, max: 1e6 }));
    const shape = fc.tuple(fc.array(value, { maxLength: 30, size: 'max' }), fc.constantFrom(1, -1, 1e-12, 1e100));
    const property = fc.asyncProperty(shape, async ([values, scale]) => {
      const data = records([...values, 3].map((one) => one * scale));
      const [{ mean, quantiles, samples }] = await predict(saved, data, { quantiles: [0.01, 0.5, 0.97], samples: 2 });
      const [low, middle, high] = quantiles.map((quantile) => quantile.values);
      const all = [mean, low, high, ...samples].flatMap((row) => [...row]);
      expect(all.every((one) => Number.isFinite(one) && (scale < 0 || one >= 0))).toBe(true);
      expect(middle.every((one, h) => low[h] <= one && one <= high[h])).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it.each([0, 7])('continues the constant %d', async (level) => {
    const { mean } = await forecastOne(
      estimator,
      steps(20, () => level),
      spec,
      quick,
    );
    expect(
      largestGap(
        mean,
        steps(4, () => level),
      ),
    ).toBeLessThanOrEqual(estimator === 'croston' ? 0.36 : 0);
  });
});

describe('the statistical models', () => {
  it.each(['ets', 'arima', 'theta'])('%s continues a line with a season on it', async (estimator) => {
    const random = new Random(3);
    const truth = (t: number) => 200 + t / 2 + [8, -3, 0, -5][t % 4];
    const values = steps(60, (t) => truth(t) + 0.1 * random.normal());
    const { mean } = await forecastOne(estimator, values, { horizon: 6, seasonLength: 4 });
    expect(
      largestGap(
        mean,
        steps(6, (h) => truth(60 + h)),
      ),
    ).toBeLessThan(1);
  });

  it.each(['ets', 'arima', 'theta', 'gaussian-process'])('%s finds the week in daily data', async (estimator) => {
    const random = new Random(4);
    const truth = (t: number) => (t % 7 > 4 ? 20 : 50);
    const series = { start: '2024-01-01', values: steps(70, (t) => truth(t) + random.normal()) };
    const { mean } = await forecastOne(estimator, series, { horizon: 7, frequency: 'D' });
    expect(largestGap(mean, steps(7, truth))).toBeLessThan(3);
  });

  it('draws the paths of a random walk from naive', async () => {
    const values = steps(50, (t) => -100 + (t % 2));
    const { samples } = await forecastOne('naive', values, { horizon: 9 }, {}, { samples: 3_000 });
    const lastStep = samples.reduce((sum, path) => sum + (path[8] - path[7]) ** 2, 0) / samples.length;
    expect(lastStep).toBeGreaterThan(0.85);
    expect(lastStep).toBeLessThan(1.25);
  });
});

describe('linear', () => {
  const generated = (length: number) => generateSeries({ count: 2, length, known: { effect: 15, future: 0 } });
  const spec = { horizon: 24, frequency: 'h' };

  it.each([
    ['a number', { known: ['promotion'] }],
    ['a category', { known: ['promotion'], categorical: ['promotion'] }],
  ])('more than halves its error with a known covariate that is %s', async (_, layout) => {
    const errorWith = async (chosen) => {
      const saved = await train('linear', records(...generated(300)), { ...spec, ...chosen });
      // The cutoffs fall both on and off the hour at which training ended.
      const options = { windows: 3, windowStep: 12 };
      return (await evaluate({ models: [saved], data: records(...generated(348)), options })).metrics.MAE;
    };
    expect(await errorWith(layout)).toBeLessThan((await errorWith({ ignore: ['promotion'] })) / 3);
  });
});

describe('validation windows', () => {
  const plan = (lengths: number[], horizon: number) => {
    const series = lengths.map((length) => ({ values: new Float64Array(length) }));
    return [...planValidation(series, { horizon, seasonLength: 12 }).windows];
  };

  it('are many for one long series, and a sample for very many', () => {
    expect(plan([1_000], 10)).toEqual([15]);
    expect(
      Math.abs(
        plan(
          steps(6_000, () => 40),
          4,
        ).filter(Boolean).length - 1_500,
      ),
    ).toBeLessThan(5);
  });

  it('leave short series alone, unless there are no others', () => {
    expect(plan([20, 60, 60], 12)).toEqual([0, 1, 1]);
    expect(plan([20, 20, 13], 12)).toEqual([1, 1, 0]);
  });
});

describe('defineForecaster', () => {
  const history = [5, 6, 7, 8];

  it('derives quantiles and the mean from sample paths', async () => {
    const forecast = await forecastOne('sampler', history, { horizon: 2 }, {}, { quantiles: [0.75, 0.5], samples: 2 });
    expect([...forecast.mean]).toEqual([3, 30]);
    expect(forecast.quantiles.map(({ level, values }) => [level, ...values])).toEqual([
      [0.75, 4, 40],
      [0.5, 2, 20],
    ]);
    expect(forecast.samples.map((path) => [...path])).toEqual([
      [1, 10],
      [2, 20],
    ]);
  });

  it('calibrates intervals on held-out windows', async () => {
    const generated = (length: number) => records(...generateSeries({ count: 60, length, seasons: [] }));
    const saved = await train('overconfident', generated(60), { horizon: 8, frequency: 'D' });
    const { metrics } = await evaluate({ models: [saved], data: generated(100), options: { windows: 5 } });
    expect(Math.abs(metrics.coverage_80 - 0.8)).toBeLessThan(0.05);
    expect(Math.abs(metrics.coverage_40 - 0.4)).toBeLessThan(0.05);
  });

  it('falls back for short series and for answers that are not finite, and says so', async () => {
    const saved = await train('arima', records(steps(30, Math.sin)), { horizon: 2, seasonLength: 3 });
    const forecasts = await predict(saved, records(steps(30, Math.sin), [1, 2, 3], [4]));
    expect(forecasts.map(({ answeredBy }) => answeredBy)).toEqual(['arima', 'seasonal-naive', 'naive']);
    expect(await forecastOne('diverged', history, { horizon: 2 })).toMatchObject({
      answeredBy: 'naive',
      mean: Float64Array.of(8, 8),
    });
    await expect(forecastOne('misshapen', history, { horizon: 2 })).rejects.toThrow(
      /"misshapen" gave an answer of the wrong shape/,
    );
  });

  it('warns of the covariates that a model ignores, and does not ask for them again', async () => {
    const covariates = {
      known: { effect: 1, future: 2 },
      past: { effect: 1, lag: 1 },
      statics: { effect: 1, groups: 2 },
    };
    const saved = await train('naive', records(...generateSeries({ count: 2, ...covariates })), {
      horizon: 2,
      frequency: 'h',
    });
    for (const name of ['promotion', 'signal', 'group']) expect(saved.warnings.join()).toContain(`ignores "${name}"`);
    expect(await predict(saved, records(history))).toHaveLength(1);
  });

  it('asks for the future of known covariates, as far as the forecast goes', async () => {
    const withPrice = (...ahead: number[]) =>
      records({ id: 'a', values: history, covariates: [numberColumn('price', [...history, ...ahead])] });
    const saved = await train('echo', withPrice(), { horizon: 2, known: ['price'] });
    expect([...(await predict(saved, withPrice(3, 4, 5)))[0].mean]).toEqual([3, 4]);
    await expect(predict(saved, withPrice(3))).rejects.toThrow(
      /series "a": known covariate "price" needs values for the 2 steps/,
    );
  });

  it('gives the same first steps for a shorter horizon, and the same paths for the same seed', async () => {
    const saved = await train('theta', records(steps(30, Math.sin)), { horizon: 4 });
    const ask = async (options) => (await predict(saved, records(steps(30, Math.sin)), { samples: 2, ...options }))[0];
    const [whole, short, reseeded] = [
      await ask({}),
      await ask({ horizon: 2, quantiles: [0.33] }),
      await ask({ seed: 1 }),
    ];
    expect(short.samples).toEqual(whole.samples.map((path) => path.subarray(0, 2)));
    expect(reseeded.samples).not.toEqual(whole.samples);
  });

  it("scores the user's validation data, which may carry on from the training data", async () => {
    const validationData = records({ start: '2024-01-07', values: [8, 10] });
    const data = records({ start: '2024-01-01', values: [1, 2, 3, 4, 5, 6] });
    const saved = await train('naive', data, { horizon: 2, frequency: 'D' }, {}, { validationData });
    expect(saved.summary?.metrics?.MASE).toBe(3);
    expect(saved.summary?.details?.backtest).toMatchObject([
      { history_start: '2024-01-01', times: ['2024-01-07', '2024-01-08'], actual: [8, 10], mean: [6, 6] },
    ]);
  });

  it.each([
    [{ horizon: 3 }, /horizon: must be a whole number from 1 to 2, got 3/],
    [{ quantiles: [1] }, /quantiles: each level must lie strictly between 0 and 1/],
    [{ samples: 1e6 }, /--max-samples/],
    [{ outputs: ['median'] }, /unknown output "median"; valid choices: "mean", "0.1"/],
    [{ member: 'ets' }, /unknown member "ets"; valid choices: "naive"/],
  ])('refuses to predict with %o', async (options, message) => {
    await expect(forecastOne('naive', history, { horizon: 2 }, {}, options)).rejects.toThrow(message);
  });

  it.each([
    [{}, /problem.horizon: say how many steps/],
    [{ horizon: 0 }, /problem.horizon: must be a whole number of at least 1/],
    [{ horizon: 1e6 }, /--max-horizon/],
    [{ horizon: 2, metric: 'auc' }, /unknown forecast metric "auc"; valid choices: "MASE"/],
    [{ horizon: 2, horizonWeights: [1] }, /a weight for each of the 2 steps, got 1/],
    [{ horizon: 2, horizonWeights: [1, -1] }, /not negative, got -1/],
    [{ horizon: 2, horizonWeights: [0, 0] }, /at least one must be above zero/],
    [{ horizon: 2, seasonLength: 0 }, /problem.season_length/],
    [{ horizon: 2, validationFraction: 1 }, /problem.validation_fraction/],
  ])('refuses to train with %o', async (spec, message) => {
    await expect(train('naive', records(history), spec)).rejects.toThrow(message);
  });

  it('refuses very many paths even if each is one step long', async () => {
    const saved = await train('naive', records(history), { horizon: 1 });
    const many = records(...steps(500, () => 1).map((value) => [value]));
    await expect(predict(saved, many, { samples: 10_000 })).rejects.toThrow(/--max-output-values/);
  });

  it('refuses data in which every series is too short', async () => {
    await expect(train('naive', records([1], [2]), { horizon: 1 })).rejects.toThrow(
      /all 2 series are too short.*id column/,
    );
  });
});
