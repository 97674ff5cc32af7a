import { describeConformance } from '../../../support/conformance.js';
import { dataOf, imagePairs, SIDES, storedModel, textPairs } from './support.js';

const texts = (problem, learned) => ({
  problem: { ...SIDES, ...problem },
  train: dataOf(textPairs(200, 1)),
  test: dataOf(textPairs(60, 2)),
  inputs: dataOf([...textPairs(3, 3), { a: '', b: 'an unseen zebra, and many more words than any other text has' }]),
  learned,
});
const labels = texts({ targets: ['same'], positiveLabel: 'same' }, { metric: 'roc_auc', atLeast: 0.9 });
const scores = texts({ targets: ['score'] }, { metric: 'pearson', atLeast: 0.85 });
const images = {
  problem: SIDES,
  train: dataOf(imagePairs(100, 1)),
  test: dataOf(imagePairs(40, 2)),
  inputs: dataOf(imagePairs(3, 3)),
  learned: { metric: 'roc_auc', atLeast: 0.95 },
};

const small = { epochs: 4, hidden_size: 8, learning_rate: 0.02 };
const CASES = {
  auto: [scores, { ...small, networks: 1 }],
  'ngram-matcher': [labels, { ...small, networks: 2 }],
  'convolutional-matcher': [images, { ...small, filters: [8, 8], batch_size: 16, jitter: 0.1 }],
  'frozen-encoder': [labels, { ...small, encoder: 'bert', batch_size: 16 }],
  'fine-tuned-encoder': [scores, { ...small, encoder: 'bert', layers: 1, encoder_learning_rate: 0.005 }],
};

for (const [estimator, [signal, hyperparameters]] of Object.entries(CASES)) {
  describeConformance({ task: 'matching', estimator, signal, hyperparameters, context: { storedModel } });
}
