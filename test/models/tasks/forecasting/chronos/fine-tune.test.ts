import { expect, test } from 'vitest';
import { Random } from '../../../../../models/support/random.js';
import { largestGap, predict, records, steps, tableFrom, train } from '../support.js';
import { TINY, WITH_TINY } from './support.js';

const random = new Random(0);
const SPEC = { horizon: 4 };
const noisy = (t: number) => 50 + 10 * (t % 2) + random.normal();
const plain = records(...steps(12, () => steps(40, noisy)));
const driven = records(
  ...steps(12, (i) => ({
    id: `s${i}`,
    values: steps(40, noisy),
    covariates: tableFrom({ price: steps(44, () => random.normal()) }).columns,
  })),
);
const TUNING = { fine_tune: true, steps: 40, learning_rate: 0.02, fine_tune_context: 16, context_length: 16 };

test.each([
  ['chronos-2', 'lora', plain],
  ['chronos-2', 'all', driven],
  ['chronos-bolt', 'lora', plain],
])('%s learns with %s, streams its scores, and stores what it learned', async (kind, mode, data) => {
  const events = [];
  const context = { ...WITH_TINY, emit: (event) => events.push(event) };
  const saved = await train(kind, data, SPEC, { ...TUNING, fine_tune_mode: mode }, context);
  const { fine_tuned, zero_shot } = saved.summary.details;
  expect(fine_tuned.SQL).toBeLessThan(0.8 * zero_shot.SQL);
  expect(events.some(({ metrics }) => metrics?.validation_loss > 0)).toBe(true);
  const { learned, backbone } = saved.state.model;
  expect(Object.keys(learned).every((name) => name.startsWith('lora/'))).toBe(mode === 'lora');
  expect(backbone.weights.sha256).toBe(TINY[kind].state.weights.sha256);
  const zeroShot = await train(kind, data, SPEC, { context_length: 16 }, WITH_TINY);
  const [[ours], [theirs]] = [await predict(saved, data), await predict(zeroShot, data)];
  expect(largestGap(ours.mean, theirs.mean)).toBeGreaterThan(0.5);
});

test('the zero-shot weights are kept when training does not help', async () => {
  const saved = await train('chronos-2', plain, SPEC, { ...TUNING, steps: 2, learning_rate: 1 }, WITH_TINY);
  expect(saved.state.model.learned).toBeUndefined();
  expect(saved.summary.notes[0]).toMatch(/zero-shot weights are kept/);
});

test('a paused fit resumes to the weights of one that was not', async () => {
  let restored: unknown;
  const checkpoints = () => ({
    restored,
    due: () => false,
    save: async (state) => (restored = structuredClone(state)),
  });
  const fit = (more) => train('chronos-2', plain, SPEC, TUNING, { ...WITH_TINY, checkpoints: checkpoints(), ...more });
  const whole = await fit({});
  expect((await fit({ pauseAt: 10 })).summary.details.steps).toBe(10);
  expect((await fit({})).state.model.learned).toEqual(whole.state.model.learned);
});
