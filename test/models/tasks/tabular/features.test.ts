import { describe, expect, test } from 'vitest';
import { numberColumn, tableOf, timeColumn } from '../../../../models/data/columns.js';
import { DAY } from '../../../../models/data/time/civil.js';
import { pearson } from '../../../../models/math/ranks.js';
import { prepareRows } from '../../../../models/tasks/tabular/define.js';
import { deriveFeatures, fitDerived } from '../../../../models/tasks/tabular/derived/derived.js';
import { evaluate, generate, predict, prepare, train } from './support.js';

const QUICK = { rounds: 30, learning_rate: 0.4, leaves: 6, min_leaf_rows: 3 };

describe('columns', async () => {
  const rows = generate(150, 0, (random, i) => {
    const [size, colour] = [random.normal(), random.pick(['red', 'green', 'constructor'])];
    const extras = { n: i + 1, order_id: 7919 * ((37 * i) % 150), code: `c-${i}`, same: 1, copy: size };
    return { size, colour, ...extras, y: size + (colour === 'red' ? 5 : 0) };
  });
  const model = await train('gbdt', rows, { set: QUICK });

  test('that are constant, repeated or ids are dropped with a note', () => {
    expect(model.signature.inputs.map(({ name }) => name)).toEqual(['size', 'colour']);
    expect(model.summary.notes).toEqual(
      expect.arrayContaining([
        ...['n', 'order_id', 'code'].map((name) => `dropped column "${name}", which is an id`),
        'dropped column "same", which is constant',
        'dropped column "copy", which repeats "size"',
      ]),
    );
  });

  test('are found by name, in any order, case and type', async () => {
    const [expected] = await predict(model, [{ size: 0.5, colour: 'red' }]);
    expect(expected.prediction).toBeCloseTo(5.5, 0);
    expect(await predict(model, [{ other: 1, Colour: 'red', size: '0.5' }])).toEqual([expected]);
  });

  test('may hold new categories and missing values', async () => {
    const answers = await predict(model, [
      { size: null, colour: 'mauve' },
      { size: Infinity, colour: null },
    ]);
    for (const { prediction } of answers) expect(Math.abs(prediction)).toBeLessThan(8);
  });

  test('are named in errors, with the row', async () => {
    await expect(predict(model, [{ size: 1 }])).rejects.toThrow(/"colour"/);
    const wordy = [
      { size: '1', colour: 'red' },
      { size: 'large', colour: 'red' },
    ];
    await expect(predict(model, wordy)).rejects.toThrow('column "size", row 2: "large" is not a number');
    await expect(predict(model, [{ size: 1, colour: 'red' }], { outputs: ['p_1'] })).rejects.toThrow(
      /unknown output "p_1"/,
    );
  });
});

describe('a signal is found', () => {
  const learns = async (make, spec = {}) => {
    const model = await train('gbdt', make(1), { set: QUICK, spec });
    expect((await evaluate(model, make(2))).metrics.accuracy).toBeGreaterThan(0.95);
  };

  test('in the weekday of a date', () =>
    learns((seed) => {
      const days = generate(200, seed, (random) => 19_000 + random.int(700));
      const weekend = days.map((day) => Number([0, 6].includes(new Date(day * DAY).getUTCDay())));
      return tableOf([
        timeColumn(
          'when',
          days.map((day) => day * DAY),
        ),
        numberColumn('y', weekend),
      ]);
    }));

  test('in a pair of words', () =>
    learns((seed) =>
      generate(200, seed, (random, i) => {
        const filler = () => random.pick(['the', 'film', 'was', 'plot', 'cast', 'very', 'and']);
        return { review: `${filler()} ${filler()} ${i % 2 ? 'Not good,' : 'good not'} ${filler()}`, y: i % 2 };
      }),
    ));

  test('in whether a value is missing', () =>
    learns((seed) => generate(200, seed, (random, i) => ({ x: i % 2 ? null : random.normal(), y: i % 2 }))));

  test('in small changes of a huge number', () =>
    learns((seed) => generate(200, seed, (random, i) => ({ x: 1e12 + (i % 2) + random.uniform() / 2, y: i % 2 }))));

  test('in a vector', () =>
    learns((seed) => generate(200, seed, (random, i) => ({ x: [random.normal(), i % 2], y: i % 2 }))));

  test('in numbers that name categories', () =>
    learns((seed) => generate(300, seed, (random) => random.int(12)).map((zip) => ({ zip, y: zip % 2 })), {
      categorical: ['zip'],
    }));
});

describe('derived features', () => {
  const derive = async (rows, wanted) => {
    const { goal, train: samples } = prepareRows(await prepare(rows));
    const { derived, train: widened } = fitDerived(goal, samples, wanted, { seed: 0 });
    const first = samples.features.columns.length;
    const strongest = (features) =>
      Math.max(...features.columns.slice(first).map((column) => Math.abs(pearson(column, samples.labels)) || 0));
    return {
      derived,
      inTraining: strongest(widened.features),
      afterwards: strongest(deriveFeatures(derived)(samples.features)),
    };
  };
  const noise = generate(900, 0, (random) => ({
    shop: `s${random.int(300)}`,
    a: random.normal(),
    b: random.normal(),
    y: random.normal(),
  }));

  test.each(['target_statistics', 'neighbour_features'])("%s hide a training row's own label", async (name) => {
    const { inTraining, afterwards } = await derive(noise, { [name]: true });
    expect(afterwards).toBeGreaterThan(0.4);
    expect(inTraining).toBeLessThan(0.2);
  });

  test('pairs find a difference', async () => {
    const rows = noise.map(({ a, b, y }) => ({ a, b, c: y, y: a - b }));
    expect((await derive(rows, { pair_features: 1 })).inTraining).toBeGreaterThan(0.99);
  });

  test('neighbours are sought on the map that trees cannot follow', async () => {
    const rows = generate(2_000, 0, (random) => {
      const [size, north, east] = [random.normal(), random.uniform(), random.uniform()];
      return { size, north, east, y: size + Math.sin(15 * north) * Math.sin(15 * east) };
    });
    const { derived } = await derive(rows, { neighbour_features: true });
    expect(derived.neighbours.scaling.scales.map(({ feature }) => feature).sort()).toEqual([1, 2]);
  });
});
