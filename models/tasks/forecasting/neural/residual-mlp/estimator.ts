import { type Weights, withPrefix } from '../../../../engine/index.js';
import { defineForecaster } from '../../forecaster/define.js';
import type { Backtest } from '../../forecaster/definition.js';
import type { ForecastGoal } from '../../problem.js';
import { exportPasses, openNetwork, type StoredNetwork } from '../stored-network.js';
import { STEPS, TRAINING_HYPERPARAMETERS } from '../training.js';
import { trainMembers } from './members.js';
import { buildNetwork, memberPrefix } from './network.js';
import { type Plan, planInputs } from './plan.js';

const MOST_TIMED_MEMBERS = 8;

function stateOf(single: Plan, goal: ForecastGoal, members: Weights[]): StoredNetwork<Plan> {
  const plan = { ...single, members: members.length };
  const weights = Object.assign({}, ...members.map((member, i) => withPrefix(memberPrefix(i), member)));
  return { plan, graphs: exportPasses(buildNetwork(plan, goal).passes, weights) };
}

/** The ensemble averages its members, so the average of their backtests stands for its own. */
function averageBacktests(backtests: Backtest[]): Backtest | undefined {
  if (backtests.length === 0) return undefined;
  const average = (part: 'quantiles' | 'means'): Float64Array =>
    backtests[0][part].map((_, at) => backtests.reduce((sum, taken) => sum + taken[part][at], 0) / backtests.length);
  const predictSeconds = backtests.reduce((sum, taken) => sum + taken.predictSeconds, 0) / backtests.length;
  return { levels: backtests[0].levels, quantiles: average('quantiles'), means: average('means'), predictSeconds };
}

export const residualMlp = defineForecaster({
  name: 'residual-mlp',
  description: 'Residual networks that correct the seasonal naive forecast, with covariates and calibrated intervals.',
  hyperparameters: {
    ...TRAINING_HYPERPARAMETERS,
    batch_size: { ...TRAINING_HYPERPARAMETERS.batch_size, default: 128 },
    learning_rate: {
      ...TRAINING_HYPERPARAMETERS.learning_rate,
      default: 0.002,
      search: { type: 'float', low: 3e-4, high: 1e-2, log: true },
    },
    weight_decay: {
      ...TRAINING_HYPERPARAMETERS.weight_decay,
      default: 0.1,
      search: { type: 'float', low: 0.01, high: 1, log: true },
    },
    context_length: {
      type: 'int',
      min: 1,
      max: 100_000,
      description: 'Steps that the network reads, rounded up to whole seasons. By default from the season and horizon.',
    },
    hidden_size: {
      type: 'int',
      min: 2,
      max: 8_192,
      default: 128,
      description: 'Width of the residual blocks.',
      search: { type: 'choice', values: [64, 128, 256] },
    },
    layers: {
      type: 'int',
      min: 0,
      max: 32,
      default: 2,
      description: 'Residual blocks.',
      search: { type: 'int', low: 1, high: 4 },
    },
    dropout: { type: 'float', min: 0, max: 0.95, default: 0, description: 'Dropout inside the blocks.' },
    networks: {
      type: 'int',
      min: 1,
      max: 64,
      description: `Networks to average. By default 1, or with a time limit and no steps, as many as fit up to ${MOST_TIMED_MEMBERS}.`,
    },
  },
  inputs: ['known-covariates', 'past-covariates', 'static-covariates'],
  resource: STEPS,
  learning: 'continued',
  calibrate: true,
  async fit(problem, settings, context) {
    const { context_length, hidden_size: hiddenSize, layers, networks, steps } = settings;
    const plan = { ...planInputs(problem, context_length), hiddenSize, layers, members: 1 };
    const timed = steps === undefined && context.deadline < Infinity;
    // A trial is paused in its first member, and is judged by that.
    const count = context.pauseAt === undefined ? (networks ?? (timed ? MOST_TIMED_MEMBERS : 1)) : 1;
    const offer = (weights: Weights[]): Promise<void> => context.offer({ state: stateOf(plan, problem, weights) });
    const trained = await trainMembers({ plan, settings }, problem, count, { ...context, offer });
    const weights = trained.map((member) => member.weights);
    return {
      state: stateOf(plan, problem, weights),
      backtest: averageBacktests(trained.flatMap(({ backtest }) => backtest ?? [])),
      summary: { details: { ...trained[0].details, networks: trained.length, context_length: plan.context } },
    };
  },
  load: ({ plan, graphs }: StoredNetwork<Plan>, { goal, runtime }) =>
    openNetwork(buildNetwork(plan, goal), graphs, runtime),
});
