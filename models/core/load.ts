import { readerLike } from '../data/read/given-table.js';
import { FitserveError, quote } from '../support/errors.js';
import type { Runtime } from './context.js';
import type { Predictor, SavedPredictor, Signature } from './predictor.js';
import { loaderOnDemand } from './registry.js';

export async function loadPredictor(saved: SavedPredictor, runtime: Runtime): Promise<Predictor> {
  const loader = await loaderOnDemand(saved.task, saved.estimator);
  if (saved.format > loader.format) {
    throw new FitserveError(
      'failed-precondition',
      `this ${quote(saved.estimator)} model has format ${saved.format}, and this release reads up to ${loader.format}`,
    );
  }
  return readingAsTrained(await loader.load(saved, runtime), saved.signature);
}

/** Tables in requests are read as the training file was, so that `-999` or `80 lb` means through the API what it did. */
function readingAsTrained(predictor: Predictor, { conventions, inputs, problem }: Signature): Predictor {
  const quantities = inputs.filter(
    ({ name, type }) => type !== 'number' || !(name === problem.timeColumn || problem.categorical?.includes(name)),
  );
  const read = readerLike(conventions, quantities);
  if (!read) return predictor;
  const predict = predictor.predict.bind(predictor);
  predictor.predict = async (input, options) => {
    if (input.kind !== 'table') return predict(input, options);
    const { table, warnings } = read(input.table);
    const prediction = await predict({ kind: 'table', table }, options);
    return warnings.length > 0
      ? { ...prediction, warnings: [...warnings, ...(prediction.warnings ?? [])] }
      : prediction;
  };
  return predictor;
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
