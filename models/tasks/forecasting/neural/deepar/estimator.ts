import { invalidInput, quote } from '../../../../support/errors.js';
import type { ForecastProblem } from '../../problem.js';
import { planSequence } from '../conditioning.js';
import { typicalLength } from '../cycle.js';
import { defineNetwork } from '../define-network.js';
import { DISTRIBUTIONS } from '../distributions.js';
import { PATHS_HYPERPARAMETER } from '../paths.js';
import { RECURRENT_HYPERPARAMETERS } from '../recurrent-stack.js';
import { TRAINING_HYPERPARAMETERS } from '../training.js';
import { lagsFor } from './lags.js';
import { DeepAr, type Plan } from './network.js';

const SHORTEST_CONTEXT = 12;

function checkCounts({ series, latest, validation }: ForecastProblem): void {
  for (const { id, values } of [...(latest ?? series), ...(validation?.series ?? [])]) {
    const at = values.findIndex((value) => value < 0 || value % 1 > 0);
    if (at < 0) continue;
    throw invalidInput(
      'hyperparameters.distribution',
      `"negative-binomial" needs whole numbers from 0, and series ${quote(id)} has ${quote(values[at])} at step ${at}; ` +
        'valid choices for such data: "student-t", "gaussian"',
    );
  }
}

export const deepAr = defineNetwork({
  name: 'deepar',
  description: 'A recurrent network on lags, calendar and covariates that samples its paths step by step.',
  hyperparameters: {
    ...TRAINING_HYPERPARAMETERS,
    ...RECURRENT_HYPERPARAMETERS,
    layers: { ...RECURRENT_HYPERPARAMETERS.layers, default: 1 },
    context_length: {
      type: 'int',
      min: 1,
      max: 10_000,
      description: `Steps that the network runs over before the horizon. By default half of it, and ${SHORTEST_CONTEXT} at least.`,
    },
    distribution: {
      type: 'choice',
      values: ['student-t', 'gaussian', 'negative-binomial'],
      default: 'student-t',
      description: 'The law of each step. `negative-binomial` is for counts.',
    },
    lags: {
      type: 'int-list',
      min: 1,
      max: 100_000,
      description: 'Earlier steps that each step reads; 1 is always among them. By default from the frequency.',
    },
    paths: PATHS_HYPERPARAMETER,
  },
  inputs: ['known-covariates', 'static-covariates'],
  effort: 8,
  check(problem, { distribution }) {
    if (distribution === 'negative-binomial') checkCounts(problem);
  },
  plan(problem, { cell, hidden_size, layers, dropout, context_length, distribution, lags, paths }): Plan {
    const shared = planSequence(problem);
    // A longer lag would be missing in most training windows, and then present in every forecast.
    const longest = Math.max(shared.season + 1, typicalLength(problem.series) / 3);
    const chosen = lags ?? lagsFor(problem.schema.frequency, shared.season, longest);
    return {
      ...shared,
      ...{ cell, hiddenSize: hidden_size, layers, dropout, distribution, paths },
      drawsInGraph: DISTRIBUTIONS[distribution].drawFrom !== undefined,
      context: context_length ?? Math.max(Math.ceil(problem.horizon / 2), SHORTEST_CONTEXT),
      lags: [...new Set([1, ...chosen])].sort((a, b) => a - b),
    };
  },
  build: (plan, goal) => new DeepAr(plan, goal),
});
