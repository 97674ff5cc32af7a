// Chooses the groups, and the tables by group, that are worth adding as features.
import { takeMatrixRows } from '../../../data/feature-matrix.js';
import { type FeatureSamples, takeSamples } from '../../../data/features/pipeline.js';
import { gather, spreadRows } from '../../../math/indices.js';
import { weightedMean } from '../../../math/weighted.js';
import type { Goal } from '../goal.js';
import { averagedTargets, fitScout, SCOUTED_ROWS, type Scout } from '../scout.js';
import {
  crossOf,
  formsGroups,
  type Grouping,
  type GroupTable,
  groupColumns,
  groupCount,
  groupingBy,
  groupsOf,
} from './groups.js';
import { withColumns } from './pair-features.js';
import type { TargetAverager } from './target-statistics.js';

const MOST_FEATURES = 24;
const MOST_CLASSES = 4;
/** Trees tell fewer groups apart without help. */
const FEWEST_GROUPS = 5;
/** Trees make little of a column with more categories, which is where its groups help most. */
const MANY_CATEGORIES = 64;
/** No model keeps more categories apart by itself. */
const TOO_MANY_CATEGORIES = 2_000;
/** Unasked, a column's means must explain this share of what the scout misses. Trees overfit on weaker ones. */
const LEAST_EXPLAINED = 0.02;
/** These give 28 crosses, and 52 aggregates, to choose from. */
const MOST_CROSSED = 8;
const AGGREGATED = { groupings: 4, numbers: 6 };

export interface GroupFeature {
  table: GroupTable;
  /** For the training rows. */
  columns: Float32Array[];
}

export interface GroupSource {
  goal: Goal;
  samples: FeatureSamples;
  scout: Scout;
  seed: number;
}

export function hugeCategories({ features: { categoryCounts } }: FeatureSamples): number[] {
  return [...categoryCounts.keys()].filter((feature) => categoryCounts[feature] > TOO_MANY_CATEGORIES);
}

function groupedFeatures({ samples: { features }, scout }: GroupSource, fewest: number, most: number): number[] {
  const large = [...features.columns.keys()].filter((feature) => features.categoryCounts[feature] > MANY_CATEGORIES);
  const chosen: number[] = [];
  for (const feature of new Set([...large, ...scout.ranked])) {
    if (chosen.length < most && formsGroups(features, feature, fewest)) chosen.push(feature);
  }
  return chosen;
}

/** The candidates whose first column trial trees use most. `sampled` gives it for some of the training rows. */
function mostUsed<Candidate>(
  { goal, samples, seed }: GroupSource,
  candidates: Candidate[],
  sampled: (rows: Int32Array) => Float32Array[],
): Candidate[] {
  if (candidates.length === 0) return [];
  const rows = spreadRows(samples.labels.length, SCOUTED_ROWS);
  const sample = takeSamples(samples, rows);
  const { ranked } = fitScout(goal, { ...sample, features: withColumns(sample.features, sampled(rows)) }, seed);
  const first = sample.features.columns.length;
  return ranked.filter((feature) => feature >= first).map((feature) => candidates[feature - first]);
}

function explainedShare(target: Float32Array, estimates: Float32Array): number {
  const mean = weightedMean(target);
  return (
    1 -
    weightedMean(target.map((value, row) => (value - estimates[row]) ** 2)) /
      weightedMean(target.map((value) => (value - mean) ** 2))
  );
}

/** Small groups also get the mean of what the scout misses, since other columns blur the mean of so few labels. */
export function targetStatistics(source: GroupSource, averager: TargetAverager, all: boolean): GroupFeature[] {
  const { goal, samples, scout } = source;
  const huge = hugeCategories(samples);
  const targets = averagedTargets(goal, samples, MOST_CLASSES);
  const missed = huge.length > 0 ? averagedTargets(goal, samples, MOST_CLASSES, scout) : [];
  const features = all ? groupedFeatures(source, FEWEST_GROUPS, MOST_FEATURES) : huge;
  const found = features.map((feature) =>
    averager.average(groupingBy(samples.features, feature), huge.includes(feature) ? [...targets, ...missed] : targets),
  );
  const earnsPlace = ({ columns }: GroupFeature): boolean =>
    missed.some((target, k) => explainedShare(target, columns[targets.length + k]) >= LEAST_EXPLAINED);
  return all ? found : found.filter(earnsPlace);
}

/** As CatBoost's combinations of categories, but of what the scout misses, so that they add only the interaction. */
export function categoryCrosses(source: GroupSource, averager: TargetAverager, count: number): GroupFeature[] {
  const { goal, samples, scout } = source;
  const { features } = samples;
  const targets = averagedTargets(goal, samples, MOST_CLASSES, scout);
  const groupings = groupedFeatures(source, 2, MOST_CROSSED).map((feature) => groupingBy(features, feature));
  const candidates = groupings.flatMap((first, i) =>
    groupings.slice(0, i).map((second) => averager.average(crossOf(features, [first, second]), targets)),
  );
  return mostUsed(source, candidates, (rows) => candidates.map(({ columns }) => gather(columns[0], rows))).slice(
    0,
    count,
  );
}

/** Each group's count of rows; or the mean of a number in it, which is missing where the group has none. */
function aggregate(grouping: Grouping, groups: Int32Array, values?: Float32Array): GroupTable {
  const sums = new Float64Array(groupCount(grouping));
  const counts = new Float32Array(sums.length);
  for (let row = 0; row < groups.length; row++) {
    const value = values ? values[row] : 0;
    if (Number.isNaN(value)) continue;
    sums[groups[row]] += value;
    counts[groups[row]]++;
  }
  return { ...grouping, means: [values ? counts.map((count, group) => sums[group] / count) : counts] };
}

/** How common a row's group is, what is usual in it, and how far the row is from that. No label enters them. */
export function groupAggregates(source: GroupSource, count: number): GroupFeature[] {
  const { features } = source.samples;
  const numbers = source.scout.ranked.filter((feature) => features.categoryCounts[feature] === 0);
  const candidates = groupedFeatures(source, FEWEST_GROUPS, AGGREGATED.groupings).flatMap((feature) => {
    const grouping = groupingBy(features, feature);
    const groups = groupsOf(grouping, features);
    const others = numbers.filter((number) => number !== feature).slice(0, AGGREGATED.numbers);
    const means = others.flatMap((number) => {
      const table = aggregate(grouping, groups, features.columns[number]);
      return [table, { ...table, less: number }];
    });
    return [aggregate(grouping, groups), ...means];
  });
  return mostUsed(source, candidates, (rows) => groupColumns(candidates, takeMatrixRows(features, rows)))
    .slice(0, count)
    .map((table) => ({ table, columns: groupColumns([table], features) }));
}
