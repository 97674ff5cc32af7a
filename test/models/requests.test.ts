import { expect, test } from 'vitest';
import '../../models/built-ins.js';
import { localContext } from '../../models/core/local-context.js';
import { classificationSignal, seasonalSignal } from '../../models/plugins/conformance/signals.js';
import { checkTrainSettings, trainRoutine } from '../../models/routines/train.js';

async function warningsOf({ train, problem }, fields, settings) {
  const events = [];
  const context = localContext({ emit: (event) => events.push(event) });
  const data = await context.subtasks.share(train);
  await trainRoutine.run({ ...settings, problem: { ...problem, ...fields }, data }, context);
  return events.filter(({ kind }) => kind === 'warning').map(({ message }) => message);
}

test('a horizon or a pair decides the task, even beside an estimator of another', () => {
  const check = (problem, estimator) => () => checkTrainSettings({ problem, estimator });
  expect(check({ horizon: 3, targets: ['y'] }, 'random-forest')).toThrow(/unknown forecasting estimator.*"deepar"/);
  expect(check({ queryColumn: 'q', responseColumn: 'r', targets: ['y'] }, 'mlp')).toThrow(/unknown matching estimator/);
  expect(check({ targets: ['y'] }, 'predictive-coding')().task.name).toBe('reconstruction');
  expect(check({ targets: ['y'] }, 'gbdt')().task.name).toBe('tabular');
});

test('settings that the task or the model will not read are named in a warning', async () => {
  const trees = { estimator: 'gbdt', hyperparameters: { rounds: 2 } };
  expect(await warningsOf(classificationSignal(), { timeColumn: 'x', known: [] }, trees)).toEqual([
    expect.stringMatching(/tabular, which ignores problem.time_column \(.*a horizon selects forecasting/),
  ]);
  const naive = { estimator: 'naive' };
  expect(await warningsOf(seasonalSignal(), {}, naive)).toEqual([]);
  expect(
    await warningsOf(seasonalSignal(), { weightColumn: 'w' }, { ...naive, callbacks: [{ name: 'history' }] }),
  ).toEqual([expect.stringMatching(/ignores problem.weight_column/), expect.stringMatching(/naive ignores them/)]);
});
