import { expect, test } from 'vitest';
import '../../../models/built-ins.js';
import { callingConvention } from '../../../models/core/calling-convention.js';
import { localContext } from '../../../models/core/local-context.js';
import { register } from '../../../models/core/registry.js';
import { checkTrainSettings, prepareTraining } from '../../../models/routines/train.js';
import { problemFromWire, problemToWire } from '../../../server/api/messages/problem.js';
import { shapeOf } from '../../../server/serving/merge.js';

const plain = { problem: {}, inputs: [], outputs: [] };
const tensors = { ...plain, tensors: { inputs: [], outputs: [] } };

test.each([
  ['a table model', { signature: plain }, ['rows', true, true, undefined]],
  ['a forecaster', { signature: { ...plain, problem: { horizon: 3 } } }, ['series', true, true, undefined]],
  ['a matcher', { signature: plain, summary: { details: { steady_cost: false } } }, ['rows', true, false, undefined]],
  ['an unprobed graph', { signature: tensors }, ['tensors', false, false, undefined]],
  [
    'a TensorFlow model',
    { estimator: 'tensorflow', signature: tensors, summary: { details: { independent_rows: true } } },
    ['tensors', true, false, 'tensorflow'],
  ],
])('the calling convention of %s of 0.1 is derived', (_, model, expected) => {
  expect(Object.values(callingConvention(model))).toEqual(expected);
});

test('the signature overrules what would be derived', () => {
  const signature = { ...plain, takes: 'series', independentRows: false };
  const summary = { details: { independent_rows: true } };
  expect(callingConvention({ signature, summary })).toMatchObject({ takes: 'series', independentRows: false });
  // With no horizon, tables of series from two callers would otherwise be joined.
  const input = { kind: 'table', table: { rowCount: 2, columns: [] } };
  expect([shapeOf(input, {}, signature).rows, shapeOf(input, {}, plain).rows]).toEqual([0, 2]);
});

test("a task's own options are checked, and reach it with their defaults", async () => {
  const options = { window: { type: 'int', min: 2, default: 8 }, robust: { type: 'boolean', default: false } };
  const task = { name: 'alarms', kinds: [], impliedBy: () => false, options, prepare: async (_, spec) => spec };
  register({ tasks: [task], estimators: [{ name: 'auto', task: 'alarms', hyperparameters: {} }] });
  const context = localContext();
  const data = await context.subtasks.share({});
  const problem = problemFromWire(problemToWire({ task: 'alarms', options: { robust: true } }));
  expect((await prepareTraining({ problem, data }, context)).problem.options).toEqual({ window: 8, robust: true });
  const check = (problem) => () => checkTrainSettings({ problem });
  expect(check({ task: 'alarms', options: { window: 1 } })).toThrow(/problem.options.window: .*2/);
  expect(check({ task: 'alarms', options: { widow: 4 } })).toThrow(/"widow".*"window"/);
  expect(check({ task: 'matching', options: { window: 4 } })).toThrow(/the matching task has none/);
});
