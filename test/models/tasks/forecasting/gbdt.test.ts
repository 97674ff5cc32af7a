import { expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { numberColumn, textColumn } from '../../../../models/data/columns.js';
import { fitEstimator } from '../../../../models/routines/fit.js';
import '../../../../models/built-ins.js';
import { localContext } from '../../../../models/core/local-context.js';
import { findEstimator, findTask } from '../../../../models/core/registry.js';
import { Random } from '../../../../models/support/random.js';
import { describeConformance } from '../../../support/conformance.js';

describeConformance({
  task: 'forecasting',
  estimator: 'gbdt',
  hyperparameters: { rounds: 12, max_rows: 800, leaves: 6 },
});

test('known covariates are followed through gaps, at any scale', async () => {
  const random = new Random(0);
  const [length, horizon] = [500, 4];
  const price = Array.from({ length: length + horizon }, () => random.normal());
  const event = price.map((_, t) => (t === length + 2 || (t < length && random.uniform() < 0.2) ? 'fair' : 'none'));
  const truth = price.map((value, t) => 50 - 3 * value + (event[t] === 'fair' ? 10 : 0));
  const values = Float64Array.from(truth.slice(0, length), (value, t) => (t % 37 === 5 ? Number.NaN : value));
  const covariates = [numberColumn('price', price), textColumn('event', event)];
  const dataAt = (scale) => ({
    kind: 'series',
    series: [{ start: '2020-01-01', values: values.map((value) => scale * value), covariates }],
  });
  const context = localContext();
  const spec = { horizon, frequency: 'D', known: ['price', 'event'] };
  const problem = await findTask('forecasting').prepare({ data: dataAt(1) }, spec, context);
  const saved = await fitEstimator(
    findEstimator('forecasting', 'gbdt'),
    problem,
    { rounds: 80, learning_rate: 0.3, leaves: 8, column_fraction: 0.6 },
    context,
  );
  await withPredictor(saved, SINGLE_CPU, async (predictor) => {
    for (const scale of [1, 1000]) {
      const [{ mean }] = (await predictor.predict(dataAt(scale), {})).forecasts;
      for (const [step, value] of mean.entries())
        expect(Math.abs(value / scale - truth[length + step])).toBeLessThan(2.5);
    }
  });
});
