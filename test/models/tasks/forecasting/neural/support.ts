import '../../../../../models/built-ins.js';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { withPredictor } from '../../../../../models/core/load.js';
import { localContext } from '../../../../../models/core/local-context.js';
import { findEstimator, findTask } from '../../../../../models/core/registry.js';
import { generateSeries } from '../../../../../models/data/series/generate.js';
import { fitEstimator } from '../../../../../models/routines/fit.js';

export const MONTHLY = { horizon: 6, frequency: 'MS' };

/** Networks small enough to train in a moment. */
export const TINY = {
  'feed-forward': { batch_size: 8, hidden_sizes: [8, 4] },
  'residual-mlp': { batch_size: 8, hidden_size: 8, layers: 1 },
  deepar: { batch_size: 8, hidden_size: 8, layers: 1, paths: 20 },
  wavenet: { batch_size: 8, hidden_size: 8, layers: 2, skip_size: 8, bins: 64, paths: 20 },
  deepstate: { batch_size: 4, hidden_size: 8, layers: 1, context_length: 24 },
};

export function monthlySeries(options = {}) {
  return generateSeries({ count: 4, length: 60, seasons: [{ period: 12, amplitude: 20 }], ...options });
}

const asData = (series) => ({ kind: 'series', series });

export function prepare(series, spec = MONTHLY, validation = undefined) {
  const data = { data: asData(series), validationData: validation && asData(validation) };
  return findTask('forecasting').prepare(data, spec, localContext());
}

export function train(name, problem, hyperparameters, context = {}) {
  const settings = { ...TINY[name], ...hyperparameters };
  return fitEstimator(findEstimator('forecasting', name), problem, settings, localContext(context));
}

export function forecastsOf(saved, series, options = {}) {
  return withPredictor(saved, SINGLE_CPU, async (model) => (await model.predict(asData(series), options)).forecasts);
}

export function largestGap(a, b) {
  if (a.length !== b.length || a.length === 0) throw new Error(`lengths ${a.length} and ${b.length}`);
  return Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])));
}
