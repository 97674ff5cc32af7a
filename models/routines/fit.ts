import type { WorkContext } from '../core/context.js';
import type { Estimator, FitOptions } from '../core/estimator.js';
import { resolveHyperparameters } from '../core/hyperparameters.js';
import type { Fitted, SavedPredictor } from '../core/predictor.js';
import type { Problem } from '../core/problem.js';
import type { JsonObject } from '../support/json.js';

/** The one way to fit: Train, trials and ensemble members all come through here. */
export async function fitEstimator<P extends Problem>(
  estimator: Estimator<P>,
  problem: P,
  given: JsonObject,
  context: WorkContext & FitOptions,
): Promise<SavedPredictor> {
  const hyperparameters = resolveHyperparameters(estimator.hyperparameters, given);
  estimator.check?.(problem, hyperparameters);
  const label = (fitted: Fitted): SavedPredictor => ({
    ...fitted,
    signature: { ...fitted.signature, ...(problem.conventions && { conventions: problem.conventions }) },
    task: estimator.task,
    estimator: estimator.name,
    format: estimator.format,
    hyperparameters: hyperparameters as JsonObject,
  });
  const offer = (fitted: Fitted): Promise<void> => context.offer(label(fitted));
  return label(await estimator.fit(problem, hyperparameters, { ...context, offer }));
}
