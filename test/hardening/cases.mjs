// A tiny Train request, and a Predict request to go with it, for every estimator.

const range = (count) => Array.from({ length: count }, (_, i) => i);
const wobble = (i) => Math.round(100 * Math.sin(12.9898 * i * i + 1)) / 100;
const numbers = (name, count, value) => ({ name, numbers: range(count).map(value) });
const strings = (name, count, value) => ({ name, strings: range(count).map(value) });

const HORIZON = 2;

export function monthly(length = 28) {
  return ['north', 'south'].map((id, k) => ({
    id,
    start: '2020-01-01',
    values: range(length).map((t) => 20 + 10 * k + 3 * (t % 4) + wobble(t + k)),
    covariates: [numbers('price', length + HORIZON, (t) => t % 3)],
    statics: { size: ['small', 'large'][k] },
  }));
}

export function rows(count = 40) {
  const columns = [
    numbers('x', count, (i) => (i % 2) + wobble(i)),
    numbers('z', count, (i) => wobble(i + 50)),
    strings('colour', count, (i) => ['red', 'green', 'blue'][i % 3]),
    strings('label', count, (i) => ['stay', 'leave'][i % 2]),
  ];
  return { columns };
}

function pictures(name, count, salt) {
  const pixel = (i) => 4 * Number(((i >> 6) % 2 ? i % 8 : (i >> 3) % 8) === (i >> 7) % 8) + wobble(i + salt);
  return { name, lists: { items: numbers('', 64 * count, pixel), shape: [8, 8] } };
}

const images = (count) => ({ columns: [pictures('a', count, 0), strings('label', count, (i) => ['-', '|'][i % 2])] });
const imagePairs = (count) => ({ columns: [pictures('a', count, 0), pictures('b', count, 7)] });

function textPairs(count) {
  const animal = (i) => ['cat', 'dog', 'bird', 'fish', 'horse'][i % 5];
  const columns = [
    strings('a', count, (i) => `the ${['red', 'blue', 'green'][i % 3]} ${animal(i)}`),
    strings('b', count, (i) => `a ${animal(i + (i % 2))} ${['runs', 'sleeps'][(i >> 1) % 2]}`),
    numbers('same', count, (i) => 1 - (i % 2)),
  ];
  return { columns };
}

const onTable = (make, problem) => ({ data: { table: make(40) }, problem, input: { table: make(3) } });
const SIDES = { task: 'matching', queryColumn: 'a', responseColumn: 'b' };
const SERIES = {
  data: { series: monthly() },
  problem: { task: 'forecasting', horizon: HORIZON, frequency: 'QS' },
  input: { series: monthly(), quantiles: [0.1, 0.5] },
};
const ROWS = onTable(rows, { task: 'tabular', targets: ['label'] });
const IMAGES = onTable(images, { task: 'tabular', targets: ['label'] });
const TEXTS = onTable(textPairs, { ...SIDES, targets: ['same'] });

const passages = (count) => ({ columns: textPairs(Math.min(count, 15)).columns.slice(0, 1) });
const PASSAGES = { ...onTable(passages, { task: 'search' }), input: { table: passages(3), topK: 2 } };

const STEPS = { steps: 2, batch_size: 4, context_length: 4 };
const LAYERS = { ...STEPS, hidden_size: 4, layers: 1 };
const DENSE = { epochs: 1, hidden_sizes: [4] };
const CONVOLUTIONAL = { ...DENSE, filters: [2], kernel_size: 3 };
const MATCHER = { epochs: 1, hidden_size: 4 };

/** The name under which the encoder in test/fixtures/encoders/bert must be imported first. */
export const ENCODER = 'encoder';
/** Likewise, each of these from test/fixtures/chronos. */
export const BACKBONES = ['chronos-2', 'chronos-bolt'];

function casesOn({ input, ...shared }, budgets) {
  return Object.entries(budgets).map(([estimator, hyperparameters]) => {
    const name = `${shared.problem.task}.${estimator}`;
    return { train: { name, ...shared, estimator, hyperparameters }, predict: { model: name, ...input } };
  });
}

export const CASES = [
  ...casesOn(SERIES, {
    auto: { members: 'naive,seasonal-naive,theta' },
    naive: {},
    'seasonal-naive': {},
    ets: {},
    theta: {},
    arima: {},
    croston: {},
    'gaussian-process': { steps: 2 },
    linear: {},
    gbdt: { rounds: 3, max_rows: 200, leaves: 3 },
    'feed-forward': { ...STEPS, hidden_sizes: [4, 2] },
    'residual-mlp': { ...LAYERS, networks: 1 },
    deepar: { ...LAYERS, paths: 8 },
    wavenet: { steps: 2, batch_size: 4, hidden_size: 4, layers: 1, skip_size: 4, bins: 16, paths: 8 },
    deepstate: LAYERS,
    'chronos-2': { backbone: 'chronos-2', fine_tune: true, steps: 20, learning_rate: 0.02 },
    'chronos-bolt': { backbone: 'chronos-bolt' },
  }),
  ...casesOn(ROWS, {
    auto: { members: ['linear', { estimator: 'gbdt', hyperparameters: { rounds: 3 } }], folds: 2 },
    gbdt: { rounds: 3 },
    'random-forest': { trees: 2 },
    'extra-trees': { trees: 2 },
    knn: {},
    'kernel-ridge': {},
    linear: {},
    mlp: DENSE,
    realmlp: DENSE,
    tabm: DENSE,
    network: { epochs: 1, layers: [{ type: 'dense', units: 4, batch_norm: true }] },
    'self-tuning-mlp': DENSE,
  }),
  ...casesOn(IMAGES, { cnn: CONVOLUTIONAL, 'self-tuning-cnn': CONVOLUTIONAL }),
  ...casesOn(onTable(textPairs, { task: 'tabular', targets: ['same'] }), {
    'tfidf-linear': {},
    'embedding-linear': { encoder: ENCODER },
    'embedding-knn': { encoder: ENCODER },
  }),
  ...casesOn(onTable(rows, { task: 'reconstruction' }), {
    'predictive-coding': { tiers: [2], steps: 2, batch_size: 8, state_steps: 2, predict_steps: 4 },
  }),
  ...casesOn(TEXTS, {
    auto: { ...MATCHER, networks: 1 },
    'ngram-matcher': { ...MATCHER, networks: 1 },
    'frozen-encoder': { ...MATCHER, encoder: ENCODER },
    'fine-tuned-encoder': { ...MATCHER, encoder: ENCODER, layers: 1 },
  }),
  ...casesOn(PASSAGES, { auto: { encoder: ENCODER, method: 'hnsw', ef_search: 8 } }),
  ...casesOn(onTable(imagePairs, SIDES), { 'convolutional-matcher': { ...MATCHER, filters: [2], image_size: 8 } }),
];

export const caseOf = (name) => CASES.find(({ train }) => train.name === name);
