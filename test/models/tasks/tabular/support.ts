import { SINGLE_CPU } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { rowsOf, tableFromRows } from '../../../../models/data/rows.js';
import { fitEstimator } from '../../../../models/routines/fit.js';
import '../../../../models/built-ins.js';
import { localContext } from '../../../../models/core/local-context.js';
import { findEstimator } from '../../../../models/core/registry.js';
import { decodePlainData, encodePlainData } from '../../../../models/support/plain-data.js';
import { Random } from '../../../../models/support/random.js';
import { tabularTask } from '../../../../models/tasks/tabular/task.js';

export const dataOf = (rows) => ({ kind: 'table' as const, table: Array.isArray(rows) ? tableFromRows(rows) : rows });

export function generate(count, seed, make) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, i) => make(random, i));
}

export function prepare(rows, spec = {}, context = localContext(), validation = undefined) {
  const data = { data: dataOf(rows), validationData: validation && dataOf(validation) };
  return tabularTask.prepare(data, { targets: ['y'], ...spec }, context);
}

/** The model comes back as it would from the store. */
export async function train(estimator, rows, { spec = {}, set = {}, context = {}, validation = undefined } = {}) {
  const whole = localContext(context);
  const problem = await prepare(rows, spec, whole, validation);
  return decodePlainData(encodePlainData(await fitEstimator(findEstimator('tabular', estimator), problem, set, whole)));
}

export function predict(saved, rows, options = {}) {
  return withPredictor(saved, SINGLE_CPU, async (predictor) =>
    rowsOf((await predictor.predict(dataOf(rows), options)).table),
  );
}

export async function evaluate(saved, rows, problem = {}) {
  const request = {
    models: [{ name: 'model', predictor: saved }],
    predictions: [],
    data: dataOf(rows),
    problem,
    options: {},
  };
  return (await tabularTask.evaluate(request, localContext())).scores[0];
}
