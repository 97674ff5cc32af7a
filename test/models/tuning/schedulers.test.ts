import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodePlainData, encodePlainData } from '../../../models/support/plain-data.js';
import { Study } from '../../../models/tuning/study.js';
import { newStudy, simulate, unit } from './support.js';

const flat = ({ x }) => [0, x];
const base = { space: { x: unit }, searcher: 'random' };
const inOrder = (scores) => ({ ...base, trials: scores.length, initialPoints: scores.map((x) => ({ x })) });
const reached = (study) => study.trials.map(({ resource }) => resource);

describe('hyperband', () => {
  it.each([1, 7])('runs the brackets of the paper for 81 and 3 on %i workers', async (workers) => {
    const study = newStudy({ ...base, scheduler: 'hyperband', maxResource: 81, trials: 143 });
    await simulate(study, flat, { workers });
    const table = [0, 1, 2, 3, 4].map((bracket) => {
      const members = study.trials.filter((trial) => trial.bracket === bracket);
      return [1, 3, 9, 27, 81].slice(bracket).map((rung) => members.filter(({ resource }) => resource >= rung).length);
    });
    expect(table).toEqual([[81, 27, 9, 3, 1], [34, 11, 3, 1], [15, 5, 1], [8, 2], [5]]);
    const first = study.trials.slice(0, 81).sort((a, b) => a.score - b.score);
    expect(first.map(({ resource }) => resource)).toEqual(first.map(({ resource }) => resource).sort((a, b) => b - a));
  });

  it('finishes a bracket that the trial limit or a failure leaves short', async () => {
    const study = newStudy({ ...inOrder([0.5, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7]), scheduler: 'hyperband', maxResource: 9 });
    await simulate(study, ({ x }) => [0, x === 0.1 ? Number.NaN : x], { workers: 3 });
    expect(reached(study)).toEqual([1, 0, 9, 3, 1, 1, 1]);
  });
});

describe('asha', () => {
  const asha = (scores, schedulerOptions) => newStudy({ ...inOrder(scores), maxResource: 3, schedulerOptions });

  it('stops a trial that is worse than the interpolated quantile of earlier arrivals', async () => {
    // The cut-offs are none, 0.5, 0.6, 0.5 + (2/3) × 0.09 = 0.56 and 0.57.
    const study = asha([0.5, 0.8, 0.59, 0.57, 0.57]);
    await simulate(study, flat);
    expect(reached(study)).toEqual([3, 1, 3, 1, 3]);
  });

  it('promotes a paused trial once it is in the top third, counting itself', async () => {
    const study = asha([0.2, 0.5, 0.9, 0.1, 0.3, 0.4], { form: 'promotion' });
    const order = [];
    await simulate(study, ({ x }, _, resource) => [order.push([x, resource]), x]);
    expect(order.filter(([, resource]) => resource < 3)).toEqual([
      [0.2, 1],
      [0.5, 1],
      [0.9, 1],
      [0.2, 2],
      [0.1, 1],
      [0.1, 2],
      [0.3, 1],
      [0.4, 1],
    ]);
  });

  it('keeps rung sizes in ratio when asked, though every trial is the best yet', async () => {
    const improving = Array.from({ length: 12 }, (_, i) => 1 - i / 12);
    const [free, kept] = [false, true].map((keep) => asha(improving, { form: 'promotion', keep_size_ratios: keep }));
    await simulate(free, flat);
    await simulate(kept, flat);
    expect([free.counts.completed, kept.counts.completed]).toEqual([10, 4]);
  });

  it('draws brackets in proportion to K / (K − s) × η^(K − s − 1), each with its own first rung', async () => {
    const study = newStudy({
      ...base,
      maxResource: 18,
      trials: 3000,
      schedulerOptions: { brackets: 3, grace_period: 2 },
    });
    for (let i = 0; i < 3000; i++) await study.ask(0);
    for (const [bracket, weight] of [9, 4.5, 3].entries()) {
      const members = study.trials.filter((trial) => trial.bracket === bracket);
      expect(Math.abs(members.length / 3000 - weight / 16.5)).toBeLessThan(0.03);
      expect(study.milestone(members[0])).toBe([2, 6, 18][bracket]);
    }
  });

  it('treats larger as better when the study maximises', async () => {
    const study = newStudy({ ...inOrder([0.5, 0.2, 0.9]), maxResource: 3, maximize: true });
    await simulate(study, flat);
    expect([reached(study), study.best.score]).toEqual([[3, 1, 3], 0.9]);
  });
});

describe('pbt', () => {
  it('makes a quick, bad member wait for a slow, good one, and then replaces it', async () => {
    const study = newStudy({ ...inOrder([0.9, 0.1]), trials: 3, scheduler: 'pbt', maxResource: 4 });
    const [quick, slow] = [await study.ask(0), await study.ask(0)];
    study.report(quick, { resource: 1, score: 0.9, metrics: {} }, 0);
    expect(await study.ask(0)).toBe('wait');
    study.report(slow, { resource: 1, score: 0.1, metrics: {} }, 0);
    expect([(await study.ask(0)).parent, quick.state]).toEqual([1, 'stopped']);
  });

  it('replaces the worst by a copy of the best, changing only what may change', async () => {
    const space = { x: unit, width: { type: 'int', low: 1, high: 1000 } };
    const study = newStudy({
      ...inOrder([0.4, 0.1, 0.9, 0.5]),
      space,
      trials: 5,
      scheduler: 'pbt',
      maxResource: 4,
      schedulerOptions: { population: 4, interval: 2 },
    });
    await simulate(study, flat);
    const [, best, worst, , copy] = study.trials;
    expect([worst.state, worst.resource, copy.parent, copy.curve[0].resource]).toEqual(['stopped', 2, 1, 3]);
    expect(copy.parameters.width).toBe(best.parameters.width);
    expect(copy.parameters.x).not.toBe(best.parameters.x);
    expect(study.counts.completed).toBe(4);
  });
});

describe('every scheduler', () => {
  const schedulers = fc.constantFrom(
    ['fifo', {}],
    ['asha', { brackets: 2 }],
    ['asha', { form: 'promotion', brackets: 2, keep_size_ratios: true }],
    ['hyperband', { eta: 2 }],
    ['pbt', { interval: 2 }],
  );

  it('ends with its limits kept, and goes on from a restored journal as it would have', async () => {
    const cases = [schedulers, fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 6 }), fc.nat(80)];
    const property = fc.asyncProperty(...cases, async ([scheduler, schedulerOptions], trials, workers, budget) => {
      const study = newStudy({ ...base, scheduler, schedulerOptions, trials, maxResource: 9, maxFailures: 99 }, budget);
      const curve = ({ x }, _, resource) => [0, x > 0.9 && resource > 1 ? Number.NaN : Math.sin(9 * x * resource)];
      await simulate(study, curve, { workers, budget });
      for (const trial of [...study.running]) study.end(trial, 'failed', 'killed');
      const restored = Study.restore(decodePlainData(encodePlainData(study.takeChange().entries)));
      for (const each of [study, restored]) await simulate(each, curve, { workers });
      expect(restored.trials).toEqual(study.trials);
      expect(study.trials.length).toBe(trials);
      expect(study.summary()).toMatchObject({ finished: true, counts: { running: 0 } });
      if (schedulerOptions.form !== 'promotion') expect(study.counts.paused).toBe(0);
    });
    await fc.assert(property, { seed: 1, numRuns: 80 });
  });
});
