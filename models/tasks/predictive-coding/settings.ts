import { type HyperparameterSchema, type Hyperparameters, resolveHyperparameters } from '../../core/hyperparameters.js';
import { invalidInput, quote } from '../../support/errors.js';
import { isJsonObject, type Json } from '../../support/json.js';
import { OPTIMIZERS } from '../../training/optimizers.js';
import { ACTIVATION_NAMES } from '../tabular/networks/activations.js';
import { readLayers } from '../tabular/networks/layer-list.js';

export const INPUT_TIER = 'input';
export const TARGET_TIER = 'target';

const MOST_TIERS = 16;
const LARGEST_TIER = 100_000;
const TIER_NAME = /^[a-z][a-z0-9_]{0,39}$/;

function checkColumnNames(value: Json, field: string): void {
  if (Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string')) return;
  throw invalidInput(field, `must be a list of column names, got ${quote(value)}`);
}

/** Of a connection: how a tier predicts the one below it. */
const CONNECTION = {
  error: {
    type: 'choice',
    values: ['difference', 'rectified', 'relative', 'saturating'],
    description: 'The error of a prediction p of a state s: s − p, max(0, s − p), (s − p) / (1 + |p|) or tanh(s − p).',
  },
  loss: {
    type: 'choice',
    values: ['squared', 'absolute', 'huber'],
    description: "What an error costs. It is averaged over a tier's values.",
  },
  activation: {
    type: 'choice',
    values: ACTIVATION_NAMES,
    description: 'Applied to the state of a free tier below the top before it predicts.',
  },
} as const satisfies HyperparameterSchema;

const TIER = {
  name: { type: 'string', description: 'Names its weights, metrics and outputs.' },
  size: { type: 'int', min: 1, max: LARGEST_TIER, description: 'The values of a free tier.' },
  shape: { type: 'int-list', min: 1, max: 1024, description: 'Height, width and channels, in place of a size.' },
  columns: { type: 'json', check: checkColumnNames, description: 'Clamps the tier to these columns.' },
  layers: { type: 'json', check: readLayers, description: 'Layers between its state and its prediction.' },
  weight: { type: 'float', min: 0, max: 1e6, default: 1, description: "Multiplies the connection's loss." },
  ...CONNECTION,
} as const satisfies HyperparameterSchema;

export type TierSettings = Hyperparameters<typeof TIER> & { name: string };

function readTier(given: Json, index: number, field: string): TierSettings {
  const tier = resolveHyperparameters(TIER, isJsonObject(given) ? given : { size: given }, field);
  if ([tier.size, tier.shape, tier.columns].filter((value) => value !== undefined).length !== 1) {
    throw invalidInput(field, 'needs exactly one of size, shape and columns');
  }
  if (tier.shape && (tier.shape.length !== 3 || tier.shape[0] * tier.shape[1] * tier.shape[2] > LARGEST_TIER)) {
    throw invalidInput(`${field}.shape`, `must be [height, width, channels], of up to ${LARGEST_TIER} values`);
  }
  const { name = `tier_${index + 1}` } = tier;
  if (name in Object.prototype) throw invalidInput(`${field}.name`, `${quote(name)} is reserved`);
  if (!TIER_NAME.test(name)) throw invalidInput(`${field}.name`, `must be short snake_case, got ${quote(name)}`);
  return { ...tier, name };
}

/** The tiers above the input, from the bottom up. */
export function readTiers(value: Json, field = 'hyperparameters.tiers'): TierSettings[] {
  if (!Array.isArray(value) || value.length > MOST_TIERS) {
    throw invalidInput(field, `must be a list of up to ${MOST_TIERS} sizes or tiers, got ${quote(value)}`);
  }
  const tiers = value.map((tier, index) => readTier(tier, index, `${field}[${index}]`));
  const names = [INPUT_TIER, ...tiers.map(({ name }) => name)];
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated) throw invalidInput(field, `two tiers are named ${quote(repeated)}`);
  return tiers;
}

export const HYPERPARAMETERS = {
  tiers: {
    type: 'json',
    check: readTiers,
    default: [4],
    description: 'The tiers above the input, from the bottom up: a size each, or an object.',
  },
  error: { ...CONNECTION.error, default: 'difference' },
  loss: { ...CONNECTION.loss, default: 'squared' },
  activation: { ...CONNECTION.activation, default: 'gelu' },
  scaling: {
    type: 'choice',
    values: ['shared', 'each'],
    default: 'shared',
    description: 'One scale for all numeric columns of a tier, which minimises MSE, or one for each.',
  },
  steps: { type: 'int', min: 1, max: 1e9, default: 500, description: 'Updates of the weights in all.' },
  batch_size: {
    type: 'int',
    min: 1,
    max: 16_384,
    default: 128,
    description: 'Rows whose states are inferred at once.',
  },
  optimizer: { type: 'choice', values: OPTIMIZERS, default: 'adam', description: 'Learns the weights.' },
  learning_rate: {
    type: 'float',
    min: 0,
    max: 10,
    default: 0.02,
    search: { type: 'float', low: 0.002, high: 0.1, log: true },
    description: 'Of the weights. It falls to zero along a cosine.',
  },
  weight_decay: { type: 'float', min: 0, max: 10, default: 0, description: 'Shrinks the weights.' },
  weight_steps: { type: 'int', min: 1, max: 100_000, default: 1, description: 'The most updates on one batch.' },
  weight_tolerance: {
    type: 'float',
    min: 0,
    max: 1e6,
    default: 0,
    description: 'A batch is done when every squared weight gradient is below this, and training when a pass is.',
  },
  state_optimizer: {
    type: 'choice',
    values: ['spectral', ...OPTIMIZERS],
    default: 'spectral',
    description: 'Infers the states. `spectral` finds a step size for each row from the curvature that it meets.',
  },
  state_learning_rate: {
    type: 'float',
    min: 1e-9,
    max: 1e6,
    default: 0.3,
    description: 'Of the states. For `spectral`, the length of the first step.',
  },
  state_steps: {
    type: 'int',
    min: 1,
    max: 100_000,
    default: 16,
    search: { type: 'int', low: 8, high: 64, log: true },
    description: 'The most steps of inference in training.',
  },
  state_tolerance: {
    type: 'float',
    min: 0,
    max: 1e6,
    default: 1e-10,
    description: 'A row is done when every squared gradient of its states is below this.',
  },
  predict_steps: { type: 'int', min: 1, max: 100_000, default: 128, description: 'The most steps when predicting.' },
} as const satisfies HyperparameterSchema;

export type Settings = Hyperparameters<typeof HYPERPARAMETERS>;
