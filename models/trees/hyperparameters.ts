import { type HyperparameterSchema, type Hyperparameters, resolveHyperparameters } from '../core/hyperparameters.js';
import type { BoostingSettings } from './booster.js';

export const MOST_ROUNDS = 100_000;

/** The settings of boosted trees, for tables and for series. */
export const BOOSTING_HYPERPARAMETERS = {
  learning_rate: {
    type: 'float',
    min: 1e-4,
    max: 1,
    default: 0.05,
    search: { type: 'float', low: 0.02, high: 0.3, log: true },
    description: "The share of each tree's step that is taken.",
  },
  leaves: {
    type: 'int',
    min: 2,
    max: 4096,
    default: 31,
    search: { type: 'int', low: 4, high: 128, log: true },
    description: 'The most leaves of one tree.',
  },
  max_depth: { type: 'int', min: 1, max: 64, default: 64, description: 'The most splits between the root and a leaf.' },
  min_leaf_rows: {
    type: 'int',
    min: 1,
    max: 1_000_000,
    default: 20,
    search: { type: 'int', low: 2, high: 100, log: true },
    description: 'The fewest rows in a leaf, as estimated from their hessians.',
  },
  l2: {
    type: 'float',
    min: 0,
    max: 1e6,
    default: 0,
    search: { type: 'float', low: 0.01, high: 30, log: true },
    description: 'Shrinks the values of leaves with few rows.',
  },
  row_fraction: {
    type: 'float',
    min: 0.01,
    max: 1,
    default: 1,
    search: { type: 'float', low: 0.6, high: 1 },
    description: 'The share of rows that each round learns from.',
  },
  column_fraction: {
    type: 'float',
    min: 0.001,
    max: 1,
    default: 1,
    search: { type: 'float', low: 0.2, high: 1 },
    description: 'The share of features that each tree may use.',
  },
  bins: { type: 'int', min: 2, max: 255, default: 255, description: 'The most bins that a number is rounded to.' },
  random_cuts: {
    type: 'boolean',
    default: false,
    search: { type: 'choice', values: [false, true] },
    description: 'Try one random threshold for each feature in place of all, which gives smoother models.',
  },
  symmetric: {
    type: 'boolean',
    default: false,
    description:
      'Grow trees whose nodes at one depth share a split, which resist noise. They take categories one at a time.',
  },
  one_hot_categories: {
    type: 'int',
    min: 0,
    max: 255,
    default: 4,
    description: 'A feature with up to this many categories splits one from the rest; with more, into two groups.',
  },
  category_smoothing: {
    type: 'float',
    min: 0,
    max: 1e6,
    default: 10,
    description: 'Rows that a category needs to be put in a group, and the penalty on such splits.',
  },
} as const satisfies HyperparameterSchema;

export function boostingSettings(given: Hyperparameters<typeof BOOSTING_HYPERPARAMETERS>): BoostingSettings {
  return {
    learningRate: given.learning_rate,
    leaves: given.leaves,
    maxDepth: given.max_depth,
    minLeafRows: given.min_leaf_rows,
    l2: given.l2,
    rowFraction: given.row_fraction,
    columnFraction: given.column_fraction,
    bins: given.bins,
    randomCuts: given.random_cuts,
    symmetric: given.symmetric,
    oneHotCategories: given.one_hot_categories,
    categorySmoothing: given.category_smoothing,
  };
}

export const DEFAULT_BOOSTING = boostingSettings(resolveHyperparameters(BOOSTING_HYPERPARAMETERS));
