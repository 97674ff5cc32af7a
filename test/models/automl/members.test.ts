import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { selectEnsemble, weightsOf } from '../../../models/automl/selection.js';
import { SINGLE_CPU, shouldStop, warn } from '../../../models/core/context.js';
import { loadPredictor, withPredictor } from '../../../models/core/load.js';
import { register } from '../../../models/core/registry.js';
import { generateSeries } from '../../../models/data/series/generate.js';
import { conformanceChecks } from '../../../models/plugins/conformance/checks.js';
import { defineForecaster } from '../../../models/tasks/forecasting/forecaster/define.js';
import { addedEntries } from '../../../models/tasks/tabular/auto/settings.js';
import { defineTabularModel } from '../../../models/tasks/tabular/define.js';
import { FakeClock } from '../../support/fake-clock.js';
import * as series from '../tasks/forecasting/support.js';
import { dataOf, generate, train } from '../tasks/tabular/support.js';

const loads = { open: 0, failAt: Infinity, count: 0 };
function countLoad() {
  if (++loads.count === loads.failAt) throw new Error('out of memory');
  loads.open++;
  return { dispose: async () => void loads.open-- };
}
const setting = (search?) => ({ type: 'float', min: -1e3, max: 1e3, default: 0, description: '', search });
const choice = { type: 'choice', values: [0, 1, 2] };
const seen = [];
let duringFit = (_context) => {};

const probe = defineTabularModel({
  name: 'probe',
  description: 'Answers a + b.',
  joinsAuto: false,
  hyperparameters: { a: setting(choice), b: setting(choice) },
  fit({ categorical, goal }, given, context) {
    seen.push({ ...given, categorical });
    duringFit(context);
    return { value: given.a + given.b, width: goal.classes.length || 1 };
  },
  load: ({ value, width }) => ({
    ...countLoad(),
    predict: ({ rowCount }) => new Float64Array(rowCount * width).fill(width > 1 ? 1 / width : value),
  }),
});
const flat = defineForecaster({
  name: 'flat',
  description: 'The last value, with a median, a mean and an upper quantile that are off by these.',
  hyperparameters: { median: setting(), mean: setting(), upper: setting() },
  fit(_, { median }, context) {
    if (median < 0) warn(context, 'the loss diverged');
    return { state: null };
  },
  load: (_, { hyperparameters: off }) => ({
    ...countLoad(),
    forecast: (all, { horizon }) =>
      all.map(({ values }) => {
        const last = values.at(-1);
        // The upper quantile is wild only for a series of zeros, which scaled metrics leave out.
        const own = last === 0 ? [0, 0, off.upper] : [off.median, off.median, off.median];
        return {
          levels: [0.1, 0.5, 0.9],
          quantiles: Float64Array.from(own.flatMap((shift) => series.steps(horizon, () => last + shift))),
          mean: new Float64Array(horizon).fill(last && last + off.median + off.mean),
        };
      }),
  }),
});
register({ estimators: [probe, flat, { ...probe, name: 'joiner', joinsAuto: undefined }] });

const rows = generate(40, 1, (random) => ({ x: random.int(3), y: 3 + 0.01 * random.normal() }));
const spec = { horizon: 2, frequency: 'D' };
const line = series.steps(40, (t) => 100 + t);
const member = (name, hyperparameters) => ({ name, estimator: 'flat', hyperparameters });

test('greedy selection is never worse than the best member, and finds errors that cancel', () => {
  const select = (members) => {
    const mean = new Float64Array(3);
    const loss = () => mean.reduce((sum, value) => sum + value * value, 0);
    return weightsOf(selectEnsemble(members, { predictionsOf: (one) => Float64Array.from(one), mean, loss }));
  };
  const squares = (values) => values.reduce((sum, value) => sum + value * value, 0);
  const errors = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(fc.array(errors, { minLength: 1, maxLength: 5 }), (members) => {
      const weights = [...select(members)];
      const mean = [0, 1, 2].map((i) => weights.reduce((sum, [one, weight]) => sum + weight * one[i], 0));
      expect(squares(mean)).toBeLessThanOrEqual(Math.min(...members.map(squares)) + 1e-9);
    }),
    { seed: 1 },
  );
  const opposed = [1, -3].map((error) => [error, error, error]);
  expect([...select(opposed).values()]).toEqual([0.75, 0.25]);
});

test('an estimator joins auto unless it says not to', () => {
  expect(addedEntries({}).map(({ estimator }) => estimator)).toEqual(['joiner']);
});

test('tuning keeps the values that the request fixed', async () => {
  seen.length = 0;
  const set = { members: [{ estimator: 'probe', hyperparameters: { a: 1 } }], tune: true, tune_trials: 6, folds: 2 };
  const { summary } = await train('auto', rows, { set });
  expect(new Set(seen.map(({ a }) => a))).toEqual(new Set([1]));
  expect(summary.details.members.at(-1)).toMatchObject({ name: 'probe-tuned', hyperparameters: { a: 1, b: 2 } });
});

test('a model is told the named categories both when it is scored and when it is refitted', async () => {
  seen.length = 0;
  await train('probe', rows, { spec: { categorical: ['x'] } });
  expect(seen.map(({ categorical }) => categorical)).toEqual([['x'], ['x']]);
});

test("a forecaster's warning reaches the job once, but not that it ignores what another member uses", async () => {
  const data = series.records(
    ...generateSeries({ count: 4, length: 30, seasons: [], statics: { effect: 5, groups: 2 } }),
  );
  const members = [member('bad', { median: -1 }), { estimator: 'gbdt', hyperparameters: { rounds: 2 } }];
  expect((await series.train('auto', data, spec, { members })).warnings).toEqual(['bad: the loss diverged']);
});

describe('loading members', () => {
  const table = () => train('auto', rows, { set: { members: ['linear', 'probe'], folds: 2 } });
  const forecast = () => series.train('auto', series.records(line), spec, { members: ['theta', 'flat'] });

  test.each([
    ['probe', table, dataOf(rows)],
    ['flat', forecast, series.records(line)],
  ])('%s is tried again after a load that failed', async (name, fit, data) => {
    const saved = await fit();
    for (const one of (saved.state.model ?? saved.state).members) one.weight = Number(one.name !== name);
    await withPredictor(saved, SINGLE_CPU, async (predictor) => {
      loads.failAt = loads.count + 1;
      await expect(predictor.predict(data, { member: name })).rejects.toThrow('out of memory');
      await predictor.predict(data, { member: name });
    });
    expect(loads.open).toBe(0);
  });

  test('releases what it has opened when a later fold or member fails', async () => {
    const saved = await train('auto', rows, { set: { members: ['probe', 'probe'], folds: 2 } });
    for (const one of saved.state.members) Object.assign(one, { weight: 0.5, models: [one.models[0], one.models[0]] });
    loads.failAt = loads.count + 4;
    await expect(loadPredictor(saved, SINGLE_CPU)).rejects.toThrow('out of memory');
    expect(loads.open).toBe(0);
  });
});

describe('the choice of forecasters', () => {
  const chosen = async (first) => {
    const data = series.records(
      line,
      series.steps(40, () => 0),
    );
    const members = [member('best', { median: 1.5, ...first }), member('fair', { median: 0.5 })];
    const { summary } = await series.train('auto', data, spec, { members });
    return summary.leaderboard.find(({ name }) => name === 'fair').weight;
  };

  test('passes over the best median when its mean or a quantile is wild', async () => {
    expect([await chosen({}), await chosen({ mean: 20 }), await chosen({ upper: 50 })]).toEqual([0, 1, 1]);
  });

  test('follows a trend that is too short for a backtest', async () => {
    const data = series.records([40, 37, 34, 31, 28]);
    const members = 'seasonal-naive,theta';
    const [{ mean }] = await series.predict(
      await series.train('auto', data, { ...spec, horizon: 3 }, { members }),
      data,
    );
    expect(series.largestGap(mean, [25, 22, 19])).toBeLessThan(0.5);
  });
});

describe('under a time limit', () => {
  const stopsOnTime = (clock, fit) => {
    duringFit = (context) => (context.deadline < Infinity ? fit(context) : undefined);
    const checks = conformanceChecks({ task: 'tabular', estimator: 'probe', context: { clock } });
    return checks.find(({ name }) => name.startsWith('stops on time')).run();
  };

  test('the conformance check fails a fit that overruns, or that goes on stepping', async () => {
    const clock = new FakeClock();
    const step = (context) => {
      clock.advance(0.01);
      context.emit({ kind: 'step', step: 1, metrics: {} });
    };
    await stopsOnTime(clock, (context) => {
      while (!shouldStop(context)) step(context);
    });
    await expect(stopsOnTime(clock, () => clock.advance(60))).rejects.toThrow(/s past its deadline/);
    const endless = (context) => {
      for (;;) step(context);
    };
    await expect(stopsOnTime(clock, endless)).rejects.toThrow(/21 steps after its deadline/);
  });

  test('importances survive a small overrun, and a note says when they do not', async () => {
    const summaryAt = async (tickSeconds) => {
      const clock = new FakeClock(tickSeconds);
      duringFit = () => clock.advance(1.1);
      return (await train('probe', rows, { context: { clock, deadline: 1_000 } })).summary;
    };
    expect((await summaryAt(0)).featureImportance).toHaveLength(1);
    const { featureImportance, notes } = await summaryAt(1);
    expect([featureImportance, notes.at(-1)]).toEqual([undefined, expect.stringContaining('no feature importance')]);
  });
});
