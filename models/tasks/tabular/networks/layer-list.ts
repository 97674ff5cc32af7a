// The JSON form of a network, and its checks.

import { checkHyperparameter, type Hyperparameter, type HyperparameterSchema } from '../../../core/hyperparameters.js';
import { invalidInput, quote, unknownName } from '../../../support/errors.js';
import { isJsonObject, type Json } from '../../../support/json.js';
import { checkLimit } from '../../../support/limits.js';
import { ACTIVATION_NAMES, type Activation } from './activations.js';

/** What a dense or convolution layer may set for itself, and a network for all of them. */
export type LayerSettings = {
  activation?: Activation;
  batch_norm?: boolean;
  dropout?: number;
  l1?: number;
  l2?: number;
};

export type Layer = { name?: string; repeat?: number } & (
  | ({ type: 'dense'; units: number } & LayerSettings)
  | ({
      type: 'convolution';
      filters: number;
      size?: number;
      stride?: number;
      padding?: 'same' | 'valid';
    } & LayerSettings)
  | { type: 'pooling'; mode?: 'max' | 'average'; size?: number; stride?: number; global?: boolean }
  | { type: 'dropout'; rate: number }
  | { type: 'batch-norm' }
  | { type: 'activation'; activation?: Activation }
  | { type: 'flatten' }
  | { type: 'block'; layers: Layer[] }
);

const MOST_LAYERS = 256;
const NAME = /^[a-z][a-z0-9_]{0,39}$/;

export const LAYER_SETTINGS = {
  activation: { type: 'choice', values: ACTIVATION_NAMES, description: 'The function after each layer.' },
  batch_norm: { type: 'boolean', description: 'Normalise each layer by its batch, before the activation.' },
  dropout: { type: 'float', min: 0, max: 0.95, description: "The share of a layer's outputs that each step drops." },
  l1: { type: 'float', min: 0, max: 1_000, description: 'Adds this times the sum of absolute weights to the loss.' },
  l2: {
    type: 'float',
    min: 0,
    max: 1_000,
    description: 'Adds this times half the sum of squared weights to the loss.',
  },
} as const satisfies HyperparameterSchema;

const whole = (min: number, max: number): Hyperparameter => ({ type: 'int', min, max, description: '' });
const oneOf = (...values: string[]): Hyperparameter => ({ type: 'choice', values, description: '' });
const WINDOW = { size: whole(1, 32), stride: whole(1, 32) };

const TYPES: Record<Layer['type'], { required?: string; fields: HyperparameterSchema }> = {
  dense: { required: 'units', fields: { units: whole(1, 65_536), ...LAYER_SETTINGS } },
  convolution: {
    required: 'filters',
    fields: { filters: whole(1, 4_096), ...WINDOW, padding: oneOf('same', 'valid'), ...LAYER_SETTINGS },
  },
  pooling: { fields: { mode: oneOf('max', 'average'), ...WINDOW, global: { type: 'boolean', description: '' } } },
  dropout: { required: 'rate', fields: { rate: LAYER_SETTINGS.dropout } },
  'batch-norm': { fields: {} },
  activation: { fields: { activation: LAYER_SETTINGS.activation } },
  flatten: { fields: {} },
  // Its list is checked as the outer one is.
  block: { required: 'layers', fields: { layers: { type: 'json', check: () => {}, description: '' } } },
};

function checkLayer(layer: Json, field: string, names: Set<string>): asserts layer is Layer {
  if (!isJsonObject(layer)) throw invalidInput(field, `must be an object with a "type", got ${quote(layer)}`);
  const { type, name, ...given } = layer;
  if (typeof type !== 'string' || !Object.hasOwn(TYPES, type)) {
    throw unknownName(`${field}.type`, 'layer type', type, Object.keys(TYPES));
  }
  if (name !== undefined) {
    if (typeof name !== 'string' || !NAME.test(name)) {
      throw invalidInput(`${field}.name`, `must be snake_case, of up to 40 characters, got ${quote(name)}`);
    }
    if (names.has(name)) throw invalidInput(`${field}.name`, `${quote(name)} is the name of an earlier layer`);
    names.add(name);
  }
  const { required, fields } = TYPES[type as Layer['type']];
  const schema: HyperparameterSchema = { ...fields, repeat: whole(0, MOST_LAYERS) };
  for (const [key, value] of Object.entries(given)) {
    if (!Object.hasOwn(schema, key)) {
      throw unknownName(field, `field of a ${type} layer`, key, [...Object.keys(schema), 'name']);
    }
    checkHyperparameter(schema[key], value, `${field}.${key}`);
  }
  if (required && !Object.hasOwn(given, required))
    throw invalidInput(field, `a ${type} layer needs ${quote(required)}`);
}

/** Returns the number of layers, with repeats written out. */
function checkList(list: Json, field: string, names: Set<string>, depth: number): number {
  checkLimit('max-nesting', depth, `${field}: depth of the layer list`);
  if (!Array.isArray(list)) throw invalidInput(field, `must be a list of layers, got ${quote(list)}`);
  let count = 0;
  for (const [i, layer] of list.entries()) {
    checkLayer(layer, `${field}[${i}]`, names);
    const inner = layer.type === 'block' ? checkList(layer.layers, `${field}[${i}].layers`, names, depth + 1) : 1;
    count += Math.max(1, inner * (layer.repeat ?? 1), layer.repeat ?? 1);
    if (count > MOST_LAYERS) throw invalidInput(field, `must have up to ${MOST_LAYERS} layers, repeats included`);
  }
  return count;
}

/** Checks a layer list. Also fits the `check` of a `json` hyperparameter. */
export function readLayers(value: Json, field: string): Layer[] {
  checkList(value, field, new Set(), 1);
  return value as Layer[];
}
