import '../../../../models/built-ins.js';
import { describeConformance } from '../../../support/conformance.js';

const BUDGETS = {
  gbdt: { rounds: 40, learning_rate: 0.2, leaves: 8, row_fraction: 0.8, column_fraction: 0.8 },
  'random-forest': { trees: 20 },
  'extra-trees': { trees: 20 },
  knn: { select_features: false },
  'kernel-ridge': {},
  linear: {},
  mlp: { epochs: 12, hidden_sizes: [16], learning_rate: 0.03, batch_size: 64 },
  realmlp: { epochs: 12, hidden_sizes: [16], learning_rate: 0.2, batch_size: 64 },
  tabm: { epochs: 12, hidden_sizes: [16], members: 3, learning_rate: 0.03, batch_size: 64 },
  auto: { members: ['linear', { estimator: 'gbdt', hyperparameters: { learning_rate: 0.3, leaves: 4 } }], folds: 3 },
};

for (const [estimator, hyperparameters] of Object.entries(BUDGETS)) {
  describeConformance({ task: 'tabular', estimator, hyperparameters });
}
