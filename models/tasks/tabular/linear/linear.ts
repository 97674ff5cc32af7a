import { shouldStop } from '../../../core/context.js';
import { defineTabularModel } from '../define.js';
import { fitLinearModel, type LinearModel, predictLinear } from './linear-model.js';

export const linear = defineTabularModel({
  name: 'linear',
  description: 'Ridge regression, or logistic or softmax regression, on standardised numbers and one-hot categories.',
  hyperparameters: {
    l2: {
      type: 'float',
      min: 0,
      max: 1e9,
      search: { type: 'float', low: 0.01, high: 300, log: true },
      description:
        'The penalty on squared coefficients, beside the summed loss. Unset, it is chosen on a fifth of the rows.',
    },
    knots: {
      type: 'int',
      min: 0,
      max: 64,
      default: 0,
      search: { type: 'choice', values: [0, 4, 8, 16] },
      description: "From 3 up, each number's effect may bend at this many of its quantiles.",
    },
    loss: {
      type: 'choice',
      values: ['squared', 'huber'],
      default: 'squared',
      description: 'For regression; huber resists outliers.',
    },
    steps: { type: 'int', min: 1, max: 10_000, default: 200, description: 'The most steps of the optimiser.' },
  },

  fit: ({ goal, train }, given, context): LinearModel =>
    fitLinearModel(goal, train, given, { seed: context.seed, shouldStop: () => shouldStop(context) }),
  load: (model) => ({ predict: (features) => predictLinear(model, features) }),
});
