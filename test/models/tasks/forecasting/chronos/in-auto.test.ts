import { expect, test } from 'vitest';
import { localContext } from '../../../../../models/core/local-context.js';
import { auto } from '../../../../../models/tasks/forecasting/auto/auto.js';
import { backboneRoutine } from '../../../../../models/tasks/forecasting/auto/backbone.js';
import { ensembleFit, rank } from '../../../../../models/tasks/forecasting/auto/standings.js';
import { backtestLevels } from '../../../../../models/tasks/forecasting/forecaster/backtest.js';
import { holdOutForNow } from '../../../../../models/tasks/forecasting/forecaster/windows.js';
import { forecastingTask } from '../../../../../models/tasks/forecasting/task.js';
import { predict, records, steps, train } from '../support.js';
import { WITH_TINY } from './support.js';

// Each series has one held-out window, whose one value is 10.
const data = records(...steps(64, () => steps(12, (t) => (t % 2 ? 10 : 11))));
const problem = holdOutForNow(await forecastingTask.prepare({ data }, { horizon: 1 }, localContext()));
const levels = backtestLevels(problem);

function member(name: string, value: number, windows?: number[], secondsEach = 0) {
  const count = windows?.length ?? 64;
  const filled = (length: number) => new Float64Array(length).fill(value);
  const backtest = { levels, quantiles: filled(count * levels.length), means: filled(count) };
  const predictor = { hyperparameters: { context_length: 128 } };
  const timed = { ...backtest, predictSeconds: secondsEach * count };
  return { candidate: { name }, predictor, backtest: timed, windows, fitSeconds: 0 };
}

const SAMPLE = steps(16, (i) => 3 * i);
const fitOf = (members, mostSeconds?: number) => ensembleFit(rank(members, problem, mostSeconds), problem, []);

test('a member that forecast a sample is scored for all windows, and its weight is pulled towards a half', () => {
  const { summary } = fitOf([member('own', 12), member('backbone', 10.5, SAMPLE)]);
  expect(summary.leaderboard).toMatchObject([
    { name: 'backbone', score: expect.closeTo(0.5), weight: 0.75 },
    { name: 'own', score: 2, weight: 0.25 },
  ]);
  expect(summary.notes).toEqual(['backbone reads up to 128 points, and was scored on 16 of the 64 windows']);
});

test('a backbone that does not help, or is too slow, is not stored', () => {
  const names = ({ state }) => state.members.map(({ name }) => name);
  expect(names(fitOf([member('own', 12), member('backbone', 13, SAMPLE)]))).toEqual(['own']);
  expect(names(fitOf([member('own', 12), member('backbone', 10, SAMPLE, 0.2)], 0.1))).toEqual(['own']);
});

test('max_predict_ms keeps a slow member out, unless none is quicker', () => {
  const members = [member('slow', 10, undefined, 0.5), member('quick', 12, undefined, 0.01)];
  const chosen = (most?: number) => fitOf(members, most).summary.leaderboard.find(({ weight }) => weight === 1).name;
  expect([chosen(), chosen(0.1), chosen(0)]).toEqual(['slow', 'quick', 'quick']);
});

test('backbones are downloaded only for a limit that can use them, or when they are listed', () => {
  expect(auto.pretrained(problem, {}, 60)).toEqual(['chronos-2', 'chronos-bolt-tiny']);
  expect([auto.pretrained(problem, {}, 5), auto.pretrained(problem, { members: 'theta' }, 60)]).toEqual([[], []]);
  expect(auto.pretrained(problem, { extra_members: 'chronos-bolt' }, 60)).toEqual(['chronos-bolt-small']);
});

test('the stand-in runs when the first backbone is too slow for all of the series', async () => {
  // Every reading of this clock takes a second, so a probe's cost is known: a second for about 200 tokens.
  let time = 0;
  const context = localContext({ ...WITH_TINY, deadline: 1e6, clock: { now: () => (time += 1000) } });
  const candidates = ['chronos-2', 'chronos-bolt'].map((name) => ({ name, estimator: name, hyperparameters: {} }));
  const shared = await context.subtasks.share(problem);
  const run = (allSeries: number) =>
    backboneRoutine.run(
      { candidates, seconds: 900, limits: { oneSeries: Infinity, allSeries }, problem: shared },
      context,
    );
  // For all series, Chronos-2 needs 320 tokens and Bolt 256.
  expect((await run(2)).candidate.name).toBe('chronos-2');
  expect((await run(1.4)).candidate.name).toBe('chronos-bolt');
  await expect(run(1)).rejects.toThrow(/longer than the time limit allows/);
});

test('a listed backbone is backtested and weighed, even with no other member', async () => {
  const saved = await train('auto', data, { horizon: 1 }, { members: 'chronos-2' }, WITH_TINY);
  const { leaderboard, notes } = saved.summary;
  expect(leaderboard.map(({ name }) => name).sort()).toEqual(['chronos-2', 'seasonal-naive']);
  expect(notes).toContain('chronos-2 reads up to 96 points, and was scored on 64 of the 64 windows');
  expect(await predict(saved, data)).toHaveLength(64);
});
