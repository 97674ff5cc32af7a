import type { FeatureMatrix } from '../../../data/feature-matrix.js';
import type { FeatureSamples } from '../../../data/features/pipeline.js';
import { spreadRows } from '../../../math/indices.js';
import { weightedMean } from '../../../math/weighted.js';
import { Random } from '../../../support/random.js';
import type { Goal } from '../goal.js';
import { averagedTargets } from '../scout.js';

const FOLDS = 8;
/** A group's mean is drawn towards the overall mean as if by this many more rows. */
const PRIOR_ROWS = 5;
const MOST_FEATURES = 24;
const MOST_CLASSES = 4;
const FEWEST_GROUPS = 5;
const SAMPLED_ROWS = 20_000;

/** The mean of each target for each value of one feature. */
interface GroupMeans {
  feature: number;
  /** Ascending. */
  values: Float32Array;
  /** For each target: a mean for each value, then one for missing values, and one for values never seen. */
  means: Float32Array[];
}

export type TargetStatistics = GroupMeans[];

function groupOf(values: Float32Array, value: number): number {
  if (Number.isNaN(value)) return values.length;
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return values[low] === value ? low : values.length + 1;
}

export function statisticColumns(statistics: TargetStatistics, { columns, rowCount }: FeatureMatrix): Float32Array[] {
  const added: Float32Array[] = [];
  for (const { feature, values, means } of statistics) {
    for (const own of means) {
      const column = new Float32Array(rowCount);
      for (let row = 0; row < rowCount; row++) column[row] = own[groupOf(values, columns[feature][row])];
      added.push(column);
    }
  }
  return added;
}

/** Categories, and numbers whose values repeat so often that each may mean something of its own. */
function isGrouped(features: FeatureMatrix, feature: number): boolean {
  const rows = spreadRows(features.rowCount, SAMPLED_ROWS);
  const distinct = new Set(Array.from(rows, (row) => features.columns[feature][row])).size;
  return distinct >= FEWEST_GROUPS && (features.categoryCounts[feature] > 0 || distinct < rows.length / 20);
}

/** A training row gets the means of the rows outside its own fold, so that its label does not leak into them. */
export function fitTargetStatistics(
  goal: Goal,
  samples: FeatureSamples,
  ranked: number[],
  seed: number,
): { state: TargetStatistics; columns: Float32Array[] } {
  const { features, weights } = samples;
  const targets = averagedTargets(goal, samples, MOST_CLASSES);
  const folds = new Random(seed).permutation(features.rowCount).map((place) => place % FOLDS);
  const meanWeight = weights ? weightedMean(weights) : 1;
  // Trees make little of a column with very many categories, which is where its means help most.
  const large = [...features.columns.keys()].filter((feature) => features.categoryCounts[feature] > 64);
  const chosen = [...new Set([...large, ...ranked])]
    .filter((feature) => isGrouped(features, feature))
    .slice(0, MOST_FEATURES);
  const columns: Float32Array[] = [];
  const state = chosen.map((feature): GroupMeans => {
    const values = Float32Array.from(new Set(features.columns[feature]))
      .filter((value) => !Number.isNaN(value))
      .sort();
    const groups = features.columns[feature].map((value) => groupOf(values, value));
    const size = values.length + 2;
    const means = targets.map((target) => {
      const prior = weightedMean(target, weights);
      // A block for each fold, then one for all rows.
      const sums = new Float64Array(size * (FOLDS + 1));
      const counts = new Float64Array(size * (FOLDS + 1));
      const all = size * FOLDS;
      for (let row = 0; row < groups.length; row++) {
        const weight = weights ? weights[row] / meanWeight : 1;
        const own = size * folds[row] + groups[row];
        sums[own] += weight * target[row];
        counts[own] += weight;
        sums[all + groups[row]] += weight * target[row];
        counts[all + groups[row]] += weight;
      }
      const mean = (sum: number, count: number): number => (sum + PRIOR_ROWS * prior) / (count + PRIOR_ROWS);
      const outOfFold = (group: number, row: number): number => {
        const own = size * folds[row] + group;
        return mean(sums[all + group] - sums[own], counts[all + group] - counts[own]);
      };
      columns.push(groups.map(outOfFold));
      return new Float32Array(size).map((_, group) => mean(sums[all + group], counts[all + group]));
    });
    return { feature, values, means };
  });
  return { state, columns };
}
