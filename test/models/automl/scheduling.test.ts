import { describe, expect, test } from 'vitest';
import { generateSeries } from '../../../models/data/series/generate.js';
import * as series from '../tasks/forecasting/support.js';
import { evaluate, generate, train } from '../tasks/tabular/support.js';
import { simulatedMachine } from './simulated-machine.js';

const namesOf = ({ summary }) => summary.leaderboard.map(({ name }) => name).sort();

describe('auto on a table', () => {
  const rows = (count, seed) =>
    generate(count, seed, (random) => {
      const [a, b] = [random.normal(), random.normal()];
      return { a, b, y: 3 * a + b + 0.3 * random.normal() };
    });
  /** Every fold needs `needed` seconds. It stops when it is told to, unless it is `stuck`. */
  const machine = (seconds, needed, stuck = false) =>
    simulatedMachine({
      seconds,
      async simulate(input, allowed, work) {
        const small = { gbdt: { rounds: 3, patience: 3 }, mlp: { epochs: 1 } }[input.candidate.estimator];
        const hyperparameters = { ...input.candidate.hyperparameters, ...small };
        const output = await work({ ...input, candidate: { ...input.candidate, hyperparameters } });
        const taken = stuck ? needed : Math.min(needed, allowed);
        return { seconds: taken, output: { ...output, fitSeconds: taken, ranOutOfTime: taken < needed } };
      },
    });

  test('trains the whole portfolio on two quick cores, and ends early', async () => {
    const { context, clock, warnings } = machine(60, 0.3);
    const model = await train('auto', rows(60, 1), { context });
    expect(namesOf(model)).toEqual(
      expect.arrayContaining([
        ...['gbdt-quick', 'gbdt-quick-linear', 'kernel-ridge', 'linear', 'extra-trees', 'knn', 'mlp'],
        ...['random-forest', 'gbdt', 'gbdt-random-cuts', 'gbdt-shallow', 'gbdt-deep'],
      ]),
    );
    expect([model.summary.details.folds, warnings()]).toEqual([8, []]);
    expect(model.summary.notes.join()).not.toMatch(/time limit/);
    expect(clock.now()).toBeLessThan(30_000);
  });

  test.each([
    ['goes on while further members help', (count) => 2 * count, 12],
    ['ends after a round that does not help', () => 1, 2],
  ])('%s', async (_, roundsOf, variants) => {
    const seen = new Set();
    const { context } = simulatedMachine({
      seconds: 600,
      async simulate(input, _allowed, work) {
        const { name } = input.candidate;
        const rounds = name.startsWith('gbdt-variant') ? roundsOf(seen.add(name).size) : 1;
        const candidate = {
          name,
          estimator: 'gbdt',
          hyperparameters: { rounds, patience: rounds, leaves: 4, learning_rate: 0.1, column_fraction: 1 },
        };
        return { seconds: 0.1, output: { ...(await work({ ...input, candidate })), fitSeconds: 0.1 } };
      },
    });
    const model = await train('auto', rows(700, 1), { context, set: { folds: 1 } });
    expect(seen.size).toBe(variants);
    expect(namesOf(model)).toEqual(expect.arrayContaining(['realmlp', 'tabm']));
  });

  test('keeps to the limit on slow cores, and says what it went without', async () => {
    const { context, clock } = machine(10, 2);
    const { summary } = await train('auto', rows(60, 1), { context });
    expect(clock.now()).toBeLessThanOrEqual(10_000);
    expect(clock.now()).toBeGreaterThan(7_000);
    expect(summary.notes.at(-1)).toMatch(/the time limit .*left out .*gbdt-deep/);
    expect(summary.featureImportance.map(({ name }) => name)).toEqual(['a', 'b']);
  });

  test('offers a model before any member begins, and returns it if none ends', async () => {
    const { context, clock, started, offers, warnings } = machine(10, 1_000, true);
    const model = await train('auto', rows(3_000, 1), { context, set: { folds: 2 } });
    expect(started[0].offersBefore).toBe(1);
    expect(clock.now()).toBeLessThan(15_000);
    expect(warnings()).toEqual([expect.stringContaining('no member finished in time')]);
    expect(model.summary.notes.join()).toMatch(/only a few trees on 1600 of the 3000 rows/);
    for (const one of [offers[0], model]) expect((await evaluate(one, rows(200, 2))).metrics.r2).toBeGreaterThan(0.9);
  });

  test('returns a model when reading the data has used up the limit', async () => {
    const { context, clock, started } = machine(10, 1);
    clock.advance(11);
    expect(namesOf(await train('auto', rows(100, 1), { context }))).toEqual(['gbdt-pilot']);
    expect(started).toEqual([]);
  });

  test('takes fewer folds where the pilot shows the machine to be slow', async () => {
    const foldsAt = async (tickSeconds) => {
      const { context, clock } = machine(10, 0.01);
      clock.tickSeconds = tickSeconds;
      const set = { members: ['linear'], stacking: false };
      return (await train('auto', rows(100, 1), { context, set })).summary.details.folds;
    };
    expect([await foldsAt(0), await foldsAt(0.003), await foldsAt(0.2)]).toEqual([8, 5, 1]);
  });
});

describe('auto on series', () => {
  const data = series.records(...generateSeries({ count: 4, length: 60, seasons: [] }));
  const spec = { horizon: 4, frequency: 'D' };
  /** A network takes all the time that it is given, and the others a second. Theta stands in for all of them. */
  const machine = (seconds, stuck = false) =>
    simulatedMachine({
      seconds,
      async simulate(input, allowed, work) {
        const { candidate } = input;
        const output = await work({ ...input, candidate: { ...candidate, estimator: 'theta', hyperparameters: {} } });
        const needed = ['residual-mlp', 'gbdt'].includes(candidate.estimator) ? input.seconds : 1;
        return { seconds: stuck ? 1_000 : Math.min(needed, allowed), output: { ...output, candidate } };
      },
    });

  test('gives every model a short run, and then the learners a longer one', async () => {
    const { context, clock, started } = machine(120);
    await series.train('auto', data, spec, {}, context);
    expect(started.map(({ key }) => key.replace('member-', ''))).toEqual([
      ...['theta', 'residual-mlp', 'gbdt', 'linear', 'ets', 'arima'],
      ...['residual-mlp-2', 'gbdt-2', 'gbdt-3'],
    ]);
    expect(clock.now()).toBeLessThan(30_000);
  });

  test.each([{}, { members: 'gbdt' }])('offers seasonal naive first, and falls back on it, with %j', async (set) => {
    const { context, clock, started } = machine(10, true);
    const saved = await series.train('auto', data, spec, set, context);
    expect(started[0].offersBefore).toBe(1);
    expect(clock.now()).toBeLessThan(15_000);
    expect(namesOf(saved)).toEqual(['seasonal-naive']);
    expect(saved.summary.notes.join()).toMatch(/gbdt was left out/);
  });

  test('lets its members learn from a sample of very many series', async () => {
    const many = series.records(...generateSeries({ count: 9_000, length: 12, seasons: [] }));
    const { context } = machine(5);
    const saved = await series.train('auto', many, spec, { members: 'seasonal-naive' }, context);
    expect(saved.summary.notes[0]).toMatch(/the members learned from 5\d\d\d of the 9000 series/);
    expect(saved.state.trainedOn.ids).toHaveLength(9_000);
  });
});
