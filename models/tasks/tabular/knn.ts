import { takeSamples } from '../../data/features/pipeline.js';
import { spreadRows } from '../../math/indices.js';
import { defineTabularModel } from './define.js';
import { learnDistance, plainDistance } from './neighbours/distance.js';
import { buildKdTree, KdSearch, type KdTree } from './neighbours/kd-tree.js';
import { denseRows, type Scaling } from './scaling.js';
import { averagedTargets, fitScout } from './scout.js';

export interface NeighboursState {
  scaling: Scaling;
  tree: KdTree;
  labels: Float64Array;
  weights?: Float64Array;
  neighbours: number;
  power: number;
}

const MOST_CLASSES = 8;
/** Keeps a row at no distance from having an infinite vote. */
export const NEAREST_SQUARED = 1e-6;

export const knn = defineTabularModel({
  name: 'knn',
  description: 'The labels of the nearest training rows, weighted by their distance.',
  hyperparameters: {
    neighbours: {
      type: 'int',
      min: 1,
      max: 1_000,
      default: 15,
      search: { type: 'int', low: 3, high: 100, log: true },
      description: 'Rows that vote.',
    },
    distance_power: {
      type: 'float',
      min: 0,
      max: 8,
      default: 1,
      search: { type: 'float', low: 0, high: 3 },
      description: "A row's vote is 1 / distance to this power; 0 gives equal votes.",
    },
    select_features: {
      type: 'boolean',
      default: true,
      search: { type: 'choice', values: [true, false] },
      description: 'Choose the features of the distance by how well neighbours then predict.',
    },
    max_rows: {
      type: 'int',
      min: 1,
      max: 10_000_000,
      default: 50_000,
      description: 'The most training rows that are kept.',
    },
  },

  fit({ goal, train }, given, { seed }): NeighboursState {
    const kept = takeSamples(train, spreadRows(train.labels.length, given.max_rows));
    const scaling = given.select_features
      ? learnDistance(kept.features, averagedTargets(goal, kept, MOST_CLASSES), fitScout(goal, kept, seed).ranked)
      : plainDistance(kept.features);
    const { values, width } = denseRows(scaling, kept.features);
    const { labels, weights } = kept;
    return {
      scaling,
      tree: buildKdTree(values, width),
      labels,
      weights,
      neighbours: given.neighbours,
      power: given.distance_power,
    };
  },

  load({ scaling, tree, labels, weights, neighbours, power }, { goal }) {
    const search = new KdSearch(tree, neighbours);
    const classes = goal.classes.length;
    const width = classes || 1;
    return {
      predict(features) {
        const points = denseRows(scaling, features).values;
        const outputs = new Float64Array(features.rowCount * width);
        for (let row = 0; row < features.rowCount; row++) {
          const { rows, distances, count } = search.find(points, row);
          let total = 0;
          for (let i = 0; i < count; i++) {
            const vote = (weights?.[rows[i]] ?? 1) * (distances[i] + NEAREST_SQUARED) ** (-power / 2);
            if (classes) outputs[row * width + labels[rows[i]]] += vote;
            else outputs[row] += vote * labels[rows[i]];
            total += vote;
          }
          for (let k = 0; k < width; k++) outputs[row * width + k] /= total;
        }
        return outputs;
      },
    };
  },
});
