import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import type { FeatureSamples, Features } from '../../../data/features/pipeline.js';
import { deriveSeed } from '../../../support/random.js';
import type { Goal } from '../goal.js';
import { fitScout } from '../scout.js';
import { fitNeighbourFeatures, type NeighbourFeatures, neighbourColumns } from './neighbour-features.js';
import { choosePairs, type Pair, pairColumns, withColumns } from './pair-features.js';
import { fitTargetStatistics, statisticColumns, type TargetStatistics } from './target-statistics.js';

export const DERIVED_HYPERPARAMETERS = {
  target_statistics: {
    type: 'boolean',
    default: false,
    description: 'Add the out-of-fold mean label of each category, and of each value of a number that repeats often.',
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
  statistics?: TargetStatistics;
  pairs?: Pair[];
  neighbours?: NeighbourFeatures;
}

export function fitDerived(
  goal: Goal,
  samples: FeatureSamples,
  wanted: Hyperparameters<typeof DERIVED_HYPERPARAMETERS>,
  context: { seed: number },
): { derived?: Derived; train: FeatureSamples } {
  const any = wanted.target_statistics || wanted.pair_features || wanted.neighbour_features;
  if (!any || samples.labels.length < 2) return { train: samples };
  const seed = deriveSeed(context.seed, 'derived');
  const scout = fitScout(goal, samples, seed);
  const { ranked } = scout;
  const statistics = wanted.target_statistics ? fitTargetStatistics(goal, samples, ranked, seed) : undefined;
  const pairs = wanted.pair_features
    ? choosePairs(goal, samples, ranked, { count: wanted.pair_features, seed })
    : undefined;
  const neighbours = wanted.neighbour_features ? fitNeighbourFeatures(goal, samples, scout) : undefined;
  const added = [
    ...(statistics?.columns ?? []),
    ...pairColumns(pairs ?? [], samples.features),
    ...(neighbours?.columns ?? []),
  ];
  return {
    derived: { statistics: statistics?.state, pairs, neighbours: neighbours?.state },
    train: { ...samples, features: withColumns(samples.features, added) },
  };
}

/** Appends the derived features to rows that were not trained on. */
export function deriveFeatures(derived: Derived | undefined): (features: Features) => Features {
  if (!derived) return (features) => features;
  const { statistics = [], pairs = [], neighbours } = derived;
  return (features) =>
    withColumns(features, [
      ...statisticColumns(statistics, features),
      ...pairColumns(pairs, features),
      ...(neighbours ? neighbourColumns(neighbours, features) : []),
    ]);
}
