import type { HyperparameterSchema, Hyperparameters } from '../../../../core/hyperparameters.js';
import { readSelection } from './tuned.js';

export const SELF_TUNING = {
  self_tuning: {
    type: 'choice',
    values: ['off', 'stn', 'delta-stn'],
    default: 'off',
    description: 'The method that tunes dropout, L2 penalties and augmentation within the one training run.',
  },
  self_tune: {
    type: 'json',
    check: (value, field): void => void readSelection(value, field),
    description: 'What to tune: a list of names, or an object from names to {"low", "high"}. Unset, all that there is.',
  },
  hyper_learning_rate: {
    type: 'float',
    min: 1e-6,
    max: 1,
    default: 0.1,
    description: "The highest rate of the tuned hyperparameters' steps. It follows the weights' schedule.",
  },
  hyper_optimizer: { type: 'choice', values: ['adam', 'rmsprop'], default: 'adam', description: 'Their update rule.' },
  train_steps: { type: 'int', min: 1, max: 1_000, default: 8, description: 'Steps of the weights in each turn.' },
  validation_steps: {
    type: 'int',
    min: 1,
    max: 64,
    default: 2,
    description: 'Steps of the hyperparameters in each turn, on validation rows.',
  },
  warmup_epochs: {
    type: 'int',
    min: 0,
    max: 1_000_000,
    default: 5,
    description: 'Epochs before the hyperparameters may move. At most a fifth of the run is spent so.',
  },
  perturbation_scale: {
    type: 'float',
    min: 1e-3,
    max: 10,
    default: 2,
    description: "The first standard deviation of each row's changes to the hyperparameters' positions.",
  },
  learn_scales: { type: 'boolean', default: true, description: 'Tune those standard deviations too.' },
  entropy_weight: {
    type: 'float',
    min: 0,
    max: 10,
    default: 0.03,
    description: 'The reward for wide perturbations, which keeps learned scales from shrinking to nothing.',
  },
  linearize: {
    type: 'boolean',
    default: true,
    description: "Under delta-stn, train the response on the network's first-order expansion.",
  },
} as const satisfies HyperparameterSchema;

export type SelfTuningSettings = Hyperparameters<typeof SELF_TUNING>;
