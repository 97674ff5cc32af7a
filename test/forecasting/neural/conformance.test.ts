import '../../../models/index.js';
import { describeConformance } from '../../support/conformance.js';

const task = 'forecasting';

describeConformance({ task, estimator: 'feed-forward', hyperparameters: { steps: 120, hidden_sizes: [16, 8] } });
describeConformance({
  task,
  estimator: 'residual-mlp',
  hyperparameters: { steps: 24, batch_size: 16, hidden_size: 16, layers: 1, members: 2, dropout: 0.1 },
});
