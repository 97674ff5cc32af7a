import {
  type HyperparameterSchema,
  type Hyperparameters,
  resolveHyperparameters,
} from '../../../core/hyperparameters.js';
import { defineTabularModel, type TabularEstimator } from '../define.js';
import type { Body } from './architecture.js';
import { HIDDEN_SIZES } from './estimators.js';
import { fitNetwork } from './fit.js';
import { loadScorer, type NetworkState } from './scorer.js';
import { SETTINGS, type Settings } from './settings.js';
import { realMlpBody, tabmBody } from './table-networks.js';

const { epochs, activation, dropout, width, learning_rate, schedule, weight_decay, batch_size, embedding_size } =
  SETTINGS;
const SHARED = {
  epochs,
  activation,
  dropout,
  width,
  learning_rate,
  schedule,
  weight_decay,
  batch_size,
  embedding_size,
};

/** The layers are narrower than in the papers, which train for minutes. */
const REAL_MLP = {
  ...SHARED,
  hidden_sizes: { ...HIDDEN_SIZES, default: [128, 128, 128] },
  activation: { ...activation, default: 'silu' },
  learning_rate: { ...learning_rate, default: 0.07, search: { type: 'float', low: 0.02, high: 0.3, log: true } },
  weight_decay: { ...weight_decay, default: 0.02, search: { type: 'float', low: 1e-3, high: 0.1, log: true } },
} as const satisfies HyperparameterSchema;

const TABM = {
  ...SHARED,
  hidden_sizes: { ...HIDDEN_SIZES, default: [128, 128] },
  members: { type: 'int', min: 1, max: 64, default: 8, description: 'Networks that share the hidden layers.' },
} as const satisfies HyperparameterSchema;

function defineTableNetwork<const Schema extends HyperparameterSchema>(
  about: { name: string; description: string; hyperparameters: Schema },
  bodyOf: (settings: Settings & Hyperparameters<Schema>) => Body,
): TabularEstimator {
  return defineTabularModel<Schema, NetworkState>({
    ...about,
    resource: { unit: 'epochs', hyperparameter: 'epochs', trialDefault: 27 },
    joinsAuto: false,
    learnsQuantiles: true,
    stopsEarly: () => true,
    fit(data, given, context) {
      const settings = { ...(resolveHyperparameters(SETTINGS) as Settings), ...given };
      return fitNetwork(data, { layers: () => [], body: bodyOf(settings), settings }, context);
    },
    load: (state, { runtime }) => loadScorer(state, runtime),
  });
}

export const realMlp = defineTableNetwork(
  {
    name: 'realmlp',
    description:
      "RealMLP's network: periodic embeddings of numbers, a learned scale on each input, and bending activations.",
    hyperparameters: REAL_MLP,
  },
  realMlpBody,
);

export const tabm = defineTableNetwork(
  {
    name: 'tabm',
    description: 'TabM: an ensemble of perceptrons that share most weights, on periodic embeddings of numbers.',
    hyperparameters: TABM,
  },
  tabmBody,
);
