import { describeConformance } from '../../../../support/conformance.js';
import { TINY } from './support.js';

const BUDGETS = {
  'feed-forward': { steps: 160, learning_rate: 0.02 },
  'residual-mlp': { steps: 8, networks: 2, dropout: 0.1 },
  deepar: { steps: 40, learning_rate: 0.03 },
  wavenet: { steps: 40, learning_rate: 0.03 },
  deepstate: { steps: 8, trend: true },
};

for (const [estimator, budget] of Object.entries(BUDGETS)) {
  describeConformance({ task: 'forecasting', estimator, hyperparameters: { ...TINY[estimator], ...budget } });
}
