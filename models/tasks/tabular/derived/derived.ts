import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import type { FeatureSamples, Features } from '../../../data/features/pipeline.js';
import { deriveSeed } from '../../../support/random.js';
import type { Goal } from '../goal.js';
import { fitScout } from '../scout.js';
import { categoryCrosses, groupAggregates, hugeCategories, targetStatistics } from './group-features.js';
import { type GroupTable, groupColumns, tableOrigins } from './groups.js';
import { fitNeighbourFeatures, type NeighbourFeatures, neighbourColumns } from './neighbour-features.js';
import { choosePairs, type Pair, pairColumns, withColumns } from './pair-features.js';
import { type RowBlocks, randomBlocks, TargetAverager } from './target-statistics.js';

export const DERIVED_HYPERPARAMETERS = {
  target_statistics: {
    type: 'boolean',
    description:
      'Add the out-of-fold mean label of each category, and of each value of a number that repeats often. Unset, only for telling columns of over 2,000 categories.',
  },
  category_crosses: {
    type: 'int',
    min: 0,
    max: 28,
    default: 0,
    description: 'Add the mean label of each pair of values, for this many pairs of categories chosen by trial trees.',
  },
  ordered_statistics: {
    type: 'boolean',
    default: false,
    description: "Take a row's mean labels from the rows before it in a random order, in place of the other folds.",
  },
  group_aggregates: {
    type: 'int',
    min: 0,
    max: 52,
    default: 0,
    description:
      "Add this many counts of a category's rows, means of a number over them, and distances from those means.",
  },
  pair_features: {
    type: 'int',
    min: 0,
    max: 100,
    default: 0,
    description: 'Add this many sums, differences and ratios of two numbers, chosen by trial trees.',
  },
  neighbour_features: {
    type: 'boolean',
    default: false,
    description: 'Add the mean label of the nearest other rows, under a learned distance.',
  },
} as const satisfies HyperparameterSchema;

/** Features that are learned from the labels, and so are fitted anew in every fold. */
export interface Derived {
  statistics?: GroupTable[];
  pairs?: Pair[];
  neighbours?: NeighbourFeatures;
}

/** The same rows with some features set to 0, so that nothing is learned of them. */
export function withConstant(samples: FeatureSamples, constant: number[] = []): FeatureSamples {
  const { features } = samples;
  const columns = features.columns.map((column, i) =>
    constant.includes(i) ? new Float32Array(column.length) : column,
  );
  return { ...samples, features: { ...features, columns } };
}

export interface DerivedOptions {
  seed: number;
  /** Which labels the statistics of each row may read. Unset, it is drawn at random. */
  rowBlocks?: RowBlocks;
  /** Features that nothing may be derived from, since their effect is constrained. */
  untouched?: number[];
}

export function fitDerived(
  goal: Goal,
  given: FeatureSamples,
  wanted: Hyperparameters<typeof DERIVED_HYPERPARAMETERS>,
  options: DerivedOptions,
): { derived?: Derived; train: FeatureSamples } {
  const { target_statistics: all, category_crosses: crosses, group_aggregates: aggregates } = wanted;
  const means = all ?? hugeCategories(given).length > 0;
  const any = means || crosses || aggregates || wanted.pair_features || wanted.neighbour_features;
  if (!any || given.labels.length < 2) return { train: given };
  const seed = deriveSeed(options.seed, 'derived');
  const samples = withConstant(given, options.untouched);
  const scout = fitScout(goal, samples, seed);
  const { ranked } = scout;
  const source = { goal, samples, scout, seed };
  const rowBlocks = options.rowBlocks ?? randomBlocks(given.labels.length, wanted.ordered_statistics, seed);
  const averager = means || crosses ? new TargetAverager(samples, rowBlocks) : undefined;
  const grouped = [
    ...(averager && means ? targetStatistics(source, averager, all === true) : []),
    ...(averager && crosses ? categoryCrosses(source, averager, crosses) : []),
    ...(aggregates ? groupAggregates(source, aggregates) : []),
  ];
  const pairs = wanted.pair_features
    ? choosePairs(goal, samples, ranked, { count: wanted.pair_features, seed })
    : undefined;
  // With no number that matters, distances fall back on the first feature.
  const hasDistance = !options.untouched?.includes(0) || ranked.some((own) => !samples.features.categoryCounts[own]);
  const neighbours = wanted.neighbour_features && hasDistance ? fitNeighbourFeatures(goal, samples, scout) : undefined;
  const added = [
    ...grouped.flatMap(({ columns }) => columns),
    ...pairColumns(pairs ?? [], samples.features),
    ...(neighbours?.columns ?? []),
  ];
  return {
    derived: { statistics: grouped.map(({ table }) => table), pairs, neighbours: neighbours?.state },
    train: { ...given, features: withColumns(given.features, added) },
  };
}

/** For each appended feature, the features that it is made of. Nothing when some depend on many, as neighbours do. */
export function derivedOrigins({ statistics = [], pairs = [], neighbours }: Derived = {}): number[][] | undefined {
  if (neighbours) return undefined;
  return [
    ...statistics.flatMap((table) => table.means.map(() => tableOrigins(table))),
    ...pairs.map(({ first, second }) => [first, second]),
  ];
}

/** Appends the derived features to rows that were not trained on. */
export function deriveFeatures(derived: Derived | undefined): (features: Features) => Features {
  if (!derived) return (features) => features;
  const { statistics = [], pairs = [], neighbours } = derived;
  return (features) =>
    withColumns(features, [
      ...groupColumns(statistics, features),
      ...pairColumns(pairs, features),
      ...(neighbours ? neighbourColumns(neighbours, features) : []),
    ]);
}
