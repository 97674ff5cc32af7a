import { regressionSignal } from '../../models/conformance/signals.js';
import '../../models/index.js';
import { describeConformance } from '../support/conformance.js';

const BUDGETS = {
  gbdt: { rounds: 40, learning_rate: 0.2, leaves: 8, row_fraction: 0.8, column_fraction: 0.8 },
  'random-forest': { trees: 20 },
  'extra-trees': { trees: 20 },
  knn: {},
  linear: {},
};

for (const [estimator, hyperparameters] of Object.entries(BUDGETS)) {
  describeConformance({ task: 'tabular', estimator, hyperparameters });
  describeConformance({ task: 'tabular', estimator, hyperparameters, signal: regressionSignal() });
}
