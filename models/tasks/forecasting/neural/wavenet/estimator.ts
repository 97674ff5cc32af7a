import { planSequence } from '../conditioning.js';
import { defineNetwork } from '../define-network.js';
import { PATHS_HYPERPARAMETER } from '../paths.js';
import { TRAINING_HYPERPARAMETERS } from '../training.js';
import type { Plan } from './layers.js';
import { WaveNet } from './network.js';

const SHORTEST_FIELD = 16;
const LONGEST_USUAL_FIELD = 512;
/** A longer season reaches the network as a lag, and the convolutions need not span it. */
const LONGEST_SPANNED_SEASON = 64;

function usualLayers(horizon: number, season: number): number {
  const field = Math.max(SHORTEST_FIELD, 2 * horizon, 2 * Math.min(season, LONGEST_SPANNED_SEASON));
  return Math.ceil(Math.log2(Math.min(LONGEST_USUAL_FIELD, field)));
}

export const waveNet = defineNetwork({
  name: 'wavenet',
  description: 'Gated dilated causal convolutions that sample a quantised target step by step.',
  hyperparameters: {
    ...TRAINING_HYPERPARAMETERS,
    learning_rate: { ...TRAINING_HYPERPARAMETERS.learning_rate, default: 0.01 },
    layers: {
      type: 'int',
      min: 1,
      max: 14,
      description: 'Convolutions, with dilations 1, 2, 4, …. By default enough to span two horizons or two seasons.',
    },
    hidden_size: {
      type: 'int',
      min: 1,
      max: 1_024,
      default: 24,
      description: 'Residual channels.',
      search: { type: 'int', low: 16, high: 48, step: 8 },
    },
    skip_size: { type: 'int', min: 1, max: 1_024, default: 32, description: 'Skip channels.' },
    bins: {
      type: 'int',
      min: 4,
      max: 4_096,
      default: 256,
      description: 'Values that the target is rounded to.',
      search: { type: 'choice', values: [128, 256, 512] },
    },
    temperature: {
      type: 'float',
      min: 0.001,
      max: 10,
      default: 1,
      description: 'Divides the logits when sampling. Under 1 it draws the paths together.',
    },
    paths: PATHS_HYPERPARAMETER,
  },
  inputs: ['known-covariates', 'static-covariates'],
  effort: 5,
  plan(problem, { layers, hidden_size: hiddenSize, skip_size: skipSize, bins, temperature, paths }): Plan {
    const shared = planSequence(problem);
    const depth = layers ?? usualLayers(problem.horizon, shared.season);
    return { ...shared, layers: depth, hiddenSize, skipSize, bins, temperature, paths };
  },
  build: (plan, goal) => new WaveNet(plan, goal),
});
