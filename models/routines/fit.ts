import type { Runtime, WorkContext } from '../core/context.js';
import type { Estimator, FitOptions } from '../core/estimator.js';
import { resolveHyperparameters } from '../core/hyperparameters.js';
import type { Fitted, Predictor, SavedPredictor } from '../core/predictor.js';
import type { Problem } from '../core/problem.js';
import { findLoader } from '../core/registry.js';
import { FitserveError, quote } from '../support/errors.js';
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
    task: estimator.task,
    estimator: estimator.name,
    format: estimator.format,
    hyperparameters: hyperparameters as JsonObject,
  });
  const offer = (fitted: Fitted): Promise<void> => context.offer(label(fitted));
  return label(await estimator.fit(problem, hyperparameters, { ...context, offer }));
}

export async function loadPredictor(saved: SavedPredictor, runtime: Runtime): Promise<Predictor> {
  const loader = findLoader(saved.task, saved.estimator);
  if (saved.format > loader.format) {
    throw new FitserveError(
      'failed-precondition',
      `this ${quote(saved.estimator)} model has format ${saved.format}, and this release reads up to ${loader.format}`,
    );
  }
  return loader.load(saved, runtime);
}

/** Loads a predictor for the length of one piece of work. */
export async function withPredictor<Result>(
  saved: SavedPredictor,
  runtime: Runtime,
  use: (predictor: Predictor) => Promise<Result>,
): Promise<Result> {
  const predictor = await loadPredictor(saved, runtime);
  try {
    return await use(predictor);
  } finally {
    await predictor.dispose?.();
  }
}
