import { Budget } from '../../../core/budget.js';
import type { Resource } from '../../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import type { Weights } from '../../../engine/index.js';
import type { JsonObject } from '../../../support/json.js';
import {
  OPTIMIZERS,
  SCHEDULES,
  type TrainingContext,
  type TrainingJob,
  trainNetwork,
} from '../../../training/index.js';
import type { Backtest } from '../forecaster/definition.js';
import { listForecastMetrics } from '../metrics/metrics.js';
import type { ForecastProblem } from '../problem.js';
import { type Network, withBatchSize } from './network.js';
import { Validator } from './validator.js';
import { WindowSampler } from './window-sampler.js';

/** The hyperparameters that all neural forecasters share. */
export const TRAINING_HYPERPARAMETERS = {
  steps: {
    type: 'int',
    min: 1,
    max: 100_000_000,
    description: 'Training steps. By default they grow with the root of the number of windows in the data.',
  },
  batch_size: { type: 'int', min: 1, max: 8_192, default: 32, description: 'Windows in a step.' },
  learning_rate: {
    type: 'float',
    min: 1e-8,
    max: 10,
    default: 0.005,
    description: 'The rate at the top of the schedule.',
    search: { type: 'float', low: 5e-4, high: 2e-2, log: true },
  },
  weight_decay: { type: 'float', min: 0, max: 100, default: 0.01, description: 'Pulls the weights toward zero.' },
  optimizer: { type: 'choice', values: OPTIMIZERS, default: 'adamw', description: 'How gradients become steps.' },
  schedule: {
    type: 'choice',
    values: SCHEDULES,
    default: 'linear',
    description: 'How the rate falls, by the step budget or the time limit, whichever is nearer.',
  },
} as const satisfies HyperparameterSchema;

export type TrainingSettings = Hyperparameters<typeof TRAINING_HYPERPARAMETERS>;

export const STEPS: Resource = { unit: 'steps', hyperparameter: 'steps', trialDefault: 900 };

export interface Trained {
  weights: Weights;
  backtest?: Backtest;
  details: JsonObject;
}

type ForecasterTraining = TrainingContext & { offer?(weights: Weights): Promise<void> };

/** The backtest is taken this far along, and the rest of training also sees the held-out points. */
const BACKTEST_PROGRESS = 0.75;
/** These act on validation scores, so the held-out points must stay held out to the end. */
const VALIDATING_CALLBACKS = ['early-stopping', 'checkpoint-averaging', 'reduce-on-plateau'];
/** Less data than this gets as many steps as this would. Covariates take longer to learn. */
const FEWEST_WINDOWS = { plain: 2_500, withCovariates: 10_000 };
const WARMUP_SHARE = 0.05;
const SAVING_SECONDS = 0.25;
const SAMPLED_BACKTEST_SHARE = 0.15;
const LONGEST_BACKTEST_SECONDS = 30;

/** Time to leave after the last step: for a backtest that is still to come, and for saving. */
function reserveFor(network: Network, backtestFollows: boolean, seconds: number): number {
  const sampling = backtestFollows && network.paths ? SAMPLED_BACKTEST_SHARE * seconds : 0;
  return Math.min(SAVING_SECONDS, seconds / 4) + Math.min(LONGEST_BACKTEST_SECONDS, sampling);
}

function usualSteps({ schema }: ForecastProblem, windows: number, effort: number): number {
  const plain = schema.known.length + schema.past.length + schema.statics.length === 0;
  return Math.round(effort * Math.sqrt(Math.max(windows, FEWEST_WINDOWS[plain ? 'plain' : 'withCovariates'])));
}

/** Trains one network. `effort` times the root of the number of windows is its default step budget. */
export async function trainForecaster(
  network: Network,
  problem: ForecastProblem,
  settings: TrainingSettings & { effort: number },
  context: ForecasterTraining,
): Promise<Trained> {
  const size = settings.batch_size;
  const validator = new Validator(network, problem, size, context.runtime);
  const holdsOut = context.callbacks?.some(({ name }) => VALIDATING_CALLBACKS.includes(name));
  const latest = validator.hasWindows && !holdsOut ? problem.latest : undefined;
  const before = new WindowSampler(problem.series, network.sampling);
  const after = latest && new WindowSampler(latest, network.sampling, problem.series);
  const memory: { backtest?: Backtest; continued?: boolean } = {};
  const reach = async (weights: Weights): Promise<void> => {
    Object.assign(memory, { backtest: await validator.backtest(weights, context), continued: true });
  };
  const job: TrainingJob = {
    batch: withBatchSize(network.batch, size),
    fill(batch, { random, weights }) {
      const sampler = (memory.continued && after) || before;
      for (let row = 0; row < size; row++) network.write(batch, row, sampler.draw(random));
      return network.complete?.(batch, size, validator.passes.using(weights));
    },
    fillReadsWeights: network.complete !== undefined,
    loss: network.loss,
    optimizer: {
      name: settings.optimizer,
      learningRate: settings.learning_rate,
      weightDecay: settings.weight_decay,
      squareDecay: 0.99,
      clipNorm: 1,
    },
    schedule: { kind: settings.schedule, warmup: WARMUP_SHARE },
    budget: settings.steps ?? usualSteps(problem, before.size, settings.effort),
    reserveSeconds: reserveFor(network, !latest, new Budget(context).secondsLeft),
    validate: validator.hasWindows ? (weights, wanted) => validator.validate(weights, wanted) : undefined,
    metrics: listForecastMetrics().map(({ name, direction }) => ({ name, direction })),
    keepBest: !latest,
    milestone: latest && { progress: BACKTEST_PROGRESS, reach },
    offer: context.offer,
    memory,
  };
  try {
    const { weights, details } = await trainNetwork(job, context);
    if (!latest && validator.hasWindows) await reach(weights);
    return { weights, details, backtest: memory.backtest };
  } finally {
    await validator.passes.release();
  }
}
