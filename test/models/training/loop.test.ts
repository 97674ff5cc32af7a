import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { batchNorm, dense, tf } from '../../../models/engine/index.js';
import { configureLimits } from '../../../models/support/limits.js';
import { epochSampler, rateFactor, trainNetwork } from '../../../models/training/index.js';
import { counterJob, fitContext, lineJob, storedCheckpoints } from './support.js';

const countOf = ({ weights }) => weights.count.data[0];
const distanceFrom = (best) => async (weights) => ({ validation_loss: Math.abs(weights.count.data[0] - best) });

/** Replaces the clock by one on which each batch takes 10 ms. */
function slowBatches(job) {
  vi.useFakeTimers({ toFake: ['Date', 'performance'] });
  const fill = (batch, request) => {
    vi.advanceTimersByTime(10);
    return job.fill(batch, request);
  };
  return { ...job, fill };
}

afterEach(() => {
  vi.useRealTimers();
  configureLimits({});
});

describe('the training loop', () => {
  it('learns a line, and streams its progress', async () => {
    const events = [];
    const { weights, ending } = await trainNetwork(lineJob(), fitContext({ emit: (event) => events.push(event) }));
    const learned = [...weights['line/kernel'].data, ...weights['line/bias'].data];
    expect(learned.map((value) => Number(value.toFixed(2)))).toEqual([2, -3, 1]);
    expect(ending).toBe('budget');
    expect(events.at(-1)).toMatchObject({ kind: 'step', step: 300, progress: 1 });
    expect(events.at(-1).metrics.loss).toBeLessThan(events[0].metrics.loss / 100);
  });

  it('streams frequent scores at least once a second, between its reports of progress', async () => {
    const events = [];
    const job = counterJob({ budget: 2_000, validateEvery: 13, validate: distanceFrom(2_000) });
    await trainNetwork(slowBatches(job), fitContext({ emit: (event) => events.push(event) }));
    const scored = events.filter(({ metrics }) => 'validation_loss' in metrics).map(({ step }) => step);
    expect(Math.max(...scored.map((step, i) => step - (scored[i - 1] ?? 0)))).toBeLessThanOrEqual(100);
    expect(scored.length).toBeLessThan(45);
  });

  it('ends where an unpaused run would, wherever it pauses', async () => {
    const job = () => {
      const validate = async (weights) => ({ validation_loss: Math.abs(weights['line/bias'].data[0] - 0.9) });
      const optimizer = { name: 'adamw', learningRate: 0.05, weightDecay: 0.1, clipNorm: 1 } as const;
      return lineJob({ optimizer, validate, averaging: 0.2, schedule: { kind: 'cosine', warmup: 0.1 } }, 0.2);
    };
    const callbacks = [{ name: 'reduce-on-plateau' }, { name: 'checkpoint-averaging' }, { name: 'history' }];
    const whole = await trainNetwork(job(), fitContext({ callbacks }));
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 299 }), async (pauseAt) => {
      const checkpoints = storedCheckpoints();
      const paused = await trainNetwork(job(), fitContext({ callbacks, checkpoints, pauseAt }));
      expect(paused).toMatchObject({ steps: pauseAt, ending: 'paused' });
      expect(await trainNetwork(job(), fitContext({ callbacks, checkpoints }))).toEqual(whole);
    });
    await fc.assert(property, { seed: 1, numRuns: 6 });
    expect((await trainNetwork(job(), fitContext({ callbacks, seed: 1 }))).weights).not.toEqual(whole.weights);
  });

  it('resumes after a crash, with its own memory', async () => {
    const checkpoints = storedCheckpoints(true);
    const crashing = counterJob({ memory: { note: 'kept' } });
    crashing.fill = ({ slope }, { step }) => {
      if (step === 55) throw new Error('killed');
      slope.fill(-1);
    };
    await expect(trainNetwork(crashing, fitContext({ checkpoints }))).rejects.toThrow('killed');
    const memory = {};
    const doubled = counterJob({ memory, optimizer: { name: 'sgd', learningRate: 2, momentum: 0 } });
    const savedStep = checkpoints.restored.position.step;
    expect(savedStep).toBeGreaterThanOrEqual(50);
    expect(countOf(await trainNetwork(doubled, fitContext({ checkpoints })))).toBe(savedStep + 2 * (100 - savedStep));
    expect(memory).toEqual({ note: 'kept' });
  });

  it('carries epochs and weights over to another batch size and optimiser', async () => {
    const checkpoints = storedCheckpoints();
    await trainNetwork(counterJob({ budget: 4, stepsPerEpoch: 10 }), fitContext({ checkpoints, pauseAt: 3 }));
    const changed = counterJob({ budget: 4, stepsPerEpoch: 5, optimizer: { name: 'adam', learningRate: 0.5 } });
    expect(countOf(await trainNetwork(changed, fitContext({ checkpoints })))).toBeCloseTo(30 + 5 * 0.5, 3);
  });

  it.each([undefined, 1e9])('brings the rate to zero at the deadline, with a budget of %s', async (budget) => {
    const job = slowBatches(counterJob({ budget, validateEvery: undefined, schedule: { kind: 'linear' } }));
    const [offers, deadline] = [[], Date.now() + 12_000];
    const context = fitContext({ deadline });
    const result = await trainNetwork(
      { ...job, reserveSeconds: 2, offer: async (weights) => void offers.push(weights) },
      context,
    );
    expect(result).toMatchObject({ ending: 'deadline' });
    expect(deadline - Date.now()).toBeGreaterThanOrEqual(2_000);
    expect(result.steps).toBeGreaterThan(990);
    expect(countOf(result) / result.steps).toBeCloseTo(0.5, 2);
    expect(offers.length).toBeGreaterThan(0);
  });

  it('returns what it has when cancelled, or when time is already up', async () => {
    const controller = new AbortController();
    const context = fitContext({ signal: controller.signal, emit: () => controller.abort() });
    const cancelled = await trainNetwork(counterJob(), context);
    expect([cancelled.ending, countOf(cancelled)]).toEqual(['cancelled', cancelled.steps]);
    expect(await trainNetwork(counterJob(), fitContext({ deadline: 0 }))).toMatchObject({
      ending: 'deadline',
      steps: 0,
    });
  });

  it('keeps the best weights, and stops when patience runs out', async () => {
    const result = await trainNetwork(counterJob({ validate: distanceFrom(32), patience: 2 }), fitContext());
    expect([countOf(result), result.steps, result.metrics.validation_loss]).toEqual([30, 50, 2]);
    const last = await trainNetwork(counterJob({ validate: distanceFrom(32), keepBest: false }), fitContext());
    expect(countOf(last)).toBe(100);
  });

  it('hands over the best weights at a milestone, and validates no more', async () => {
    const [validate, reach] = [vi.fn(distanceFrom(32)), vi.fn()];
    const result = await trainNetwork(counterJob({ validate, milestone: { progress: 0.75, reach } }), fitContext());
    expect(reach.mock.calls.map(([weights]) => countOf({ weights }))).toEqual([30]);
    expect([countOf(result), validate.mock.calls.length]).toEqual([100, 8]);
  });

  it('shows the sampler the current weights when it asks', async () => {
    const seen = [];
    const fill = async ({ slope }, { weights }) => {
      seen.push(countOf({ weights }));
      slope.fill(-1);
    };
    await trainNetwork(counterJob({ budget: 5, fill, fillReadsWeights: true }), fitContext());
    expect(seen).toEqual([0, 1, 2, 3, 4]);
  });

  it('leaves frozen weights alone, and tracks batch statistics', async () => {
    const loss = (net, { x, y }) => {
      const normal = batchNorm(net, 'norm', tf.add(tf.mul(x, 3), 5), { momentum: 0.02 });
      return tf.mean(tf.square(tf.sub(dense(net, 'line', normal, 1), y)));
    };
    const initialWeights = { 'line/kernel': { shape: [2, 1], data: Float32Array.of(1, 1) } };
    const job = lineJob({
      loss,
      initialWeights,
      frozen: (name) => name === 'line/kernel',
      schedule: { kind: 'linear' },
    });
    const { weights } = await trainNetwork(job, fitContext());
    expect([...weights['line/kernel'].data]).toEqual([1, 1]);
    expect([...weights['norm/gain'].data].map(Math.round)).toEqual([2, -3]);
    expect(Math.abs(weights['norm/mean'].data[0] - 5)).toBeLessThan(0.3);
    expect(Math.abs(weights['norm/variance'].data[0] - 9)).toBeLessThan(1.2);
  });

  it('refuses a network over the limit before allocating it, and a run with no end', async () => {
    const huge = lineJob({ loss: (net, { x }) => tf.sum(dense(net, 'huge', x, 2 ** 40)) });
    await expect(trainNetwork(huge, fitContext())).rejects.toThrow('--max-network-weights');
    await expect(trainNetwork(lineJob({ budget: undefined }), fitContext())).rejects.toThrow('or a time limit');
  });
});

it('visits every row once an epoch, in an order that follows from the step', () => {
  const property = fc.property(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 50 }), (rows, size) => {
    const { stepsPerEpoch, rowsAt } = epochSampler(rows, size, 3);
    const second = Array.from({ length: stepsPerEpoch }, (_, i) => [...rowsAt(stepsPerEpoch + i)]);
    expect(new Set(second.flat().slice(0, rows)).size).toBe(rows);
    expect([...epochSampler(rows, size, 3).rowsAt(stepsPerEpoch)]).toEqual(second[0]);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

it.each([
  [{ kind: 'constant', warmup: 0.5 }, [0, 0.5, 1, 1]],
  [{ kind: 'linear', floor: 0.2 }, [1, 0.8, 0.6, 0.2]],
  [{ kind: 'cosine' }, [1, 0.5 + Math.SQRT2 / 4, 0.5, 0]],
  [{ kind: 'exponential', floor: 1e-4 }, [1, 0.1, 0.01, 1e-4]],
  [{ kind: 'step' }, [1, 1, 0.1, 0.01]],
])('follows the schedule %j', (schedule, factors) => {
  expect([0, 0.25, 0.5, 1].map((at) => rateFactor(schedule, at))).toEqual(factors.map((f) => expect.closeTo(f, 9)));
});
