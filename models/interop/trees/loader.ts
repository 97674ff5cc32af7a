import type { ModelLoader } from '../../core/estimator.js';
import { IMPORTED } from '../tensor-model.js';
import type { ImportedTrees } from './model.js';

export const treesLoader: ModelLoader<ImportedTrees> = {
  name: 'trees',
  task: IMPORTED,
  format: 1,
  async load({ state }) {
    const { treePredictor } = await import('./predictor.js');
    return treePredictor(state);
  },
};
