import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { localContext } from '../../../models/core/local-context.js';
import { findEstimator } from '../../../models/core/registry.js';
import { numberColumn, tableOf } from '../../../models/data/columns.js';
import { decodePlainData, encodePlainData } from '../../../models/support/plain-data.js';
import { Random } from '../../../models/support/random.js';
import { assignParameters } from '../../../models/tuning/assign.js';
import { searchMember } from '../../../models/tuning/member-search.js';
import { Study } from '../../../models/tuning/study.js';
import { tuneRoutine } from '../../../models/tuning/tune.js';
import { checkTuneSettings } from '../../../models/tuning/tune-settings.js';
import { steps } from './toy.js';

const START_ERROR = 1 + new Random(0).uniform();
const errorAfter = (rate, count) => START_ERROR * Math.abs(1 - 2 * rate) ** count;
const settings = (rest) => ({ problem: { task: 'toy' }, estimator: 'descent', ...rest });
const journalOf = (events) => decodePlainData(encodePlainData(events.flatMap(({ change }) => change?.entries ?? [])));

async function tune(given, { journal = [], run = 'first', subtasks, value = 1, ...overrides } = {}) {
  const events = [];
  const context = localContext({ emit: (event) => events.push(event), ...(subtasks && { subtasks }), ...overrides });
  const { share } = context.subtasks;
  const data = await share({ kind: 'table', table: tableOf([numberColumn('y', [value])]) });
  const input = { ...settings(given), data, testData: data, study: { run, journal: await share(journal) } };
  const model = await tuneRoutine.run(input, context);
  const entries = [...journal, ...journalOf(events)];
  return { model, events, entries, study: Study.restore(entries), subtasks: context.subtasks };
}

beforeEach(() => {
  steps.length = 0;
});

describe('Tune', () => {
  it('refits the best trial on all the data, with the whole budget, and scores it on the test data', async () => {
    const { model, study } = await tune({ search: { trials: 12, searcher: 'random' } });
    const fastest = Math.max(...study.trials.map(({ parameters }) => parameters.rate));
    expect(model.hyperparameters.rate).toBe(fastest);
    expect(model.state).toMatchObject({ step: 9, heldOut: false });
    expect(model.summary.metrics.test_error).toBeCloseTo(errorAfter(fastest, 9), 12);
    expect(study.counts.stopped).toBeGreaterThan(0);
    expect(study.best.curve.map(({ resource }) => resource)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  it.each([
    ['asha', {}],
    ['asha', { form: 'promotion' }],
    ['hyperband', {}],
  ])('resumes paused trials under %s %j without repeating a step', async (scheduler, schedulerOptions) => {
    const { study } = await tune({ search: { trials: 17, searcher: 'random', scheduler, schedulerOptions } });
    expect(steps.length).toBe(study.trials.reduce((sum, { resource }) => sum + resource, 9));
    for (const { parameters, score, resource } of study.trials) {
      expect(score).toBeCloseTo(errorAfter(parameters.rate, resource), 12);
    }
    expect(study.counts).toMatchObject({ running: 0, paused: 0, failed: 0 });
  });

  it("carries a copy on from its parent's checkpoint under pbt, and stores that model", async () => {
    const { study, model } = await tune({ search: { trials: 12, scheduler: 'pbt', searcher: 'random' } });
    const copies = study.trials.filter(({ parent }) => parent !== undefined);
    expect(copies.length).toBeGreaterThan(2);
    for (const { parent, parameters, curve } of copies) {
      const before = study.trials[parent].curve.find(({ resource }) => resource === curve[0].resource - 1);
      expect(curve[0].score).toBeCloseTo(before.score * (1 - 2 * parameters.rate), 12);
    }
    expect(Math.abs(model.state.w - 1)).toBe(study.best.score);
  });

  it('ends as an unbroken run does, wherever it is killed', async () => {
    const given = { search: { trials: 8, schedulerOptions: { form: 'promotion' } } };
    const whole = await tune(given);
    const outcome = ({ study }) => study.trials.map(({ parameters, state, score }) => [parameters, state, score]);
    const stored = whole.events.filter(({ change }) => change);
    for (let kept = 1; kept <= stored.length; kept++) {
      const resumed = await tune(given, { journal: journalOf(stored.slice(0, kept)), subtasks: whole.subtasks });
      expect(outcome(resumed)).toEqual(outcome(whole));
      expect(resumed.model.state).toEqual(whole.model.state);
    }
  });

  it('extends a study with its own space, and refuses another space or other data', async () => {
    const space = { rate: { type: 'float', low: 0.1, high: 0.2 } };
    const { entries: journal } = await tune({ search: { trials: 4, space } });
    const { study } = await tune({ search: { trials: 3 } }, { journal, run: 'second' });
    expect(new Set(study.trials.map(({ parameters }) => parameters.rate)).size).toBe(7);
    expect(study.definition.space).toEqual(space);
    const wider = { search: { space: { rate: { type: 'float', low: 0.1, high: 0.3 } } } };
    await expect(tune(wider, { journal, run: 'third' })).rejects.toThrow(/search.space: the study has/);
    await expect(tune({}, { journal, run: 'third', value: 2 })).rejects.toThrow(/^data: differs/);
  });

  it('fails only the trials that crash or give NaN, up to the limit', async () => {
    const space = { fault: { type: 'choice', values: ['throw', 'nan', 'none'] } };
    const { study, model } = await tune({ search: { space } });
    expect(study.trials.flatMap(({ error }) => error ?? []).sort()).toEqual(['"error" was NaN', 'out of cheese']);
    expect(model.hyperparameters.fault).toBe('none');
    await expect(tune({ search: { space, maxFailures: 1 } })).rejects.toThrow(/2 trials failed.*max_failures \(1\)/);
    await expect(tune({ hyperparameters: { fault: 'nan' } })).rejects.toThrow(/10 trials failed.*was NaN/);
  });

  it('follows the direction of the metric, and takes a streamed one as the objective', async () => {
    const space = { rate: { type: 'choice', values: [0.1, 0.4, 0.9] } };
    for (const given of [
      { problem: { task: 'toy', metric: 'closeness' }, search: { space } },
      { search: { space, objective: 'loss' } },
    ]) {
      expect((await tune(given)).model.hyperparameters.rate).toBe(0.4);
    }
    await expect(tune({ search: { objective: 'eror' } })).rejects.toThrow(/unknown metric "eror".*"error"/);
  });

  it('tunes an estimator that has no steps', async () => {
    const { model } = await tune({ estimator: 'guess', search: { space: { w: { type: 'int', low: -3, high: 3 } } } });
    expect(model.state.w).toBe(1);
  });

  it('stops at the time limit, having offered the best so far', async () => {
    vi.useFakeTimers({ toFake: ['Date', 'performance'] });
    onTestFinished(() => vi.useRealTimers());
    const offers = [];
    const options = { deadline: Date.now() + 10_000, offer: async (model) => offers.push(model) };
    const { study, model } = await tune({ hyperparameters: { step_ms: 100 }, search: { searcher: 'random' } }, options);
    expect(steps.length).toBeLessThanOrEqual(100);
    expect(model.state).toMatchObject({ step: 9, heldOut: false });
    expect(study.counts.running).toBe(0);
    expect(offers.at(-1).summary.metrics.error).toBe(study.best.score);
  });

  it('searches for one member of an ensemble', async () => {
    const member = { estimator: findEstimator('toy', 'descent'), problem: { task: 'toy', metric: 'error' } };
    const found = await searchMember({ ...member, search: { trials: 6 } }, localContext());
    expect(found.trials).toBe(6);
    expect(found.score).toBeCloseTo(errorAfter(found.hyperparameters.rate, 9), 12);
  });
});

describe('checks before any trial', () => {
  const range = (low, high, rest) => ({ type: 'float', low, high, ...rest });
  it.each([
    [{ space: { rate: range(1, 1) } }, /search.space.rate: the range is empty/],
    [{ space: { rate: range(1, 0.5) } }, /search.space.rate: the range is inverted/],
    [{ space: { rate: range(0, 1, { log: true }) } }, /search.space.rate: a log scale/],
    [{ space: { rate: range(0, 3) } }, /search.space.rate: must be a number from 0 to 2, got 3/],
    [{ space: { steps: range(1, 9) } }, /search.space.steps: must be a whole number/],
    [{ space: { rat: range(0, 1) } }, /unknown hyperparameter "rat".*"rate"/],
    [{ space: { rate: { type: 'uniform' } } }, /unknown type "uniform"/],
    [{ space: { rate: range(0, 1, { lg: true }) } }, /unknown field "lg"/],
    [{ space: { fault: { type: 'choice', values: [] } } }, /search.space.fault.values/],
    [{ space: { 'layers.0.units': { type: 'int', low: 1, high: 99 } } }, /too wide/],
    [{ space: { 'layers.7.units': { type: 'int', low: 1, high: 9 } } }, /unknown item "7"/],
    [{ searcher: 'grid' }, /"grid" cannot list the values of "rate"/],
    [{ searcher: 'magic' }, /unknown searcher "magic".*"random"/],
    [{ scheduler: 'magic' }, /unknown scheduler "magic".*"asha"/],
    [{ schedulerOptions: { eta: 1 } }, /scheduler_options.eta/],
    [{ schedulerOptions: { grace_period: 10 } }, /grace_period: must be at most max_resource \(9\)/],
    [{ initialPoints: [{ rate: 0.5 }] }, /initial_points\[0\].rate: must be a number from 0.001 to 0.3/],
    [{ trials: 0 }, /search.trials/],
    [{ trials: 1e6 }, /max-trials/],
    [{ resource: 'epochs' }, /search.resource.*"steps"/],
  ])('refuses %j', (search, message) => {
    expect(() => checkTuneSettings(settings({ search }))).toThrow(message);
  });

  it('refuses a scheduler for an estimator that has no steps', () => {
    const search = { space: { w: { type: 'int', low: 0, high: 1 } }, scheduler: 'asha' };
    expect(() => checkTuneSettings(settings({ estimator: 'guess', search }))).toThrow(/"guess" does not learn step/);
  });

  it('picks the estimator that has the searched hyperparameters', () => {
    const search = { space: { w: { type: 'int', low: 0, high: 1 } } };
    expect(checkTuneSettings(settings({ estimator: undefined, search })).estimator.name).toBe('guess');
  });

  it('reaches into a layer list by index, type, name or wildcard, the narrowest last', () => {
    const { hyperparameters } = findEstimator('toy', 'descent');
    const units = (parameters) => assignParameters(hyperparameters, {}, parameters).layers.map((layer) => layer.units);
    expect(units({ 'layers[0].units': 1, 'layers.*.units': 2 })).toEqual([1, undefined, 2]);
    expect(units({ 'layers.dense.units': 3 })).toEqual([3, undefined, 3]);
    expect(units({ 'layers.last.units': 5 })).toEqual([8, undefined, 5]);
    expect(hyperparameters.layers.default[0].units).toBe(8);
  });
});
