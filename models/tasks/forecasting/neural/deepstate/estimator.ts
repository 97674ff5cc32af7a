import { planSequence } from '../conditioning.js';
import { typicalLength } from '../cycle.js';
import { defineNetwork } from '../define-network.js';
import { RECURRENT_HYPERPARAMETERS } from '../recurrent-stack.js';
import { TRAINING_HYPERPARAMETERS } from '../training.js';
import { blocksFor } from './components.js';
import { DeepState, type Plan } from './network.js';

const SHORTEST_CONTEXT = 24;
const LONGEST_USUAL_CONTEXT = 1_024;

export const deepState = defineNetwork({
  name: 'deepstate',
  description: 'A recurrent network on calendar and covariates that drives a Kalman filter of level and seasons.',
  hyperparameters: {
    ...TRAINING_HYPERPARAMETERS,
    ...RECURRENT_HYPERPARAMETERS,
    batch_size: { ...TRAINING_HYPERPARAMETERS.batch_size, default: 16 },
    learning_rate: { ...TRAINING_HYPERPARAMETERS.learning_rate, default: 0.01 },
    // The filter's gradient is taken at the parameters that the network emits without dropout.
    dropout: { ...RECURRENT_HYPERPARAMETERS.dropout, default: 0 },
    context_length: {
      type: 'int',
      min: 1,
      max: 10_000,
      description: 'Steps that are filtered before the horizon. By default four seasons, two horizons or two weeks.',
    },
    trend: {
      type: 'boolean',
      default: false,
      description: 'Gives the level a slope.',
      search: { type: 'choice', values: [false, true] },
    },
  },
  inputs: ['known-covariates', 'static-covariates'],
  effort: 3,
  plan(problem, { cell, hidden_size: hiddenSize, layers, dropout, context_length, trend }): Plan {
    const shared = planSequence(problem);
    const length = typicalLength(problem.series);
    const blocks = blocksFor(problem.schema, shared.season, length);
    const wanted = Math.max(2 * problem.horizon, 4 * shared.season, ...blocks.map(({ period }) => 2 * period));
    const usual = Math.max(SHORTEST_CONTEXT, shared.season, Math.min(wanted, length, LONGEST_USUAL_CONTEXT));
    return { ...shared, cell, hiddenSize, layers, dropout, context: context_length ?? usual, blocks, trend };
  },
  build: (plan, goal) => new DeepState(plan, goal),
});
