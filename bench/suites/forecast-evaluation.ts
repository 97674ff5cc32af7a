// Evaluate, beside the evaluators of GluonTS, fev and AutoGluon on the same forecasts.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SINGLE_CPU } from '../../models/core/context.js';
import { withPredictor } from '../../models/core/load.js';
import type { SavedPredictor } from '../../models/core/predictor.js';
import { tableFromRows } from '../../models/data/rows.js';
import { sliceSeries } from '../../models/data/series/times.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import { DECILES } from '../../models/support/quantile-levels.js';
import { type ForecastSet, m4, splitSet, writeSet } from '../support/forecast-data.js';
import { datasetOf, fitOn, scoreOn, trainAndEvaluate } from '../support/forecast-runs.js';
import { median, secondsTaken } from '../support/statistics.js';
import type { Bench, Bounds, Suite } from '../support/suite.js';

type Scores = Record<string, number>;

const SEASON = '24';
const AGREEMENT = { atMost: 1e-6 };
const REPEATS = 5;

const near = (value: number, rounding: number): Bounds => ({ atLeast: value - rounding, atMost: value + rounding });

/** Writes the model's forecasts of each test window, as a file for every evaluator to read. */
async function writeForecasts(
  bench: Bench,
  set: ForecastSet,
  saved: SavedPredictor,
  quantiles = DECILES,
): Promise<string> {
  const { schema, series } = set.full;
  const rows: object[] = [];
  for (let window = 0; window < set.windows; window++) {
    const held = (set.windows - window) * set.horizon;
    const data = datasetOf({
      schema,
      series: series.map((one) => sliceSeries(one, schema, 0, one.values.length - held)),
    });
    const prediction = await withPredictor(saved, SINGLE_CPU, (predictor) => predictor.predict(data, { quantiles }));
    for (const { id, times, mean, quantiles: bands } of prediction.kind === 'forecasts' ? prediction.forecasts : []) {
      for (const [step, time] of times.entries()) {
        const levels = Object.fromEntries(bands.map(({ level, values }) => [level, values[step]]));
        rows.push({ id, time, window, mean: mean[step], ...levels });
      }
    }
  }
  const path = join(bench.scratch, 'forecasts.csv');
  writeFileSync(path, tableToCsv(tableFromRows(rows)));
  return path;
}

function reportAgreement(bench: Bench, peer: string, ours: Scores, theirs: Scores): void {
  const gaps = Object.entries(theirs).map(([name, score]) => {
    const gap = Math.abs(ours[name] - score) / Math.max(1, Math.abs(score));
    if (!(gap <= AGREEMENT.atMost)) bench.figure(`${name}: gap to ${peer}`, gap, AGREEMENT);
    return gap;
  });
  bench.figure(`largest gap to ${peer} over ${gaps.length} metrics`, Math.max(...gaps), AGREEMENT);
}

export const suite: Suite = {
  async 'seasonal-naive'(bench) {
    const { metrics } = await trainAndEvaluate(bench, m4(bench, 'Hourly'), ['--model', 'seasonal-naive']);
    bench.figure('MASE', metrics.MASE, near(1.1932, 5e-5));
    bench.figure('sMAPE', metrics.sMAPE, near(0.13912, 5e-6));
    bench.figure('mean seasonal error', metrics.seasonal_error, near(336.9047, 5e-5));
    bench.figure('sum of absolute targets', metrics.abs_target_sum, near(145_558_863.6, 0.05));
  },

  async gluonts(bench) {
    const set = m4(bench, 'Hourly');
    const saved = await fitOn(set, 'seasonal-naive');
    const data = datasetOf(set.full);
    const times: number[] = [];
    for (let i = 0; i < REPEATS; i++) times.push(await secondsTaken(() => scoreOn(set, saved, { data })));
    const forecasts = await writeForecasts(bench, set, saved, [0.025, ...DECILES, 0.975]);
    const args = ['gluonts', writeSet(set, bench.scratch).full, forecasts, SEASON];
    const theirs = await bench.peer<{ scores: Scores; seconds: number; shippedOwa: number }>(
      'forecast_scores.py',
      args,
    );
    const { metrics } = await scoreOn(set, saved);
    reportAgreement(bench, "GluonTS, given M4's seasonality test,", metrics, theirs.scores);
    bench.figure('OWA', metrics.OWA);
    bench.figure('OWA by GluonTS with its own seasonality test', theirs.shippedOwa);
    bench.figure('GluonTS, scoring alone without OWA, ms', 1000 * theirs.seconds);
    bench.figure('fitserve, first Evaluate, ms', 1000 * times[0]);
    bench.figure('fitserve, from table to scores with predicting and OWA, ms', 1000 * median(times));
    bench.figure('times as fast', theirs.seconds / median(times), { atLeast: 20 });
  },

  async fev(bench) {
    const set = splitSet('m4_hourly', m4(bench, 'Hourly').full, 48, 3);
    const saved = await fitOn(set, 'theta');
    const args = ['fev', writeSet(set, bench.scratch).full, await writeForecasts(bench, set, saved), SEASON, '3'];
    const { scores } = await bench.peer<{ scores: Scores }>('forecast_scores.py', args);
    const { metrics } = await scoreOn(set, saved, { averaging: 'points', metrics: Object.keys(scores) });
    reportAgreement(bench, 'fev', metrics, scores);
  },

  async 'horizon-weights'(bench) {
    const set = m4(bench, 'Hourly');
    const saved = await fitOn(set, 'theta');
    const args = ['autogluon', writeSet(set, bench.scratch).full, await writeForecasts(bench, set, saved), SEASON];
    const { scores } = await bench.peer<{ scores: Scores }>('forecast_scores.py', args);
    const problem = { horizonWeights: Array.from({ length: set.horizon }, (_, step) => set.horizon - step) };
    const { metrics } = await scoreOn(set, saved, { problem, averaging: 'points', metrics: Object.keys(scores) });
    reportAgreement(bench, 'AutoGluon', metrics, scores);
  },
};
