import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { numberColumn, tableOf } from '../../../../models/data/columns.js';
import { tableToCsv } from '../../../../models/data/write-csv.js';
import { predictionTable } from '../../../../models/tasks/tabular/predictions.js';
import { assignFolds, assignHoldout } from '../../../../models/tasks/tabular/splits.js';
import { evaluate, generate, predict, prepare, train } from './support.js';

const labelled = (label) => generate(60, 0, (random, i) => ({ x: random.normal(), w: -i, y: label(i) }));

describe('the kind of problem', () => {
  test.each([
    ['two words', (i) => ['no', 'yes'][i % 2], {}, 'binary'],
    ['two numbers', (i) => (i % 2) + 0.5, {}, 'binary'],
    ['ratings', (i) => i % 5, {}, 'multiclass'],
    ['ratings, by name', (i) => i % 5, { task: 'regression' }, 'regression'],
    ['ratings, by metric', (i) => i % 5, { metric: 'mae' }, 'regression'],
    ['counts', (i) => i % 40, {}, 'regression'],
    ['codes', (i) => i % 25, { metric: 'accuracy' }, 'multiclass'],
    ['fractions', (i) => (i % 3) / 4, {}, 'regression'],
    ['levels', (i) => i, { quantiles: [0.9, 0.1] }, 'quantile'],
  ])('of %s', async (_, label, spec, kind) => {
    expect((await prepare(labelled(label), spec)).spec.task).toBe(kind);
  });

  test.each([
    [() => 'same', {}, /needs at least two classes, got "same"/],
    [(i) => i % 3, { task: 'binary' }, /exactly two classes, got "0", "1", "2"/],
    [(i) => i % 2, { positiveLabel: 'maybe' }, /positive_label: unknown class "maybe"/],
    [(i) => (i === 7 ? 'oops' : String(i * 1.5)), {}, /column "y", row 8: "oops" is not a number/],
    [(i) => (i === 3 ? Infinity : i + 0.5), {}, /column "y", row 4/],
    [(i) => i, { task: 'regression', metric: 'f1' }, /"f1" does not score a regression problem/],
    [(i) => i, { quantiles: [1] }, /strictly between 0 and 1, got 1/],
    [(i) => i, { weightColumn: 'w' }, /column "w", row 2: -1 is not a weight/],
    [(i) => i, { targets: ['z'] }, /unknown column "z"; valid choices: "x", "w", "y"/],
    [() => null, {}, /the target has no values/],
  ])('is refused, case %#', async (label, spec, message) => {
    await expect(prepare(labelled(label), spec)).rejects.toThrow(message);
  });
});

describe('labels', () => {
  test.each([[['007', '__proto__']], [[3, 10]], [[false, true]]])(
    'come back as they were given: %j',
    async (classes) => {
      const rows = generate(40, 0, (random, i) => ({ x: (i % 2) + 0.1 * random.normal(), y: classes[i % 2] }));
      const answers = await predict(await train('linear', rows), [{ x: 0 }, { x: 1 }]);
      expect(answers.map(({ prediction }) => prediction)).toEqual(classes);
      expect(Object.keys(answers[0])).toEqual(['prediction', ...classes.map((name) => `p_${name}`)]);
    },
  );

  test('keep the spelling of booleans', async () => {
    const y = { type: 'boolean', name: 'y', values: Float64Array.of(0, 1), spelling: ['No', 'Yes'] };
    const { goal } = await prepare(tableOf([numberColumn('x', [1, 2]), y]), { positiveLabel: 'no' });
    expect(goal.positive).toBe(0);
    expect(tableToCsv(predictionTable(goal, Float64Array.of(0.25, 0.75)))).toBe(
      'prediction,p_No,p_Yes\nYes,0.25,0.75\n',
    );
  });

  test('that are missing leave their rows out, with a warning', async () => {
    const events = [];
    await train(
      'linear',
      labelled((i) => (i < 6 ? null : i + 0.5)),
      { context: { emit: (event) => events.push(event) } },
    );
    expect(events).toContainEqual({ kind: 'warning', message: expect.stringContaining('left out 6 of the 60 rows') });
  });

  test.each(['gbdt', 'random-forest', 'extra-trees', 'knn', 'linear'])('count by their weights in %s', async (name) => {
    const rows = generate(200, 0, (random, i) => ({ x: random.normal(), y: 10 * (i % 2), w: i % 2 ? 9 : 1 }));
    const set = { gbdt: { rounds: 5 }, knn: { neighbours: 100, distance_power: 0 }, linear: {} }[name] ?? {
      trees: 10,
      min_leaf_rows: 60,
    };
    const model = await train(name, rows, { spec: { task: 'regression', weightColumn: 'w' }, set });
    expect(Math.abs((await predict(model, [{ x: 0 }]))[0].prediction - 9)).toBeLessThan(0.5);
    expect((await evaluate(model, rows)).metrics.rmse).toBeCloseTo(3, 0);
  });
});

test('folds share out each class evenly, and a holdout leaves each class a training row', () => {
  const classes = fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 5, maxLength: 80 });
  const holds = (given, seed) => {
    const labels = Float64Array.from(given);
    const folds = assignFolds(labels, 5, seed);
    const held = assignHoldout({ kind: 'multiclass', classes: ['0', '1', '2', '3'] }, labels, seed, 0.6);
    for (const k of new Set(given)) {
      const counts = [0, 1, 2, 3, 4].map(
        (fold) => given.filter((label, row) => label === k && folds[row] === fold).length,
      );
      expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(2);
      expect(given.some((label, row) => label === k && held[row] === 1)).toBe(true);
    }
  };
  fc.assert(fc.property(classes, fc.nat(), holds), { seed: 1, numRuns: 50 });
});
