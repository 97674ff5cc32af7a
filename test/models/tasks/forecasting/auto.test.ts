import { describe, expect, it } from 'vitest';
import type { Routine } from '../../../../models/core/context.js';
import { localContext } from '../../../../models/core/local-context.js';
import { register } from '../../../../models/core/registry.js';
import { generateSeries } from '../../../../models/data/series/generate.js';
import { decodePlainData, encodePlainData } from '../../../../models/support/plain-data.js';
import { firstRuns, nextRun } from '../../../../models/tasks/forecasting/auto/plan.js';
import { portfolio } from '../../../../models/tasks/forecasting/auto/portfolio.js';
import { defineForecaster } from '../../../../models/tasks/forecasting/forecaster/define.js';
import { forecastingTask } from '../../../../models/tasks/forecasting/task.js';
import { largestGap, predict, records, steps, train } from './support.js';

const fits: { name: string; length: number }[] = [];

/** Forecasts `first` for the first step, and `level` after it. */
const constant = defineForecaster({
  name: 'constant',
  description: 'For tests.',
  hyperparameters: {
    level: {
      type: 'float',
      min: -1e3,
      max: 1e3,
      default: 0,
      description: '',
      search: { type: 'choice', values: [0, 50, 100] },
    },
    first: { type: 'float', min: -1e3, max: 1e3, description: '' },
    needs: { type: 'int', min: 0, max: 100, default: 1, description: '' },
  },
  fit(problem, { level }) {
    if (level < 0) throw new Error('out of order');
    fits.push({ name: `level ${level}`, length: problem.series[0].values.length });
    return { state: null };
  },
  load: (_, { hyperparameters: { level, first, needs } }) => ({
    minHistory: needs,
    forecast: (series, { horizon }) =>
      series.map(() => ({ mean: new Float64Array(horizon).fill(level).fill(first ?? level, 0, 1) })),
  }),
});
register({ estimators: [constant] });

const data = records(...generateSeries({ count: 10, length: 40, seasons: [] }));
const spec = { horizon: 4, frequency: 'D' };
const member = (name: string, hyperparameters) => ({ name, estimator: 'constant', hyperparameters });
const weightsOf = (saved) => Object.fromEntries(saved.summary.leaderboard.map(({ name, weight }) => [name, weight]));
const opposed = [member('low', { level: 90 }), member('high', { level: 130, needs: 5 }), member('far', { level: 500 })];

describe('auto', () => {
  it('weighs members so that their errors cancel, and serves any of them alone', async () => {
    const saved = await train('auto', data, spec, { members: opposed });
    const [forecast] = await predict(saved, data);
    expect(
      largestGap(
        forecast.mean,
        steps(4, () => 100),
      ),
    ).toBeLessThan(1);
    expect(forecast.answeredBy).toBe('auto');
    expect(saved.summary?.leaderboard?.map(({ name }) => name)).toEqual(['low', 'high', 'far']);
    expect(saved.summary?.metrics?.MASE).toBeLessThan(1);
    const [far] = await predict(saved, data, { member: 'far', samples: 1 });
    expect([far.answeredBy, far.mean[0], far.samples[0][0]]).toEqual(['far', 500, 500]);
    await expect(predict(saved, data, { member: 'ets' })).rejects.toThrow(/valid choices: "low", "high", "far"/);
  });

  it('leaves out of the average the members that a series is too short for', async () => {
    const saved = await train('auto', data, spec, { members: opposed.slice(0, 2) });
    expect((await predict(saved, records([1, 2])))[0]).toMatchObject({
      answeredBy: 'low',
      mean: Float64Array.of(90, 90, 90, 90),
    });
  });

  it('selects by the horizon weights', async () => {
    const members = [member('near', { first: 100, level: 200 }), member('late', { first: 200, level: 100 })];
    const weighted = (horizonWeights: number[]) => train('auto', data, { ...spec, horizonWeights }, { members });
    expect(weightsOf(await weighted([9, 1, 1, 1])).near).toBeGreaterThan(0.9);
    expect(weightsOf(await weighted([1, 1, 1, 1])).late).toBeGreaterThan(0.9);
  });

  it('backtests a member without the last horizon, and then fits it to all of the data', async () => {
    fits.length = 0;
    await train('auto', data, spec, { members: 'constant' });
    expect(fits.map(({ length }) => length)).toEqual([36, 40]);
  });

  it('carries on without a member that fails, and fails when all do', async () => {
    const broken = member('broken', { level: -1 });
    const saved = await train('auto', data, spec, { members: ['naive', broken] });
    expect(weightsOf(saved)).toEqual({ naive: 1 });
    expect(saved.warnings).toEqual(['member broken failed: out of order']);
    await expect(train('auto', data, spec, { members: [broken] })).rejects.toThrow(/every member failed/);
  });

  it('offers its best so far, and resumes without fitting a member twice', async () => {
    const saves: Uint8Array[] = [];
    const offered: number[] = [];
    const checkpoints = {
      restored: undefined,
      due: () => true,
      save: async (state) => void saves.push(encodePlainData(state)),
    };
    const offer = async ({ summary }) => void offered.push(summary.leaderboard.length);
    const whole = await train('auto', data, spec, { members: opposed }, { checkpoints, offer });
    expect(offered).toEqual([1, 2, 3]);
    fits.length = 0;
    const restored = decodePlainData(saves[1]);
    const resumed = await train(
      'auto',
      data,
      spec,
      { members: opposed },
      { checkpoints: { ...checkpoints, restored } },
    );
    expect(fits.map(({ name }) => name)).toEqual(['level 500', 'level 500']);
    expect(await predict(resumed, data)).toEqual(await predict(whole, data));
  });

  it('keeps every slot busy, and gives the same model in whatever order its members finish', async () => {
    const inPlace = localContext().subtasks;
    const release: (() => void)[] = [];
    const run = async (routine: Routine, input, options) => {
      const result = await inPlace.run(routine, input, options);
      await new Promise<void>((resolve) => {
        if (release.push(resolve) === opposed.length) for (const next of release.reverse()) next();
      });
      return result;
    };
    const parallel = await train(
      'auto',
      data,
      spec,
      { members: opposed },
      { subtasks: { ...inPlace, slots: () => 3, run } },
    );
    expect(await predict(parallel, data)).toEqual(
      await predict(await train('auto', data, spec, { members: opposed }), data),
    );
  });

  it('forecasts a series with no history from its static features, or else from the training data', async () => {
    const grouped = generateSeries({ count: 24, length: 30, seasons: [], statics: { effect: 50, groups: 2 } });
    const fresh = records(...grouped.slice(0, 2).map(({ statics }) => ({ id: 'new', statics, values: [] })));
    const network = {
      estimator: 'residual-mlp',
      hyperparameters: { steps: 300, hidden_size: 16, layers: 1, batch_size: 32 },
    };
    const [low, high] = await predict(
      await train('auto', records(...grouped), spec, { members: ['naive', network] }),
      fresh,
    );
    expect([low.answeredBy, Math.round(low.mean[0] / 50), Math.round(high.mean[0] / 50)]).toEqual([
      'residual-mlp',
      2,
      3,
    ]);
    const plain = await train('auto', records(...grouped), spec, { members: 'naive' });
    expect(plain.warnings.join()).toMatch(/cannot use static covariates, and ignores "group"/);
    expect((await predict(plain, fresh))[0].answeredBy).toBe('training-average');
  });

  it('adds a tuned member on request', async () => {
    const saved = await train('auto', data, spec, { members: 'constant', tune: true, tune_trials: 12 });
    expect(saved.summary?.leaderboard?.[0].name).toBe('constant-tuned');
    expect((await predict(saved, data, { member: 'constant-tuned' }))[0].mean[0]).toBe(100);
  });

  it.each([
    ['too short for a backtest', [1, 2, 3], 3],
    ['that are constant', steps(30, () => 6), 6],
  ])('answers for series %s', async (_, values, expected) => {
    const saved = await train('auto', records(values), spec, {
      members: [...(values.length > 3 ? ['constant'] : []), 'naive'],
    });
    expect((await predict(saved, records(values)))[0].mean[0]).toBe(expected);
  });

  it('tries plug-ins unasked, and croston only on intermittent series', async () => {
    const namesFor = async (given) => {
      const problem = await forecastingTask.prepare({ data: given }, spec, localContext());
      return portfolio(problem, undefined, 'theta').map(({ name }) => name);
    };
    expect(await namesFor(data)).toEqual(expect.arrayContaining(['constant', 'theta', 'theta-2', 'residual-mlp']));
    expect(await namesFor(data)).not.toContain('croston');
    expect(await namesFor(records([0, 0, 3, 0, 1, 0]))).toContain('croston');
  });
});

describe("auto's budget", () => {
  const runOf = (family: string, seconds: number) => ({
    name: family,
    family,
    estimator: 'residual-mlp',
    hyperparameters: {},
    seconds,
  });
  const ended = (family: string, seconds: number, gain = 0.1) => ({
    run: runOf(family, seconds),
    gain,
  });
  const weightOf = (family: string) => ({ good: 0.6, fair: 0.4 })[family] ?? 0;

  it('starts with short runs on little data, however long the limit', async () => {
    const problem = await forecastingTask.prepare({ data }, spec, localContext());
    expect(firstRuns([runOf('good', 0)], problem, 3_600, 2)[0].seconds).toBeLessThan(5);
    expect(firstRuns([runOf('good', 0)], problem, Infinity, 2)[0].seconds).toBe(Infinity);
  });

  it('shares the slots among the models that help', () => {
    const outcomes = [ended('poor', 10), ended('fair', 10), ended('good', 10)];
    expect(nextRun(outcomes, [], weightOf, 1_000)).toMatchObject({ family: 'good', seconds: 40 });
    expect(nextRun(outcomes, [runOf('good', 40)], weightOf, 100)).toMatchObject({ family: 'fair', seconds: 100 });
  });

  it('gives every model a slot before any gets a second', () => {
    const outcomes = [ended('poor', 10), ended('good', 10)];
    expect(nextRun(outcomes, [runOf('good', 40)], weightOf, 100)?.family).toBe('poor');
    expect(nextRun(outcomes, [runOf('good', 40), runOf('poor', 40)], weightOf, 100)?.family).toBe('good');
  });

  it('stops when more time did not help, or there is too little left', () => {
    expect(nextRun([ended('good', 10), ended('good', 40, 0)], [], weightOf, 1_000)).toBeUndefined();
    expect(nextRun([ended('good', 10)], [], weightOf, 5)).toBeUndefined();
  });
});
