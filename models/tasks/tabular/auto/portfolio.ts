// The models that `auto` chooses from, as data. `stages.ts` says when each is tried.
import type { JsonObject } from '../../../support/json.js';
import type { Costs } from './costs.js';
import type { Shape } from './shape.js';

export const QUICK = 'gbdt-quick';
export const QUICK_RATE = 0.1;
export const LONG_ROWS = 20_000;
export const LARGE_ROWS = 100_000;

/** A small table cannot fill leaves of the usual size. */
export function leafRows(rows: number, usual: number): number {
  return Math.max(1, Math.min(usual, Math.floor(rows / 30)));
}

export function quickSettings({ rows }: Shape): JsonObject {
  const size = rows > LARGE_ROWS ? { leaves: 96, max_depth: 12, min_leaf_rows: 50 } : { leaves: 24, max_depth: 7 };
  return { learning_rate: QUICK_RATE, column_fraction: 0.5, l2: 2, min_leaf_rows: leafRows(rows, 10), ...size };
}

/** Over the quick settings, for the second model of a table that is too large for folds. */
export const WIDE_SETTINGS = { leaves: 255, column_fraction: 0.9, row_fraction: 0.5, l2: 10 };

/** A skewed label tends to be a product of effects, which its logarithm turns into a sum. */
export function linearStart({ skewed }: Shape): JsonObject {
  return { linear_start: true, ...(skewed && { target_transform: 'log' }) };
}

/** Classes learn better from trees that they share. Each such tree does less for one class, so it takes longer steps. */
export function atRate({ outputs, learnsQuantiles }: Shape, rate: number): JsonObject {
  if (outputs === 1 || learnsQuantiles) return { learning_rate: rate };
  const faster = Math.min(3, Math.max(1, Math.sqrt(outputs) / 2));
  return { shared_trees: true, learning_rate: Number((faster * rate).toPrecision(2)) };
}

export interface Preprocessing {
  name: string;
  hyperparameters: JsonObject;
  /** What it adds to a fold, in the units of `Costs`. */
  work: number;
  suits(shape: Shape): boolean;
}

/** These help some tables and harm others, so each is tried on the quick model first. On few rows they are noise. */
export const PREPROCESSING: Preprocessing[] = [
  { name: 'log', hyperparameters: { target_transform: 'log' }, work: 0, suits: ({ skewed }) => skewed },
  {
    name: 'statistics',
    hyperparameters: { target_statistics: true },
    work: 0.1,
    suits: ({ rows, features, numbers }) => rows >= 200 && numbers < features,
  },
  {
    name: 'pairs',
    hyperparameters: { pair_features: 10 },
    work: 0.2,
    suits: ({ rows, numbers }) => rows >= 200 && numbers > 1,
  },
  {
    name: 'neighbours',
    hyperparameters: { neighbour_features: true },
    work: 0.4,
    suits: ({ rows, numbers }) => rows >= 2_000 && numbers > 1,
  },
];

export interface VarietyMember {
  estimator: string;
  hyperparameters(shape: Shape): JsonObject;
  seconds(costs: Costs): number;
  suits?(shape: Shape): boolean;
  /** Whether it takes the preprocessing that helped the quick model. */
  preprocessed?: boolean;
}

export function forest(estimator: string, trees: number, settings: JsonObject = {}): VarietyMember {
  // Averaging one output needs neither pure leaves nor many features a split, and both are slow.
  const coarse = ({ rows, features }: Shape): JsonObject => ({
    min_leaf_rows: Math.max(leafRows(rows, 4), Math.floor(rows / 4_000)),
    column_fraction: Math.min(0.5, 1.5 / Math.sqrt(features)),
  });
  return {
    estimator,
    hyperparameters: (shape) => ({ ...(shape.outputs === 1 && coarse(shape)), ...settings, trees }),
    seconds: (costs) => trees * costs.forestTree,
    preprocessed: true,
  };
}

const whenSkewed = ({ skewed }: Shape, transform: string): JsonObject =>
  skewed ? { target_transform: transform } : {};

const KERNEL_RIDGE: VarietyMember = {
  estimator: 'kernel-ridge',
  hyperparameters: (shape) => whenSkewed(shape, 'log'),
  seconds: (costs) => costs.kernelRidge,
  // It would leave out half of a longer table.
  suits: ({ rows, columns }) => rows <= 8_000 && columns <= 2_000,
};
const LINEAR: VarietyMember = {
  estimator: 'linear',
  hyperparameters: (shape) => ({ ...whenSkewed(shape, 'sqrt'), knots: 6, loss: 'huber', steps: 40 }),
  seconds: (costs) => costs.linear,
};
const KNN: VarietyMember = {
  estimator: 'knn',
  hyperparameters: () => ({ select_features: false, neighbours: 30, distance_power: 2 }),
  seconds: (costs) => costs.knn,
  // Distances say little in many dimensions, and every prediction searches the rows again.
  suits: ({ rows, columns }) => columns <= 60 && rows * rows * columns < 2e9,
};
const MLP: VarietyMember = {
  estimator: 'mlp',
  hyperparameters: (shape) => whenSkewed(shape, 'sqrt'),
  seconds: (costs) => costs.mlp,
};
const REAL_MLP: VarietyMember = { ...MLP, estimator: 'realmlp', seconds: (costs) => costs.realMlp };
const TABM: VarietyMember = { ...MLP, estimator: 'tabm', seconds: (costs) => costs.tabm };
/** For spare time. */
export const FURTHER_NETWORKS = [REAL_MLP, TABM];
const EXTRA_TREES = forest('extra-trees', 40);
const RANDOM_FOREST = forest('random-forest', 40);

/**
 * Models that err differently from boosted trees, in the order that they are tried. With one output, the smooth
 * models are cheap and often strong. With many, forests and neighbours pay first, and a network costs no more for
 * each class.
 */
export const VARIETY = {
  oneOutput: [KERNEL_RIDGE, LINEAR, EXTRA_TREES, KNN, MLP, RANDOM_FOREST],
  manyOutputs: [EXTRA_TREES, KNN, KERNEL_RIDGE, REAL_MLP, LINEAR, RANDOM_FOREST],
};

export interface TreeShape {
  name: string;
  /** As a multiple of the quick model's, at the same learning rate. */
  cost: number;
  /** Only half of them start from a linear model where that helped, so that they err differently. */
  startsLinear?: boolean;
  suits?(shape: Shape): boolean;
  /** A large table gets more leaves and depth, and a small one fewer rows in a leaf. */
  settings: JsonObject & { leaves: number; max_depth: number; min_leaf_rows: number };
}

/** Symmetric trees take categories one at a time, so they always get target statistics. */
const SYMMETRIC = { symmetric: true, leaves: 64, max_depth: 6, l2: 3, min_leaf_rows: 1, target_statistics: true };

export const TREE_SHAPES: TreeShape[] = [
  {
    name: 'gbdt',
    cost: 1.2,
    startsLinear: true,
    settings: { leaves: 32, max_depth: 8, column_fraction: 0.4, row_fraction: 0.8, l2: 3, min_leaf_rows: 10 },
  },
  {
    name: 'gbdt-crosses',
    cost: 2.2,
    // A cross needs two categories, and enough rows to repeat their pairs.
    suits: ({ rows, features, numbers }) => rows >= 1_000 && features - numbers >= 2,
    settings: {
      ...SYMMETRIC,
      column_fraction: 0.5,
      ordered_statistics: true,
      category_crosses: 6,
      group_aggregates: 4,
    },
  },
  { name: 'gbdt-symmetric', cost: 1.6, settings: { ...SYMMETRIC, column_fraction: 0.8, random_cuts: true } },
  {
    name: 'gbdt-random-cuts',
    cost: 2,
    settings: { random_cuts: true, leaves: 48, max_depth: 10, column_fraction: 0.6, l2: 1, min_leaf_rows: 5 },
  },
  {
    name: 'gbdt-shallow',
    cost: 1.2,
    startsLinear: true,
    settings: { leaves: 8, max_depth: 5, column_fraction: 0.3, l2: 1, min_leaf_rows: 3, one_hot_categories: 64 },
  },
  {
    name: 'gbdt-deep',
    cost: 2,
    settings: { leaves: 128, max_depth: 12, column_fraction: 0.3, row_fraction: 0.7, l2: 5, min_leaf_rows: 5 },
  },
];

/** Held back hard, since the members below have done most of the work. */
export const STACKED = {
  linear: { l2: 10, steps: 30 },
  gbdt: {
    learning_rate: 0.04,
    leaves: 8,
    max_depth: 4,
    min_leaf_rows: 30,
    l2: 5,
    column_fraction: 0.5,
    random_cuts: true,
  },
};

/** The estimators that the stages place themselves. */
export const PORTFOLIO_ESTIMATORS = ['gbdt', ...VARIETY.oneOutput.map(({ estimator }) => estimator)];
