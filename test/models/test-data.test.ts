import { expect, test } from 'vitest';
import '../../models/built-ins.js';
import { localContext } from '../../models/core/local-context.js';
import { tableOf, textColumn } from '../../models/data/columns.js';
import { classificationSignal, seasonalSignal } from '../../models/plugins/conformance/signals.js';
import { trainRoutine } from '../../models/routines/train.js';

const rows = classificationSignal();
const series = seasonalSignal();
const asData = (columns) => ({ kind: 'table', table: tableOf(columns) });
const without = (name) => asData(rows.test.table.columns.filter((column) => column.name !== name));
const pairs = (...names) => asData(names.map((name) => textColumn(name, ['a b', 'c d', 'e f', 'g h'])));
const shortSeries = { kind: 'series', series: [{ start: '2010-01-01', values: Float64Array.of(1, 2, 3) }] };
const GBDT = { problem: rows.problem, estimator: 'gbdt', hyperparameters: { rounds: 3 } };

async function train(settings, data, testData, events = []) {
  const context = localContext({ emit: (event) => events.push(event) });
  const { share } = context.subtasks;
  return trainRoutine.run({ ...settings, data: await share(data), testData: await share(testData) }, context);
}

test.each([
  ['a table with no target', GBDT, rows.train, without('label'), /^test_data.*"label"/],
  ['a table that lacks an input', GBDT, rows.train, without('x'), /"x"/],
  [
    'series that are too short',
    { problem: series.problem, estimator: 'feed-forward' },
    series.train,
    shortSeries,
    /^test_data: no series/,
  ],
  ['pairs with one side', { problem: { queryColumn: 'q', responseColumn: 'r' } }, pairs('q', 'r'), pairs('q'), /"r"/],
  [
    'rows of other columns',
    { problem: {}, estimator: 'predictive-coding' },
    rows.train,
    pairs('q'),
    /none of the model's columns/,
  ],
])('test data is refused before any training: %s', async (_, settings, data, testData, message) => {
  const events = [];
  await expect(train(settings, data, testData, events)).rejects.toMatchObject({
    kind: 'invalid-input',
    message: expect.stringMatching(message),
  });
  expect(events.filter(({ kind }) => kind === 'step')).toEqual([]);
});

test('test data is scored for the summary, and needs no column that was dropped', async () => {
  const data = asData([
    ...rows.train.table.columns,
    textColumn('constant', Array(rows.train.table.rowCount).fill('c')),
  ]);
  expect((await train(GBDT, data, rows.test)).summary.metrics.test_roc_auc).toBeGreaterThan(0.8);
});
