import type { MetricInfo } from '../../core/task.js';
import { FitserveError } from '../../support/errors.js';
import { type Callback, type Candidate, costOf, defineCallback, WATCH_OPTIONS } from './callback.js';

interface BestOptions {
  metric?: string;
  direction?: MetricInfo['direction'];
  patience: number;
  min_delta: number;
  restore_best: boolean;
}

const MIN_DELTA = {
  type: 'float',
  min: 0,
  max: 1e12,
  default: 0,
  description: 'A smaller gain does not count as an improvement.',
} as const;

/** Remembers the best evaluation, and stops after `patience` in a row that are no better. */
export function bestKeeper({ metric, direction, patience, min_delta, restore_best }: BestOptions): Callback {
  const memory: { best?: Candidate; cost: number; toBeat: number; waited: number } = {
    cost: Infinity,
    toBeat: Infinity,
    waited: 0,
  };
  let watched: MetricInfo;
  return {
    memory,
    onStart(training) {
      watched = training.watch(metric, direction);
    },
    afterEvaluation(training, metrics, weights) {
      const cost = costOf(metrics, watched);
      if (cost < memory.cost && restore_best) {
        Object.assign(memory, { cost, best: { weights, metrics } });
        training.details.best_step = training.step;
      }
      if (cost < memory.toBeat - min_delta) Object.assign(memory, { toBeat: cost, waited: 0 });
      else if (++memory.waited >= patience) training.stop('early-stopping');
    },
    choose: (candidate) => memory.best ?? candidate,
  };
}

export const earlyStopping = defineCallback({
  name: 'early-stopping',
  description: 'Stops when a metric has not improved for a while, and restores the best weights.',
  options: {
    ...WATCH_OPTIONS,
    patience: { type: 'int', min: 1, max: 1e6, default: 5, description: 'Evaluations to wait for an improvement.' },
    min_delta: MIN_DELTA,
    restore_best: { type: 'boolean', default: true, description: 'Return the best weights instead of the last.' },
  },
  create: bestKeeper,
});

export const reduceOnPlateau = defineCallback({
  name: 'reduce-on-plateau',
  description: 'Lowers the learning rate when a metric has not improved for a while.',
  options: {
    ...WATCH_OPTIONS,
    patience: { type: 'int', min: 1, max: 1e6, default: 3, description: 'Evaluations to wait for an improvement.' },
    min_delta: MIN_DELTA,
    factor: { type: 'float', min: 1e-6, max: 0.999, default: 0.5, description: 'Multiplies the rate on a plateau.' },
    min_learning_rate: {
      type: 'float',
      min: 0,
      max: 1e3,
      default: 0,
      description: 'No reduction goes below this rate, and a plateau at it stops training.',
    },
  },
  create({ metric, direction, patience, min_delta, factor, min_learning_rate }) {
    const memory = { toBeat: Infinity, waited: 0 };
    let watched: MetricInfo;
    return {
      memory,
      onStart(training) {
        watched = training.watch(metric, direction);
      },
      afterEvaluation(training, metrics) {
        const cost = costOf(metrics, watched);
        if (cost < memory.toBeat - min_delta) Object.assign(memory, { toBeat: cost, waited: 0 });
        else if (++memory.waited >= patience) {
          memory.waited = 0;
          const lowest = min_learning_rate > 0 ? min_learning_rate / training.learningRate : 0;
          if (lowest > 1 - 1e-9) training.stop('reduce-on-plateau');
          else training.rateFactor *= Math.max(factor, lowest);
        }
      },
    };
  },
});

export function divergence(step: number): FitserveError {
  const message = `training diverged by step ${step}: the loss or a weight is not finite; try a lower learning_rate`;
  return new FitserveError('failed-precondition', message);
}

export const stopOnNan = defineCallback({
  name: 'stop-on-nan',
  description: 'When the loss stops being finite, ends training with the last finite weights instead of failing.',
  options: {},
  create: () => ({
    afterSteps(training, { loss }) {
      if (!Number.isFinite(loss)) training.stop('stop-on-nan');
    },
  }),
});
