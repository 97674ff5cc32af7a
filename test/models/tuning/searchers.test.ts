import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../../models/support/random.js';
import { checkSpace } from '../../../models/tuning/check-space.js';
import { parameterImportance } from '../../../models/tuning/importance.js';
import { Parzen } from '../../../models/tuning/searchers/parzen.js';
import { Space } from '../../../models/tuning/space.js';
import { Study } from '../../../models/tuning/study.js';
import { takeTurns } from '../../../models/tuning/take-turns.js';
import { newStudy, optimise, unit } from './support.js';

const nested = {
  layers: { type: 'int', low: 1, high: 3 },
  optimizer: {
    type: 'choice',
    values: ['adam', 'sgd', 'plain'],
    when: {
      adam: { rate: { type: 'choice', values: [0.001, 0.01] } },
      sgd: {
        rate: { type: 'float', low: 0.1, high: 0.3, step: 0.1 },
        nesterov: { type: 'choice', values: [true, false] },
      },
    },
  },
};
const bowl = ({ x, y }) => (x - 0.3) ** 2 + (y - 0.8) ** 2;
const distinct = (study) => new Set(study.trials.map(({ parameters }) => JSON.stringify(parameters))).size;

describe('spaces', () => {
  it('draws only values of the range, and finds each again', () => {
    const ranges = fc.record({
      type: fc.constantFrom('float', 'int'),
      low: fc.integer({ min: 1, max: 1000 }),
      width: fc.integer({ min: 7, max: 1e6 }),
      step: fc.constantFrom(undefined, 1, 7),
      log: fc.boolean(),
      scale: fc.constantFrom(1e-9, 0.1, 1, 1e6),
    });
    const property = fc.property(ranges, fc.nat(), ({ type, log, ...whole }, seed) => {
      const scale = type === 'int' ? 1 : whole.scale;
      const [low, high, step] = [whole.low, whole.low + whole.width, whole.step].map((value) => value && value * scale);
      const space = new Space(checkSpace({ x: { type, low, high, step, log } }));
      const point = space.sample(new Random(seed));
      const { x } = space.decode(point);
      expect(x >= low && x <= high && (type === 'float' || Number.isInteger(x))).toBe(true);
      if (step) expect((x - low) / step).toBeCloseTo(Math.round((x - low) / step), 5);
      expect(space.encode({ x })[0]).toBeCloseTo(point[0], 9);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('gives each integer, and each decade of a log scale, an equal chance', () => {
    const space = new Space({
      n: { type: 'int', low: 0, high: 3 },
      rate: { type: 'float', low: 1e-4, high: 1, log: true },
    });
    const random = new Random(0);
    const draws = Array.from({ length: 8000 }, () => space.decode(space.sample(random)));
    for (const k of [0, 1, 2, 3]) {
      expect(Math.abs(draws.filter(({ n }) => n === k).length - 2000)).toBeLessThan(150);
      expect(Math.abs(draws.filter(({ rate }) => Math.floor(-Math.log10(rate)) === k).length - 2000)).toBeLessThan(150);
    }
  });

  it('refuses a name that one trial would set twice, and takes any name', async () => {
    expect(() => checkSpace({ ...nested, rate: unit })).toThrow(/sets "rate" twice/);
    const space = Object.fromEntries([
      ['__proto__', unit],
      ['constructor', unit],
    ]);
    const { best } = await optimise({ space, trials: 8 }, (parameters) => parameters.constructor);
    expect(Object.keys(best.parameters)).toEqual(['__proto__', 'constructor']);
  });
});

describe('searchers', () => {
  it.each(['grid', undefined])('%s visits each point of a nested grid once', async (searcher) => {
    const initialPoints = [{ layers: 2, optimizer: 'plain' }];
    const study = await optimise({ space: nested, searcher, initialPoints }, () => 0);
    expect([study.trials.length, distinct(study)]).toEqual([3 * (2 + 6 + 1), 27]);
    expect(study.trials[0].parameters).toEqual(initialPoints[0]);
    const rates = study.trials
      .filter(({ parameters }) => parameters.optimizer === 'sgd')
      .map(({ parameters }) => parameters.rate);
    expect(new Set(rates)).toEqual(new Set([0.1, 0.2, 0.3]));
  });

  // Forty random points leave about 0.005.
  it.each([
    ['tpe', 1e-3],
    ['gp', 1e-5],
    ['bohb', 1e-5],
    [undefined, 1e-5],
  ])('%s finds the bottom of a bowl', async (searcher, bound) => {
    const study = await optimise(
      { space: { x: unit, y: unit }, searcher, trials: 40, maximize: true },
      (p) => -bowl(p),
    );
    expect(-study.best.score).toBeLessThan(bound);
  });

  it.each(['tpe', 'gp'])('%s finds the best branch, keeps to the space and leaves what fails', async (searcher) => {
    const space = { ...nested, x: unit };
    const loss = ({ optimizer, rate, layers, x }) =>
      x > 0.7
        ? Number.NaN
        : (optimizer === 'sgd' ? 5 * Math.abs(rate - 0.2) : 1) + Math.abs(layers - 2) + (x - 0.3) ** 2;
    const study = await optimise({ space, searcher, trials: 50 }, loss);
    expect(study.best.parameters).toMatchObject({ optimizer: 'sgd', rate: 0.2, layers: 2 });
    for (const { parameters } of study.trials) study.space.checkPoint(parameters, 'trial');
    expect(study.trials.slice(25).filter(({ state }) => state === 'failed').length).toBeLessThan(5);
  });

  it.each(['tpe', 'gp', 'bohb'])('%s bears constant scores and huge ones', async (searcher) => {
    for (const loss of [() => 0, ({ x }) => (x > 0.5 ? 1e308 : -1e308 * x)]) {
      expect(distinct(await optimise({ space: { x: unit, y: unit }, searcher, trials: 14 }, loss))).toBe(14);
    }
  });

  it('rl learns a pattern of choices, and refuses a continuous range', async () => {
    const space = Object.fromEntries([...'abcdef'].map((name) => [name, { type: 'int', low: 0, high: 3 }]));
    const matches = (point) => [...'abcdef'].filter((name, i) => point[name] === i % 4).length;
    const search = {
      searcher: 'rl',
      trials: 160,
      maximize: true,
      searcherOptions: { hidden_size: 32, learning_rate: 0.01 },
    };
    const { trials } = await optimise({ ...search, space: { ...space, ...nested } }, matches);
    // By chance 1.5 match.
    expect(trials.slice(-30).reduce((sum, { score }) => sum + score, 0) / 30).toBeGreaterThan(3);
    expect(() => newStudy({ ...search, space: { x: unit } })).toThrow(/"rl" only makes choices, and "x" is continuous/);
  });

  it('gp sends parallel workers to different places', async () => {
    const study = newStudy({ space: { x: unit, y: unit }, searcher: 'gp' });
    for (let i = 0; i < 7; i++) {
      const trial = await study.ask(0);
      study.tell(
        trial,
        { result: { resource: 1, score: Math.sin(9 * trial.parameters.x) + trial.parameters.y, metrics: {} } },
        0,
      );
    }
    const points = [];
    while (points.length < 4) points.push((await study.ask(0)).point);
    const gaps = points.flatMap((a, i) => points.slice(0, i).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])));
    expect(Math.min(...gaps)).toBeGreaterThan(0.02);
  });

  it.each(['random', 'tpe', 'gp'])('%s suggests the same after a restore', async (searcher) => {
    const whole = await optimise({ space: { x: unit, y: unit }, searcher, trials: 12 }, bowl);
    const { entries } = whole.takeChange();
    const restored = Study.restore(entries.slice(0, -3));
    expect((await restored.ask(0)).parameters).toEqual(whole.trials[11].parameters);
  });

  it('has a Parzen density whose mean over the space is 1', () => {
    const space = new Space(checkSpace({ x: unit, kind: { type: 'choice', values: [1, 2, 3] } }));
    const parzen = new Parzen(
      space,
      [
        [0, 0.02],
        [0, 0.1],
        [2, 0.9],
      ],
      [2, 0.5, 0.5],
      0.05,
    );
    let sum = 0;
    for (let i = 0; i < 3000; i++) sum += Math.exp(parzen.logDensity([i % 3, (Math.floor(i / 3) + 0.5) / 1000]));
    expect(sum / 3000).toBeCloseTo(1, 4);
  });
});

it('shares importance as the variance of an additive function is shared', async () => {
  const space = { a: unit, b: unit, idle: unit, kind: { type: 'choice', values: [0, 1] } };
  const study = await optimise({ space, searcher: 'random', trials: 400 }, ({ a, b, kind }) => 3 * a + b + kind);
  const shares = await takeTurns(parameterImportance(study.space, study.ranking.items));
  expect(shares.map(({ name }) => name)).toEqual(['a', 'kind', 'b', 'idle']);
  for (const [i, variance] of [9, 3, 1, 0].entries())
    expect(Math.abs(shares[i].importance - variance / 13)).toBeLessThan(0.07);
});

it('does not let a diverged trial decide importance', async () => {
  let calls = 0;
  const study = await optimise({ space: { a: unit, idle: unit }, searcher: 'random', trials: 30 }, ({ a }) =>
    ++calls === 7 ? 1e12 : a,
  );
  const [first] = await takeTurns(parameterImportance(study.space, study.ranking.items));
  expect(first.name).toBe('a');
  expect(first.importance).toBeGreaterThan(0.85);
});
