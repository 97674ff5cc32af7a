import '../../../models/index.js';
import { describeConformance } from '../../support/conformance.js';

const task = 'forecasting';

describeConformance({ task, estimator: 'feed-forward', hyperparameters: { steps: 120, hidden_sizes: [16, 8] } });
describeConformance({
  task,
  estimator: 'residual-mlp',
  hyperparameters: { steps: 24, batch_size: 16, hidden_size: 16, layers: 1, members: 2, dropout: 0.1 },
});

const small = { batch_size: 8, hidden_size: 8, learning_rate: 0.03 };
describeConformance({ task, estimator: 'deepar', hyperparameters: { ...small, steps: 40, paths: 20 } });
describeConformance({
  task,
  estimator: 'wavenet',
  hyperparameters: { ...small, steps: 40, paths: 20, layers: 2, skip_size: 8, bins: 64 },
});
describeConformance({ task, estimator: 'deepstate', hyperparameters: { ...small, steps: 8, layers: 1, trend: true } });
