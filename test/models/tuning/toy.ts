import { vi } from 'vitest';
import { register } from '../../../models/core/registry.js';
import { Random } from '../../../models/support/random.js';
import '../../../models/built-ins.js';

const signature = { problem: { task: 'toy' }, inputs: [], outputs: [] };

/** Every step that any fit took, as [rate, step]. */
export const steps = [];

// Gradient descent on (w − 1)², which a rate of 0.5 solves in one step and a rate above 1 never does.
register({
  tasks: [
    {
      name: 'toy',
      kinds: [],
      impliedBy: () => false,
      metrics: () => [
        { name: 'error', direction: 'minimize' },
        { name: 'closeness', direction: 'maximize' },
      ],
      prepare: async (_, spec) => ({ task: 'toy', metric: spec.metric ?? 'error' }),
      holdOut: (problem) => ({ ...problem, heldOut: true }),
      score: async ({ state }) => ({ error: Math.abs(state.w - 1), closeness: -Math.abs(state.w - 1) }),
      evaluate: async ({ models }) => ({ scores: [{ metrics: { error: Math.abs(models[0].predictor.state.w - 1) } }] }),
    },
  ],
  estimators: [
    {
      name: 'descent',
      task: 'toy',
      description: '',
      inputs: [],
      format: 1,
      resource: { unit: 'steps', hyperparameter: 'steps', trialDefault: 9 },
      hyperparameters: {
        rate: {
          type: 'float',
          min: 0,
          max: 2,
          default: 0.01,
          search: { type: 'float', low: 1e-3, high: 0.3, log: true },
        },
        steps: { type: 'int', min: 1, max: 1e6, default: 5 },
        fault: { type: 'choice', values: ['none', 'throw', 'nan'], default: 'none' },
        step_ms: { type: 'float', min: 0, max: 1000, default: 0 },
        layers: {
          type: 'json',
          default: [
            { type: 'dense', units: 8 },
            { type: 'dropout', rate: 0.1 },
            { type: 'dense', name: 'last', units: 4 },
          ],
          check(layers, field) {
            if (layers.some(({ units }) => units > 64)) throw new Error(`${field}: too wide`);
          },
        },
      },
      async fit(problem, { rate, steps: budget, fault, step_ms }, context) {
        if (fault === 'throw') throw new Error('out of cheese');
        const state = context.checkpoints.restored ?? { w: -new Random(0).uniform(), step: 0 };
        while (state.step < budget && Date.now() < context.deadline) {
          if (step_ms) vi.advanceTimersByTime(step_ms);
          state.w = fault === 'nan' ? Number.NaN : state.w - rate * 2 * (state.w - 1);
          steps.push([rate, ++state.step]);
          context.emit({ kind: 'step', step: state.step, metrics: { loss: (state.w - 1) ** 2 } });
          if (state.step !== context.pauseAt) continue;
          await context.checkpoints.save(state);
          break;
        }
        return { signature, state: { ...state, heldOut: problem.heldOut === true } };
      },
    },
    {
      name: 'guess',
      task: 'toy',
      description: '',
      inputs: [],
      format: 1,
      hyperparameters: { w: { type: 'int', min: -5, max: 5, default: 0 } },
      fit: async (_, { w }) => ({ signature, state: { w } }),
    },
  ],
});
