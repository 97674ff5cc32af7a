import type { FeatureMatrix } from '../../../data/feature-matrix.js';
import { type FeatureSamples, takeSamples } from '../../../data/features/pipeline.js';
import { spreadRows } from '../../../math/indices.js';
import type { Goal } from '../goal.js';
import { learnDistance, plainDistance } from '../neighbours/distance.js';
import { buildKdTree, KdSearch, type KdTree } from '../neighbours/kd-tree.js';
import { denseRows, type Scaling } from '../scaling.js';
import { averagedTargets, type Scout } from '../scout.js';

export const NEIGHBOURHOODS = [4, 12, 32];
/** Added to a neighbour's squared distance, so that the nearest does not take the whole vote. */
export const SOFTENING = { ofRadius: 0.2, least: 1e-12 };
const SURROUNDING_FEATURES = 1;
const MOST_ROWS = 50_000;
const MOST_CLASSES = 4;

export interface NeighbourFeatures {
  scaling: Scaling;
  tree: KdTree;
  targets: Float32Array[];
}

/** For each size of neighbourhood, its radius and the mean of each target. `own` gives a row's place in the tree. */
export function neighbourColumns(
  { scaling, tree, targets }: NeighbourFeatures,
  features: FeatureMatrix,
  own?: Int32Array,
): Float32Array[] {
  const search = new KdSearch(tree, Math.max(...NEIGHBOURHOODS));
  const points = denseRows(scaling, features).values;
  const columns = Array.from(
    { length: NEIGHBOURHOODS.length * (targets.length + 1) },
    () => new Float32Array(features.rowCount),
  );
  for (let row = 0; row < features.rowCount; row++) {
    const { rows, distances, count } = search.find(points, row, own?.[row]);
    let column = 0;
    for (const size of NEIGHBOURHOODS) {
      const used = Math.min(size, count);
      const radius = distances[used - 1];
      columns[column++][row] = radius;
      for (const target of targets) {
        let sum = 0;
        let total = 0;
        for (let i = 0; i < used; i++) {
          const vote = 1 / (distances[i] + SOFTENING.ofRadius * radius + SOFTENING.least);
          sum += vote * target[rows[i]];
          total += vote;
        }
        columns[column++][row] = sum / total;
      }
    }
  }
  return columns;
}

/** The distance is the one that best explains what the scout's trees miss. A row is never its own neighbour. */
export function fitNeighbourFeatures(
  goal: Goal,
  samples: FeatureSamples,
  scout: Scout,
): { state: NeighbourFeatures; columns: Float32Array[] } {
  const keptRows = spreadRows(samples.labels.length, MOST_ROWS);
  const kept = takeSamples(samples, keptRows);
  const missed = averagedTargets(goal, kept, MOST_CLASSES, scout);
  const numbers = scout.ranked.filter((feature) => kept.features.categoryCounts[feature] === 0);
  const scaling = learnDistance(kept.features, missed, numbers.length > 0 ? numbers : [0]);
  // Beside the neighbours' labels, their other features show how this row stands out among them.
  const others = numbers.filter((feature) => !scaling.scales.some((scale) => scale.feature === feature));
  const surroundings = plainDistance(kept.features)
    .scales.filter(({ feature }) => others.slice(0, SURROUNDING_FEATURES).includes(feature))
    .map(({ feature, centre }) =>
      kept.features.columns[feature].map((value) => (Number.isNaN(value) ? centre : value)),
    );
  const { values, width } = denseRows(scaling, kept.features);
  const state = {
    scaling,
    tree: buildKdTree(values, width),
    targets: [...averagedTargets(goal, kept, MOST_CLASSES), ...surroundings],
  };
  const own = new Int32Array(samples.labels.length).fill(-1);
  for (const [place, row] of keptRows.entries()) own[row] = place;
  return { state, columns: neighbourColumns(state, samples.features, own) };
}
