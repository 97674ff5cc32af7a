import type { Family } from '../../core/registry.js';
import type { Task } from '../../core/task.js';
import { encoderLoader } from '../../pretrained/encoders/loader.js';
import { matchingEstimators } from './estimators.js';
import { evaluateMatchers, scoreOnValidation } from './evaluate.js';
import { MATCHING_METRICS } from './metrics.js';
import { holdOutPairs, type MatchingProblem, prepareMatching } from './problem.js';

/** Judging how well two texts, or two images, go together. */
const matchingTask: Task<MatchingProblem> = {
  name: 'matching',
  kinds: [],
  impliedBy: (spec) => Boolean(spec.queryColumn || spec.responseColumn),
  fields: ['queryColumn', 'responseColumn', 'positiveLabel', 'weightColumn'],
  metrics: () => MATCHING_METRICS.map(({ name, direction }) => ({ name, direction })),
  prepare: prepareMatching,
  holdOut: holdOutPairs,
  score: scoreOnValidation,
  evaluate: evaluateMatchers,
};

export const matchingFamily: Family = {
  tasks: [matchingTask],
  estimators: matchingEstimators,
  loaders: [encoderLoader],
};
