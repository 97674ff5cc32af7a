import type { JsonObject } from '../../../support/json.js';
import type { Member, Planned } from './member.js';
import type { Shape } from './shape.js';

/** What a stage is planned from. */
export interface Situation {
  shape: Shape;
  foldCount: number;
  members: Member[];
  /** The seconds that all of the stage's members together may spend on each fold. */
  foldSeconds: number;
  /** A quick boosted model on one fold: measured when there is a time limit, so that a fit without one repeats. */
  boostingSeconds: number;
}

export const QUICK = 'gbdt-quick';
const QUICK_RATE = 0.1;
const SLOWEST_RATE = 0.025;
/** A long table gains little from a slower rate, and needs so many trees that prediction suffers. */
const SLOWEST_RATE_WHEN_LONG = 0.05;
export const LONG_ROWS = 20_000;
/** A trait that lowers the quick model's error by this share is passed on to later members. */
const WORTHWHILE = 0.002;
const MOST_KERNEL_ROWS = 8_000;
const MOST_NEIGHBOUR_COLUMNS = 60;
const FOREST_LEAD = 0.03;
const LARGE_ROWS = 100_000;

/** Ways to prepare a table that help some and harm others, so each is tried on the quick model first. */
const TRAITS: { name: string; hyperparameters: JsonObject; seconds: number; suits(shape: Shape): boolean }[] = [
  { name: 'log', hyperparameters: { target_transform: 'log' }, seconds: 0, suits: ({ skewed }) => skewed },
  {
    name: 'statistics',
    hyperparameters: { target_statistics: true },
    seconds: 0.1,
    suits: ({ rows, features, numbers }) => rows >= 200 && numbers < features,
  },
  {
    name: 'pairs',
    hyperparameters: { pair_features: 10 },
    seconds: 0.2,
    suits: ({ rows, numbers }) => rows >= 200 && numbers > 1,
  },
  {
    name: 'neighbours',
    hyperparameters: { neighbour_features: true },
    seconds: 0.4,
    suits: ({ rows, numbers }) => rows >= 2_000 && numbers > 1,
  },
];

const QUICK_LINEAR = `${QUICK}-linear`;

/** A skewed label tends to be a product of effects, which its logarithm turns into a sum. */
function linearStart({ skewed }: Shape): JsonObject {
  return { linear_start: true, ...(skewed && { target_transform: 'log' }) };
}

function quickSettings({ rows }: Shape): JsonObject {
  const size = rows > LARGE_ROWS ? { leaves: 96, max_depth: 12, min_leaf_rows: 50 } : { leaves: 24, max_depth: 7 };
  return { learning_rate: QUICK_RATE, column_fraction: 0.5, l2: 2, min_leaf_rows: leafRows(rows, 10), ...size };
}

function leafRows(rows: number, usual: number): number {
  return Math.max(1, Math.min(usual, Math.floor(rows / 30)));
}

function boosted(name: string, hyperparameters: JsonObject, seconds: number): Planned {
  return { name, estimator: 'gbdt', hyperparameters, seconds };
}

/** A first model to fall back on, and one for each trait. A table too large for folds gets two long runs instead. */
export function scoutingStage({ shape, foldCount, boostingSeconds }: Situation): Planned[] {
  const quick = quickSettings(shape);
  const first = boosted(QUICK, quick, boostingSeconds);
  if (foldCount === 1 && shape.rows > LARGE_ROWS) {
    return [
      first,
      boosted('gbdt-wide', { ...quick, leaves: 255, column_fraction: 0.9, row_fraction: 0.5, l2: 10 }, boostingSeconds),
    ];
  }
  const traits = TRAITS.filter((trait) => trait.suits(shape));
  const linear = boosted(QUICK_LINEAR, { ...quick, ...linearStart(shape) }, 1.5 * boostingSeconds);
  return [
    first,
    ...traits.map(({ name, hyperparameters, seconds }) =>
      boosted(`${QUICK}-${name}`, { ...quick, ...hyperparameters }, boostingSeconds + seconds),
    ),
    ...(shape.outputs === 1 && shape.rows <= LONG_ROWS ? [linear] : []),
  ];
}

function beatsQuick(name: string, members: Member[]): boolean {
  const errorOf = (own: string): number => members.find((member) => member.name === own)?.error ?? Number.NaN;
  return errorOf(name) < (1 - WORTHWHILE) * errorOf(QUICK);
}

/** The traits that helped, as hyperparameters, and what they add to the time of a fold. */
function provenTraits(members: Member[]): { traits: JsonObject; seconds: number } {
  const proven = TRAITS.filter(({ name }) => beatsQuick(`${QUICK}-${name}`, members));
  return {
    traits: Object.assign({}, ...proven.map((trait) => trait.hyperparameters)),
    seconds: proven.reduce((sum, trait) => sum + trait.seconds, 0),
  };
}

function forest(estimator: string, { shape, members }: Situation, trees: number, settings: JsonObject = {}): Planned {
  const { traits, seconds } = provenTraits(members);
  // Averaging one output needs neither pure leaves nor many features a split, and both are slow.
  const coarse: JsonObject =
    shape.outputs > 1
      ? {}
      : {
          min_leaf_rows: Math.max(leafRows(shape.rows, 4), Math.floor(shape.rows / 4_000)),
          column_fraction: Math.min(0.5, 1.5 / Math.sqrt(shape.features)),
        };
  const treeSeconds = 2.5e-7 * Math.min(shape.rows, 100_000) * (5 + Math.sqrt(shape.features));
  return {
    name: estimator,
    estimator,
    hyperparameters: { ...traits, ...coarse, ...settings, trees },
    seconds: trees * treeSeconds + seconds,
  };
}

/** Models that err differently from boosted trees. */
export function varietyStage(situation: Situation): Planned[] {
  const { rows, features, columns, outputs, skewed } = situation.shape;
  const root: JsonObject = skewed ? { target_transform: 'sqrt' } : {};
  const plan = (estimator: string, hyperparameters: JsonObject, seconds: number): Planned => ({
    name: estimator,
    estimator,
    hyperparameters,
    seconds,
  });
  const kernel = plan(
    'kernel-ridge',
    skewed ? { target_transform: 'log' } : {},
    0.5 + 8e-8 * Math.min(rows, 4_500) ** 2,
  );
  // With one output these two are cheap and often strong. With many classes, forests and neighbours pay first.
  const smooth = [
    ...(rows <= MOST_KERNEL_ROWS && columns <= 2_000 ? [kernel] : []),
    plan('linear', { ...root, knots: 6, loss: 'huber', steps: 40 }, 1.5e-6 * rows * features * outputs),
  ];
  const neighbours = plan(
    'knn',
    { select_features: false, neighbours: 30, distance_power: 2 },
    5e-10 * rows * rows * columns,
  );
  return [
    ...(outputs === 1 ? smooth : []),
    forest('extra-trees', situation, 40),
    ...(columns <= MOST_NEIGHBOUR_COLUMNS && neighbours.seconds < 1 ? [neighbours] : []),
    ...(outputs === 1 ? [] : smooth),
    plan('mlp', root, 0.5 + Math.max(Math.min(1.8, rows * 8e-4), rows * 7e-5) * (1 + columns / 300)),
    forest('random-forest', situation, 40),
  ];
}

/** Slow learners of different shapes, with the proven traits, at the lowest rate that there is time for. */
function slowBoosting({ shape, members, foldSeconds, boostingSeconds }: Situation): Planned[] {
  const { traits, seconds } = provenTraits(members);
  const { rows } = shape;
  const grown = rows > LARGE_ROWS ? 4 : 1;
  // Only half of them get it, so that they err differently.
  const start = beatsQuick(QUICK_LINEAR, members) ? linearStart(shape) : {};
  const kinds: [name: string, cost: number, settings: JsonObject][] = [
    [
      'gbdt',
      1.2,
      {
        ...start,
        leaves: 32 * grown,
        max_depth: 7 + grown,
        column_fraction: 0.4,
        row_fraction: 0.8,
        l2: 3,
        min_leaf_rows: leafRows(rows, 10),
      },
    ],
    [
      'gbdt-random-cuts',
      2,
      {
        random_cuts: true,
        leaves: 48 * grown,
        max_depth: 9 + grown,
        column_fraction: 0.6,
        l2: 1,
        min_leaf_rows: leafRows(rows, 5),
      },
    ],
    [
      'gbdt-shallow',
      1.2,
      {
        ...start,
        leaves: 8 * grown,
        max_depth: 4 + grown,
        column_fraction: 0.3,
        l2: 1,
        min_leaf_rows: leafRows(rows, 3),
        one_hot_categories: 64,
      },
    ],
    [
      'gbdt-deep',
      2,
      {
        leaves: 128 * grown,
        max_depth: 11 + grown,
        column_fraction: 0.3,
        row_fraction: 0.7,
        l2: 5,
        min_leaf_rows: leafRows(rows, 5),
      },
    ],
  ];
  const quickTotal = kinds.reduce((sum, [, cost]) => sum + cost * boostingSeconds, 0);
  const affordable = (QUICK_RATE * quickTotal) / Math.max(1e-9, foldSeconds - kinds.length * seconds);
  const rate = Number(
    Math.max(rows > LONG_ROWS ? SLOWEST_RATE_WHEN_LONG : SLOWEST_RATE, Math.min(0.06, affordable)).toPrecision(2),
  );
  return kinds.map(([name, cost, settings]) =>
    boosted(
      name,
      { ...traits, ...settings, learning_rate: rate },
      (cost * boostingSeconds * QUICK_RATE) / rate + seconds,
    ),
  );
}

/** More of what leads so far. Where extra trees beat boosting, larger forests come before it. */
export function mainStage(situation: Situation): Planned[] {
  const bestOf = (estimator: string): number =>
    Math.min(...situation.members.filter((member) => member.estimator === estimator).map(({ error }) => error));
  if (!(bestOf('extra-trees') < (1 - FOREST_LEAD) * bestOf('gbdt'))) return slowBoosting(situation);
  const forests = [
    { ...forest('extra-trees', situation, 250), name: 'extra-trees-large' },
    { ...forest('extra-trees', situation, 100, { pair_features: 20 }), name: 'extra-trees-pairs' },
  ];
  const foldSeconds = situation.foldSeconds - forests.reduce((sum, { seconds }) => sum + seconds, 0);
  return [...forests, ...slowBoosting({ ...situation, foldSeconds }).toReversed()];
}

const MOST_STACKED_COLUMNS = 60;

/** Models of the out-of-fold outputs of the members named in `below`. */
export function stackingStage({ shape, foldCount }: Situation, below: string[]): Planned[] {
  const members = below.slice(0, Math.floor(MOST_STACKED_COLUMNS / shape.outputs));
  if (foldCount === 1 || members.length === 0 || shape.rows < 500) return [];
  const seconds = 4e-7 * shape.rows * members.length * shape.outputs ** 2;
  const trees = {
    learning_rate: 0.04,
    leaves: 8,
    max_depth: 4,
    min_leaf_rows: 30,
    l2: 5,
    column_fraction: 0.5,
    random_cuts: true,
  };
  return [
    {
      name: 'stack-linear',
      estimator: 'linear',
      hyperparameters: { l2: 10, steps: 30 },
      seconds,
      stacking: { members, withFeatures: false },
    },
    { ...boosted('stack-gbdt', trees, shape.boostingSeconds / 2), stacking: { members, withFeatures: true } },
  ];
}

/** The stages above choose among these. Any other model of features comes from a plug-in, and is always tried. */
export const BUILT_IN_MEMBERS = [
  'network',
  'cnn',
  'self-tuning-mlp',
  'self-tuning-cnn',
  'gbdt',
  'extra-trees',
  'random-forest',
  'knn',
  'kernel-ridge',
  'linear',
  'mlp',
];
