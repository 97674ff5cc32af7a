import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { localContext } from '../../../../models/core/local-context.js';
import { withOwnCheckpoints } from '../../../../models/tasks/tabular/arrival.js';
import { blendRefitted } from '../../../../models/tasks/tabular/auto/blend.js';
import { numberGroups, timeRanks } from '../../../../models/tasks/tabular/row-keys.js';
import { foldSplits, holdoutSplit } from '../../../../models/tasks/tabular/splits.js';
import { tabularTask } from '../../../../models/tasks/tabular/task.js';
import { evaluate, generate, predict, prepare, train } from './support.js';

const dayOf = (day) => new Date(Date.UTC(2024, 6, 1 + day));

/** Each patient's rows look alike, and share an effect of deviation 2 that nothing foretells. */
const visits = (patients, seed) =>
  generate(patients, seed, (random, i) => {
    const [height, age, effect] = [random.normal(), random.normal(), 2 * random.normal()];
    return Array.from({ length: 8 }, () => {
      const dose = random.normal();
      return { patient: `P${seed}-${i}`, height, age, dose, y: 2 * dose + effect + 0.2 * random.normal() };
    });
  }).flat();

/** Each day has an effect of deviation 2 that the days before it do not foretell. */
function sales(days, seed, first = 0) {
  return generate(days, seed, (random, day) => {
    const effect = 2 * random.normal();
    return Array.from({ length: 10 }, () => {
      const x = random.normal();
      return { day: dayOf(first + day), x, y: 3 * x + effect + 0.2 * random.normal() };
    });
  }).flat();
}

/** The level steps up by 6 within the newest fifth. */
const stepped = generate(600, 1, (random, i) => {
  const x = random.normal();
  return { t: i / 7, x, y: x + (i >= 500 ? 6 : 0) + 0.1 * random.normal() };
});

async function look(rows, spec = {}) {
  const warnings = [];
  const emit = (event) => event.kind === 'warning' && warnings.push(event.message);
  const problem = await prepare(rows, spec, { ...localContext(), emit });
  return { problem, warning: warnings.join('\n') };
}

describe('splits', () => {
  const goal = { kind: 'regression', classes: [] };
  const keys = fc.array(fc.nat(12), { minLength: 2, maxLength: 60 }).filter((own) => new Set(own).size > 1);
  const labelsOf = (own) => Float64Array.from(own, (_, row) => row % 3);

  test('never part a group, and validate on each row once', () => {
    const property = fc.property(keys, fc.integer({ min: 2, max: 8 }), fc.nat(), (own, count, seed) => {
      const rows = { labels: labelsOf(own), groups: numberGroups(own) };
      const folds = foldSplits(rows, count, seed);
      expect(folds.flatMap(({ validation }) => [...validation]).sort((a, b) => a - b)).toEqual([...own.keys()]);
      for (const { train, validation } of [...folds, holdoutSplit(goal, rows, seed, count / 10)]) {
        expect(Math.min(train.length, validation.length)).toBeGreaterThan(0);
        const seen = new Set([...train].map((row) => own[row]));
        expect([...validation].filter((row) => seen.has(own[row]))).toEqual([]);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  test('validate only on rows later than all that are learned from', () => {
    const property = fc.property(keys, fc.integer({ min: 2, max: 8 }), (own, count) => {
      const rows = { labels: labelsOf(own), times: timeRanks(own) };
      for (const { train, validation } of [...foldSplits(rows, count, 0), holdoutSplit(goal, rows, 0)]) {
        const [before, after] = [train, validation].map((part) => [...part].map((row) => own[row]));
        expect(Math.min(before.length, after.length)).toBeGreaterThan(0);
        expect(Math.max(...before)).toBeLessThan(Math.min(...after));
      }
    });
    fc.assert(property, { seed: 1 });
  });

  test('hold out the share that is asked for, of groups of any size', () => {
    const groups = Int32Array.from(generate(400, 1, (random, i) => Array(1 + random.int(9)).fill(i)).flat());
    const { validation } = holdoutSplit(goal, { labels: labelsOf(groups), groups }, 0, 0.3);
    expect(validation.length / groups.length).toBeCloseTo(0.3, 1.5);
  });

  test('with both, validate on later rows of other groups', () => {
    const all = generate(200, 1, (_, row) => row);
    const rows = { labels: labelsOf(all), groups: numberGroups(all.map((row) => row % 10)), times: timeRanks(all) };
    for (const { train, validation } of foldSplits(rows, 3, 0)) {
      expect(train.at(-1)).toBeLessThan(validation[0]);
      const seen = new Set([...train].map((row) => row % 10));
      expect([...validation].filter((row) => seen.has(row % 10))).toEqual([]);
    }
  });

  test('reach the rows that tuning holds out', async () => {
    const problem = await prepare(stepped.toReversed(), { orderColumn: 't' });
    const { validation } = tabularTask.holdOut(problem, 0);
    expect([...validation.labels].reverse()).toEqual(stepped.slice(480).map(({ y }) => y));
  });
});

describe('reported errors come true', () => {
  const auto = { members: [{ estimator: 'gbdt', hyperparameters: { target_statistics: true } }, 'knn'], folds: 3 };
  const cases = [
    ['group', visits(100, 1), visits(200, 2), { groupColumn: 'patient' }],
    ['time', sales(150, 1), sales(150, 2, 150), { orderColumn: 'day' }],
  ];
  test.each(cases.flatMap((own) => ['gbdt', 'auto'].map((model) => [own[0], model, ...own.slice(1)])))(
    'by %s, for %s',
    async (split, model, rows, later, spec) => {
      const saved = await train(model, rows, { spec, set: model === 'auto' ? auto : {} });
      const { metrics, details } = saved.summary;
      const ratio = metrics.rmse / (await evaluate(saved, later)).metrics.rmse;
      expect(ratio).toBeGreaterThan(0.75);
      expect(ratio).toBeLessThan(1.25);
      expect(details.split).toBe(split);
      expect(details.split_scores.random_split).toBeLessThan(0.8 * details.split_scores.this_split);
    },
  );

  test('where a random split flatters', async () => {
    const { summary } = await train('gbdt', visits(100, 1), { spec: { split: 'random' } });
    expect(summary.details.split).toBe('random');
    expect(summary.metrics.rmse).toBeLessThan(1.2);
  });
});

describe('under a time order', () => {
  test.each([
    ['gbdt', { learning_rate: 0.5 }],
    ['auto', { members: [{ estimator: 'gbdt', hyperparameters: { learning_rate: 0.5 } }] }],
    ['auto', { members: 'knn', folds: 1 }],
  ])('%s %j is scored on the newest rows, and then learns from them', async (model, set) => {
    const rows = stepped.map((row, i) => ({ ...row, changed: Number(i >= 500), w: i % 2 }));
    const saved = await train(model, rows, { spec: { split: 'time' }, set });
    expect(saved.summary.metrics.rmse).toBeGreaterThan(2.5);
    const [{ prediction }] = await predict(saved, [{ t: 90, x: 0, changed: 1, w: 0 }]);
    expect(prediction).toBeGreaterThan(5);
  });

  test('intervals allow for the worst stretch of time, in either direction', async () => {
    // Of the newest fifth, the middle third lies 4 above the rest.
    const rows = generate(1500, 1, (random, i) => ({
      x: i % 2,
      y: (i >= 1300 && i < 1400 ? 4 : 0) + 0.1 * random.normal(),
    }));
    const saved = await train('linear', rows, { spec: { split: 'time' } });
    const [{ prediction, lower, upper }] = await predict(saved, [{ x: 0 }], { coverage: 0.5 });
    expect(upper - prediction).toBeCloseTo(4, 0);
    expect(prediction - lower).toBeCloseTo(4, 0);
  });

  test('a day number stays only where the level lasts', async () => {
    const elapsed = { column: 'day', part: 'elapsed' };
    expect((await prepare(sales(150, 1), { orderColumn: 'day' })).arrival.leftOut).toContainEqual(elapsed);
    const growing = generate(1500, 1, (random, day) => ({ day: dayOf(day), y: day / 100 + random.normal() }));
    expect((await prepare(growing, { orderColumn: 'day' })).arrival.leftOut).not.toContainEqual(elapsed);
  });

  test('a member that lacks the newest rows gives way, unless it is much the better', () => {
    const truth = { labels: new Float64Array(10) };
    const judge = { goal: { kind: 'regression', classes: [], quantiles: [] }, metric: 'rmse', truth };
    const member = (name, error) => ({ name, outputs: new Float64Array(10).fill(error), rowSeconds: 0 });
    const chosen = (error) => [
      ...blendRefitted([{ ...member('stale', 1), lacksNewest: true }, member('fresh', error)], judge, Infinity).keys(),
    ];
    expect([chosen(1.01), chosen(1.5)]).toEqual([['fresh'], ['stale']]);
  });

  test('auto reports its worst stretch of time', async () => {
    const rows = generate(1500, 1, (random, i) => ({ x: i % 2, y: (i >= 900 && i < 1200 ? 3 : 1) * random.normal() }));
    const { summary } = await train('auto', rows, { spec: { split: 'time' }, set: { members: 'linear', folds: 3 } });
    expect(summary.metrics.rmse).toBeCloseTo(3, 0);
    expect(summary.leaderboard[0].score).toBeCloseTo(Math.sqrt(11 / 3), 0);
    expect(summary.notes.join()).toContain('worst stretch');
  });

  test('with no time left, no features are tried', async () => {
    const { arrival } = await prepare(sales(150, 1), { orderColumn: 'day' }, localContext({ deadline: 0 }));
    expect(arrival.leftOut).toEqual([]);
  });

  test('a checkpoint is resumed only with the same features', async () => {
    let restored: unknown;
    const checkpoints = {
      due: () => true,
      save: async (state) => {
        restored = state;
      },
    };
    await withOwnCheckpoints({ checkpoints }, { leftOut: [] }).checkpoints.save('state');
    const resumed = (leftOut) => withOwnCheckpoints({ checkpoints: { restored } }, { leftOut }).checkpoints.restored;
    expect([resumed([]), resumed([{ column: 'day' }])]).toEqual(['state', undefined]);
  });

  test('recent rows weigh more only where the rule changes', async () => {
    const rows = (change) =>
      generate(1500, 1, (random, i) => {
        const x = random.normal();
        return { x, y: x * (1 + (change * i) / 1500) + 0.3 * random.normal() };
      });
    expect((await prepare(rows(4), { split: 'time' })).arrival.halfLife).toBeDefined();
    expect((await prepare(rows(0), { split: 'time' })).arrival.halfLife).toBeUndefined();
  });
});

describe('with nothing named', () => {
  const plain = generate(800, 1, (random) => {
    const [x, z] = [random.normal(), random.normal()];
    return { x, z, y: x + z + random.normal() };
  });

  test.each([
    ['an id that repeats', visits(100, 1), {}, /"patient" repeats.*--group "patient"/],
    ['the id column', visits(100, 1), { idColumn: 'patient' }, /"patient" repeats.*--group "patient"/],
    ['dates', sales(150, 1), {}, /--order-by "day"/],
    ['dates, newest first', sales(150, 1).reverse(), {}, /--order-by "day"/],
    [
      'dates as text',
      stepped.map((row) => ({ day: dayOf(Math.floor(row.t)).toISOString(), ...row })),
      {},
      /--order-by "day"/,
    ],
    ['drift', stepped.map(({ x, y }) => ({ x, y })), {}, /--split time/],
    ['copies', [...plain, ...plain, ...plain], {}, /rows repeat.*--group/],
  ])('finds %s', async (_, rows, spec, expected) => {
    const { problem, warning } = await look(rows, spec);
    expect(warning).toMatch(expected);
    expect(problem.train.groups ?? problem.train.times).toHaveLength(rows.length);
  });

  test.each([
    ['independent rows', plain],
    ['a file sorted by its target', plain.toSorted((a, b) => a.y - b.y)],
    ['a file sorted by class', plain.map((row) => ({ ...row, y: row.y > 0 })).sort((a, b) => a.y - b.y)],
    ['a file sorted by a column', plain.map((row) => ({ ...row, y: row.y + 3 * row.x })).sort((a, b) => a.x - b.x)],
    ['dates that do not matter', plain.map((row, i) => ({ day: dayOf(i >> 2), ...row }))],
    ['ids that do not matter', plain.map((row, i) => ({ user_id: `u${i >> 2}`, ...row }))],
    ['a strong category', plain.map((row, i) => ({ shop: `s${i % 50}`, ...row, y: row.y + (i % 50) }))],
    ['rows that repeat by chance', plain.map(({ x, z }) => ({ x: x > 0, z: z > 0, y: x > 0 !== z > 0 }))],
  ])('leaves alone %s', async (_, rows) => {
    const { problem, warning } = await look(rows);
    expect(warning).toBe('');
    expect(problem.notes).toContain('rows are split at random');
  });

  test('a curve along the years earns a warning, and is split at random', async () => {
    const { problem, warning } = await look(plain.map(({ x }, i) => ({ year: 1500 + i, x, y: x + (i - 100) ** 2 })));
    expect(warning).toMatch(/for later ones, give --order-by "year"/);
    expect(problem.arrival).toBeUndefined();
  });

  test('an id that may be a category earns a warning, and stays a feature', async () => {
    const rows = plain.map((row, i) => ({ user_id: `u${i % 50}`, ...row, y: row.y + (i % 50) }));
    const { problem, warning } = await look(rows);
    expect(warning).toMatch(/for new ones, give --group "user_id"/);
    expect(problem.arrival).toBeUndefined();
  });

  test('a checkpoint from a random split is not resumed', async () => {
    const checkpoints = { restored: { foldCount: 5, members: [], stage: 99, leftOut: [] }, due: () => false };
    const saved = await train('auto', visits(40, 1), { set: { members: 'linear' }, context: { checkpoints } });
    expect(saved.summary.details.split).toBe('group');
  });
});

test.each([
  [{ groupColumn: 'site' }, /group_column.*"site" has only one value/],
  [{ orderColumn: 'site' }, /order_column.*"site" cannot be ordered/],
  [{ orderColumn: 'patient' }, /order_column.*"patient" cannot be ordered.*--split time/],
  [{ orderColumn: 'one' }, /"one" cannot be ordered: it has only one value/],
  [{ groupColumn: 'y' }, /"y" is the target/],
  [{ groupColumn: 'nobody' }, /group_column.*nobody/],
  [{ split: 'groups' }, /problem.split.*random/],
  [{ split: 'random', groupColumn: 'patient' }, /random goes against/],
])('refuses %j', async (spec, message) => {
  const rows = visits(3, 1).map((row) => ({ ...row, site: 'north', one: 1 }));
  await expect(prepare(rows, spec)).rejects.toThrow(message);
});
