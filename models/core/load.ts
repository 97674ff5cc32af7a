import { FitserveError, quote } from '../support/errors.js';
import type { Runtime } from './context.js';
import type { Predictor, SavedPredictor } from './predictor.js';
import { loaderOnDemand } from './registry.js';

export async function loadPredictor(saved: SavedPredictor, runtime: Runtime): Promise<Predictor> {
  const loader = await loaderOnDemand(saved.task, saved.estimator);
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
