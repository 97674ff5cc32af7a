import { SINGLE_CPU, type WorkContext } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { tableOf } from '../../../../models/data/columns.js';
import { columnFromValues } from '../../../../models/data/rows.js';
import { fitEstimator } from '../../../../models/routines/fit.js';
import { forecastingTask } from '../../../../models/tasks/forecasting/task.js';
import '../../../../models/built-ins.js';
import { localContext } from '../../../../models/core/local-context.js';
import { findEstimator } from '../../../../models/core/registry.js';

export const records = (...series) => ({
  kind: 'series' as const,
  series: series.map((one, i) => {
    const record = 'id' in one || 'start' in one ? one : { values: one };
    return { id: `s${i}`, ...record, values: Float64Array.from(record.values) };
  }),
});

export const tableFrom = (columns: Record<string, unknown[]>) =>
  tableOf(Object.entries(columns).map(([name, values]) => columnFromValues(name, values)));

export const steps = (count: number, value: (t: number) => number) => Array.from({ length: count }, (_, t) => value(t));

function listening(overrides: Partial<WorkContext>) {
  const warnings: string[] = [];
  const emit = (event) => event.kind === 'warning' && warnings.push(event.message);
  return { warnings, context: localContext({ emit, ...overrides }) };
}

export async function train(
  estimator: string,
  data,
  spec,
  hyperparameters = {},
  { validationData = undefined, ...overrides } = {},
) {
  const { warnings, context } = listening(overrides);
  const problem = await forecastingTask.prepare({ data, validationData }, spec, context);
  const saved = await fitEstimator(findEstimator('forecasting', estimator), problem, hyperparameters, context);
  return Object.assign(saved, { warnings });
}

export function predict(saved, data, options = {}) {
  return withPredictor(saved, SINGLE_CPU, async (predictor) => {
    const prediction = await predictor.predict(data, options);
    if (prediction.kind !== 'forecasts') throw new Error('not a forecast');
    return prediction.forecasts;
  });
}

/** Trains on one series and forecasts it. */
export async function forecastOne(estimator: string, values, spec, hyperparameters = {}, options = {}) {
  const data = records(values);
  const [forecast] = await predict(await train(estimator, data, spec, hyperparameters), data, options);
  return forecast;
}

export async function evaluate({ models = [], predictions = [], data, problem = {}, options = {} }) {
  const { warnings, context } = listening({});
  const request = {
    models: models.map((predictor) => ({ name: predictor.estimator, predictor })),
    predictions: predictions.map((table) => ({ name: 'given', table })),
  };
  const evaluation = await forecastingTask.evaluate({ ...request, data, problem, options }, context);
  return { ...evaluation, ...evaluation.scores[0], warnings };
}

export function largestGap(actual: ArrayLike<number>, expected: ArrayLike<number>): number {
  if (actual.length !== expected.length) return Infinity;
  return Math.max(...Array.from(actual, (value, i) => Math.abs(value - expected[i])));
}
