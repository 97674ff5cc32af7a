import { expect, test } from 'vitest';
import { newStudy, simulate } from './support.js';

const space = { x: { type: 'int', low: 1, high: 9 } };
/** A lower x is better at every step, and every trial gets worse as it goes. */
const overfitting = (sign: number) => (parameters, _, step) => [0, sign * (0.01 * parameters.x + 0.2 * step)];

test.each([
  ['asha', {}, false],
  ['asha', {}, true],
  ['asha', { form: 'promotion' }, false],
  ['hyperband', {}, false],
])('under %s %j, an early score does not beat the trial that outran it', async (scheduler, options, maximize) => {
  const search = { space, searcher: 'grid', trials: 9, maxResource: 9, initialPoints: [{ x: 1 }] };
  const study = newStudy({ ...search, scheduler, schedulerOptions: options, maximize });
  await simulate(study, overfitting(maximize ? -1 : 1));
  expect(study.ranking.items[0].resource).toBe(1);
  expect(study.best).toMatchObject({ parameters: { x: 1 }, resource: 9 });
});

test('a trial that was cut short while it led is the best', async () => {
  const study = newStudy({ space, scheduler: 'fifo', maxResource: 2 });
  const [slow, quick] = [await study.ask(0), await study.ask(0)];
  for (const resource of [1, 2]) study.report(slow, { resource, score: 1 / resource, metrics: {} }, 0);
  study.report(quick, { resource: 1, score: 0.4, metrics: {} }, 0);
  study.end(quick, 'stopped');
  expect(study.best).toBe(quick);
});
