import type { FitContext } from '../../../models/core/estimator.js';
import { localContext } from '../../../models/core/local-context.js';
import { dense, dropout, tf } from '../../../models/engine/index.js';
import { decodePlainData, encodePlainData } from '../../../models/support/plain-data.js';
import type { TrainingJob } from '../../../models/training/index.js';

const ROWS = 16;

export function fitContext(overrides: Partial<FitContext> = {}): FitContext {
  return { ...localContext(), offer: async () => {}, ...overrides };
}

/** Checkpoints that go through the stored format, as a worker's do. */
export function storedCheckpoints(due = false) {
  let bytes: Uint8Array | undefined;
  return {
    get restored() {
      return bytes && decodePlainData(bytes.slice());
    },
    due: () => due,
    async save(state: unknown) {
      bytes = new Uint8Array(encodePlainData(state));
    },
  };
}

/** Learns y = 2·x₀ − 3·x₁ + 1. */
export function lineJob(overrides: Partial<TrainingJob> = {}, dropoutRate = 0): TrainingJob {
  return {
    batch: { x: { shape: [ROWS, 2] }, y: { shape: [ROWS, 1] } },
    fill({ x, y }, { random }) {
      for (let i = 0; i < x.length; i++) x[i] = random.normal();
      for (let row = 0; row < ROWS; row++) y[row] = 2 * x[2 * row] - 3 * x[2 * row + 1] + 1;
    },
    loss: (net, { x, y }) => tf.mean(tf.square(tf.sub(dense(net, 'line', dropout(net, x, dropoutRate), 1), y))),
    optimizer: { name: 'adam', learningRate: 0.1 },
    budget: 300,
    ...overrides,
  };
}

/** One weight that starts at 0 and gains exactly 1 a step, so that it tells which step it is from. */
export function counterJob(overrides: Partial<TrainingJob> = {}): TrainingJob {
  return {
    batch: { slope: { shape: [] } },
    fill: ({ slope }) => void slope.fill(-1),
    loss: (net, { slope }) => tf.sum(tf.mul(net.weight('count', [1], { init: 0 }), slope)),
    optimizer: { name: 'sgd', learningRate: 1, momentum: 0 },
    budget: 100,
    validateEvery: 10,
    ...overrides,
  };
}
