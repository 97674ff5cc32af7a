import '../../../../../models/built-ins.js';
import { describeConformance } from '../../../../support/conformance.js';
import { barSignal } from './support.js';

const ROWS = { epochs: 8, learning_rate: 0.03, batch_size: 64 };
const IMAGES = {
  epochs: 8,
  learning_rate: 0.02,
  batch_size: 32,
  filters: [4],
  kernel_size: 3,
  hidden_sizes: [8],
  crop: 1,
};

const CASES = [
  {
    estimator: 'network',
    hyperparameters: { ...ROWS, layers: [{ type: 'dense', units: 8, batch_norm: true, l1: 1e-4 }] },
  },
  { estimator: 'cnn', hyperparameters: IMAGES, signal: barSignal() },
  { estimator: 'self-tuning-mlp', hyperparameters: { ...ROWS, hidden_sizes: [8], self_tuning: 'stn', train_steps: 3 } },
  {
    estimator: 'self-tuning-cnn',
    hyperparameters: { ...IMAGES, self_tune: ['dropout', 'cutout'] },
    signal: barSignal(),
  },
];

for (const one of CASES) describeConformance({ task: 'tabular', ...one });
