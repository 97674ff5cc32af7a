import { setImmediate } from 'node:timers/promises';
import { Cadence } from '../../core/cadence.js';
import { shouldStop } from '../../core/context.js';
import { REPORTS } from '../../trees/boosting-loop.js';
import { type Forest, ForestGrower, forestEnsemble, forestPredictor } from '../../trees/forest.js';
import { defineTabularModel, type TabularEstimator } from './define.js';
import { explainTrees } from './explain/trees.js';

const REGRESSION_COLUMN_FRACTION = 0.5;
/** With `min_leaf_rows` unset, leaves grow with the table, so that a tree has about this many at most. */
const DEFAULT_MOST_LEAVES = 4_000;

function defineForest(name: string, description: string, randomCuts: boolean): TabularEstimator {
  return defineTabularModel({
    name,
    description,
    hyperparameters: {
      trees: { type: 'int', min: 1, max: 2_000, default: 200, description: 'Trees in the forest.' },
      column_fraction: {
        type: 'float',
        min: 0.001,
        max: 1,
        search: { type: 'float', low: 0.1, high: 1 },
        description:
          'The share of features tried at each split. Unset, half for regression and the square root of their count for classes.',
      },
      min_leaf_rows: {
        type: 'int',
        min: 1,
        max: 1_000_000,
        search: { type: 'int', low: 1, high: 32, log: true },
        description: 'The fewest rows in a leaf. Unset, 1 for every 4,000 rows.',
      },
      max_depth: {
        type: 'int',
        min: 1,
        max: 256,
        default: 64,
        description: 'The most splits between the root and a leaf.',
      },
      bootstrap: { type: 'boolean', default: !randomCuts, description: "Draw each tree's rows with replacement." },
    },
    format: 2,

    async fit({ goal, train }, given, context): Promise<Forest> {
      const { rowCount, columns } = train.features;
      const classes = goal.classes.length;
      const fraction = given.column_fraction ?? (classes ? columns.length ** -0.5 : REGRESSION_COLUMN_FRACTION);
      const settings = {
        featuresPerSplit: Math.max(1, Math.round(fraction * columns.length)),
        minLeafRows: given.min_leaf_rows ?? Math.min(25, Math.max(1, Math.floor(rowCount / DEFAULT_MOST_LEAVES))),
        maxDepth: given.max_depth,
        bootstrap: given.bootstrap,
        randomCuts,
      };
      const forest = context.checkpoints.restored as Forest | undefined;
      const grower = new ForestGrower(train, classes, settings, { seed: context.seed, forest });
      const reports = new Cadence(REPORTS, context.clock);
      while (grower.treeCount < given.trees && (grower.treeCount === 0 || !shouldStop(context))) {
        grower.addTree();
        if (!reports.due) continue;
        context.emit({ kind: 'step', step: grower.treeCount, metrics: {}, progress: grower.treeCount / given.trees });
        if (context.checkpoints.due()) await context.checkpoints.save(grower.forest());
        await setImmediate();
        reports.restart();
      }
      return grower.forest();
    },
    load: (state) => ({ predict: forestPredictor(state), explain: explainTrees(() => forestEnsemble(state)) }),
  });
}

export const randomForest = defineForest('random-forest', 'Deep trees on resampled rows, averaged.', false);
export const extraTrees = defineForest('extra-trees', 'Deep trees with random thresholds, averaged.', true);
