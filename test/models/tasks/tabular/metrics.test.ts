import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { localContext } from '../../../../models/core/local-context.js';
import { pearson, rocAuc, spearman } from '../../../../models/math/ranks.js';
import { tabularTask } from '../../../../models/tasks/tabular/task.js';
import { dataOf, predict, train } from './support.js';

const fixture = JSON.parse(readFileSync(new URL('../../../fixtures/tabular/sklearn.json', import.meta.url), 'utf8'));

async function score(data, predictions, problem = {}, metrics = []) {
  const given = [{ name: 'given', table: dataOf(predictions).table }];
  const request = {
    models: [],
    predictions: given,
    data: dataOf(data),
    problem: { targets: ['y'], ...problem },
    options: { metrics },
  };
  return (await tabularTask.evaluate(request, localContext())).scores[0];
}

describe('against scikit-learn', () => {
  test.each(fixture.cases)(
    'every metric of a $kind problem, case %#',
    async ({ kind, labels, weights, outputs, scores, confusion }) => {
      const name = (k) => (kind === 'quantile' ? String(fixture.levels[k]) : `p_${k}`);
      const predictions = outputs.map((row) => Object.fromEntries(row.map((value, k) => [name(k), value])));
      const data = labels.map((y, row) => ({ y, w: weights?.[row] ?? 1 }));
      const { metrics, details } = await score(data, predictions, weights ? { weightColumn: 'w' } : {});
      expect(Object.keys(metrics).sort()).toEqual(Object.keys(scores).sort());
      for (const [metric, value] of Object.entries(scores)) expect(metrics[metric], metric).toBeCloseTo(value, 10);
      expect(details.confusion_matrix).toEqual(confusion?.map((row) => row.map((count) => expect.closeTo(count, 10))));
    },
  );

  test('correlations, with ties', () => {
    const { first, second, ...expected } = fixture.correlations;
    expect(pearson(first, second)).toBeCloseTo(expected.pearson, 12);
    expect(spearman(first, second)).toBeCloseTo(expected.spearman, 12);
  });

  test.each(['ridge', 'logistic', 'softmax'])('linear finds the %s solution', async (name) => {
    const { labels, outputs } = fixture.linear.answers[name];
    const rows = fixture.linear.x.map(([a, b], row) => ({ a, b, y: labels[row] }));
    const answers = await predict(await train('linear', rows, { set: { l2: 2 } }), rows);
    const found = answers.flatMap(({ prediction, ...shares }) =>
      name === 'ridge' ? [prediction] : Object.values(shares),
    );
    expect(found).toEqual(outputs.flat().map((value) => expect.closeTo(value, 2)));
  });
});

test('ROC AUC is the share of pairs that are ranked rightly', () => {
  const rows = fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 0, max: 5 })), { maxLength: 30 });
  const holds = (given) => {
    const pairs = given.flatMap(([a, high]) =>
      given.flatMap(([b, low]) => (a && !b ? [(Math.sign(high - low) + 1) / 2] : [])),
    );
    const area = rocAuc(
      given.map(([truth]) => Number(truth)),
      given.map(([, value]) => value),
    );
    expect(area).toBe(pairs.reduce((sum, pair) => sum + pair, 0) / pairs.length);
  };
  fc.assert(fc.property(rows, holds), { seed: 1 });
});

describe('predictions made elsewhere', () => {
  const data = ['a', 'a', 'b', null, 'b', 'b'].map((y) => ({ y }));
  const chosen = ['a', 'b', 'b', 'a', 'b', 'b'].map((prediction) => ({ prediction }));

  test('are scored for the named positive class, without the unlabelled rows', async () => {
    const { metrics, details } = await score(data, chosen, { positiveLabel: 'a' });
    expect(metrics).toMatchObject({ accuracy: 0.8, precision: 1, recall: 0.5 });
    expect(metrics).not.toHaveProperty('log_loss');
    expect(details).toMatchObject({
      rows_left_out: 1,
      classes: ['a', 'b'],
      confusion_matrix: [
        [1, 1],
        [0, 3],
      ],
    });
  });

  test('are refused when they lack what a metric needs, or rows', async () => {
    await expect(score(data, chosen, {}, ['roc_auc'])).rejects.toThrow(/"roc_auc" needs .*p_<class>/);
    await expect(score(data, chosen.slice(1))).rejects.toThrow(/has 5 rows, and the data has 6/);
  });

  test('count a class that the model never knew as missed', async () => {
    const predictions = [0, 1].map(() => ({ prediction: 'a', p_a: 0.8, p_b: 0.1, p_c: 0.1 }));
    const { metrics, details } = await score([{ y: 'a' }, { y: 'z' }], predictions);
    expect(metrics.accuracy).toBe(0.5);
    expect(details.classes).toEqual(['a', 'b', 'c', 'z']);
  });
});
