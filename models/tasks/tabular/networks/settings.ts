// The hyperparameters that all networks have. A preset gives some of them other defaults.
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import { OPTIMIZERS, SCHEDULES } from '../../../training/index.js';
import { LAYER_SETTINGS } from './layer-list.js';

export const DEFAULT_STEPS = 2_000;

export const SETTINGS = {
  epochs: {
    type: 'int',
    min: 1,
    max: 1_000_000,
    description: `Passes over the rows. Unset, about ${DEFAULT_STEPS} steps, and from 8 to 100 passes; on images, or when self-tuning, as many as a time limit allows, up to 300.`,
  },
  activation: { ...LAYER_SETTINGS.activation, default: 'relu' },
  batch_norm: { ...LAYER_SETTINGS.batch_norm, default: false },
  dropout: {
    ...LAYER_SETTINGS.dropout,
    default: 0.1,
    search: { type: 'float', low: 0, high: 0.4 },
    description: "The share of a dense layer's outputs that each step drops.",
  },
  l1: { ...LAYER_SETTINGS.l1, default: 0 },
  l2: { ...LAYER_SETTINGS.l2, default: 0 },
  width: { type: 'float', min: 0.01, max: 64, default: 1, description: "Multiplies every layer's units or filters." },
  learning_rate: {
    type: 'float',
    min: 1e-7,
    max: 10,
    default: 4e-3,
    search: { type: 'float', low: 5e-4, high: 2e-2, log: true },
    description: 'The highest rate, which is reached after a twentieth of the run.',
  },
  schedule: { type: 'choice', values: SCHEDULES, default: 'cosine', description: 'How the rate then falls.' },
  weight_decay: {
    type: 'float',
    min: 0,
    max: 10,
    default: 0.05,
    search: { type: 'float', low: 1e-3, high: 1, log: true },
    description: 'Shrinks the weights under adamw, and is an L2 penalty under the other optimisers.',
  },
  batch_size: { type: 'int', min: 1, max: 65_536, default: 128, description: 'Rows in one step.' },
  optimizer: { type: 'choice', values: OPTIMIZERS, default: 'adamw', description: 'The update rule.' },
  momentum: { type: 'float', min: 0, max: 0.999, description: "SGD's momentum and Adam's β₁. Unset, 0.9." },
  embedding_size: { type: 'int', min: 1, max: 256, default: 6, description: "Numbers in each category's embedding." },
  knots: {
    type: 'int',
    min: 0,
    max: 64,
    default: 0,
    description: 'From 3 up, each number also enters as its place among this many of its quantiles.',
  },
  image_size: {
    type: 'int',
    min: 4,
    max: 1_024,
    default: 48,
    description: 'Larger images shrink to this longest side.',
  },
  crop: { type: 'int', min: 0, max: 1_024, default: 0, description: 'Shifts an image by up to this many pixels.' },
  flip: { type: 'float', min: 0, max: 1, default: 0, description: 'The chance of mirroring an image left to right.' },
  jitter: {
    type: 'float',
    min: 0,
    max: 1,
    default: 0,
    description: 'Turns an image by up to this many radians, and stretches and shears it by about this share.',
  },
  cutout: { type: 'int', min: 0, max: 1_024, default: 0, description: 'The side of a square to blank in an image.' },
  cutouts: { type: 'int', min: 0, max: 16, default: 1, description: 'How many such squares.' },
  pixel_drop: { type: 'float', min: 0, max: 0.95, default: 0, description: "The share of an image's pixels to blank." },
} as const satisfies HyperparameterSchema;

export type Settings = Hyperparameters<typeof SETTINGS>;
