import { describe, expect, it } from 'vitest';
import { register } from '../../../models/core/registry.js';
import { toNamedTensors } from '../../../models/engine/index.js';
import { checkCallbacks, registerCallback } from '../../../models/training/callbacks/registry.js';
import { defineCallback, trainNetwork } from '../../../models/training/index.js';
import { counterJob, fitContext } from './support.js';

/** The loss is least at a count of 32, and `score` is greatest at 61. */
async function validate(weights, wanted) {
  const [count] = weights.count.data;
  return { validation_loss: Math.abs(count - 32), ...(wanted.includes('score') && { score: -Math.abs(count - 61) }) };
}

async function train(name: string, options = {}, job = {}, context = {}) {
  const result = await trainNetwork(counterJob(job), fitContext({ callbacks: [{ name, options }], ...context }));
  return { ...result, count: result.weights.count.data[0] };
}

describe('callbacks', () => {
  it('history keeps each evaluation, and thins out past its limit', async () => {
    const { history } = (await train('history', {}, { validate })).details;
    expect(history).toHaveLength(10);
    expect(history[1]).toEqual({ step: 20, loss: -14.5, learning_rate: 1, validation_loss: 12 });
    const thinned = (await train('history', { max_entries: 4 })).details.history;
    expect([thinned.length, thinned[0].step, thinned.at(-1).step]).toEqual([4, 10, 100]);
  });

  it('early-stopping watches the metric that it is given, in its own direction', async () => {
    const job = { validate, metrics: [{ name: 'score', direction: 'maximize' }] };
    const options = { metric: 'score', patience: 2 };
    expect(await train('early-stopping', options, job)).toMatchObject({
      count: 60,
      steps: 80,
      ending: 'early-stopping',
    });
    expect((await train('early-stopping', { ...options, restore_best: false }, job)).count).toBe(80);
    expect((await train('early-stopping', { ...options, min_delta: 100 }, job)).steps).toBe(30);
    const wrong = train('early-stopping', { metric: 'MASE' }, job);
    await expect(wrong).rejects.toThrow('unknown metric "MASE"; valid choices: "validation_loss", "loss", "score"');
  });

  it('reduce-on-plateau lowers the rate to its floor, and then stops', async () => {
    const job = { validate: async () => ({ validation_loss: 1 }), keepBest: false };
    const result = await train('reduce-on-plateau', { patience: 2, min_learning_rate: 0.375 }, job);
    expect(result).toMatchObject({ count: 30 + 20 * 0.5 + 20 * 0.375, steps: 70, ending: 'reduce-on-plateau' });
  });

  it('checkpoint-averaging returns the mean of the best', async () => {
    expect((await train('checkpoint-averaging', { count: 2 }, { validate })).count).toBe(35);
    const { count } = await train('checkpoint-averaging', { count: 2, weighting: 'softmax' }, { validate });
    expect(count).toBeCloseTo((30 * Math.exp(-2) + 40 * Math.exp(-8)) / (Math.exp(-2) + Math.exp(-8)), 4);
  });

  it('iteration-averaging returns the mean of the later weights', async () => {
    expect((await train('iteration-averaging', { start: 0.5, every: 10 })).count).toBeCloseTo(75, 4);
    expect((await train('iteration-averaging', { start: 0.5, every: 30 })).count).toBeCloseTo((60 + 90 + 100) / 3, 4);
  });

  it('stop-on-nan keeps finite weights where the fit would fail', async () => {
    const job = { fill: ({ slope }, { step }) => void slope.fill(step < 45 ? -1 : NaN) };
    await expect(train('history', {}, job)).rejects.toThrow('training diverged');
    const { count, ending } = await train('stop-on-nan', {}, job);
    expect(ending).toBe('stop-on-nan');
    expect(count).toBeGreaterThanOrEqual(30);
    expect(count).toBeLessThanOrEqual(45);
  });

  it("warm-start takes a stored model's weights, if any fit", async () => {
    const load = async ({ state }) => ({ weights: () => toNamedTensors(state) });
    register({ loaders: [{ task: 'test', name: 'stored', format: 1, load }] });
    const storedModel = async (reference) => {
      const data = reference === 'fits' ? Float32Array.of(1000) : Float32Array.of(1, 2);
      const state = { count: { shape: [data.length], data } };
      return { task: 'test', estimator: 'stored', format: 1, signature: { problem: {}, inputs: [] }, state };
    };
    expect((await train('warm-start', { model: 'fits' }, {}, { storedModel })).count).toBe(1100);
    await expect(train('warm-start', { model: 'other' }, {}, { storedModel })).rejects.toThrow('no weight of "other"');
  });

  it('can be added by name, once', async () => {
    const definition = defineCallback({
      name: 'stop-at',
      description: 'Stops at a step.',
      options: { step: { type: 'int', min: 1, max: 99, default: 1, description: 'The step.' } },
      create: ({ step }) => ({ every: step, afterSteps: (training) => training.stop('stop-at') }),
    });
    registerCallback(definition);
    expect(await train('stop-at', { step: 17 })).toMatchObject({ count: 17, ending: 'stop-at' });
    expect(() => registerCallback(definition)).toThrow('already a callback "stop-at"');
  });

  it.each([
    [{ name: 'constructor' }, 'callbacks[0].name: unknown callback "constructor"; valid choices: "history"'],
    [{ name: 'early-stopping', options: { patience: 0 } }, 'callbacks[0].options.patience: must be a whole number'],
    [{ name: 'history', options: { depth: 1 } }, '"depth"; valid choices: "max_entries"'],
    [{ name: 'warm-start' }, 'must name a stored model'],
  ])('refuses %j with no data', (spec, message) => {
    expect(() => checkCallbacks([spec])).toThrow(message);
  });
});
