// Generated data that one kind of covariate drives, and a model's error on it with and without that covariate.
import '../../models/built-ins.js';
import type { InputKind } from '../../models/core/estimator.js';
import { withPredictor } from '../../models/core/load.js';
import { localContext } from '../../models/core/local-context.js';
import type { ProblemSpec } from '../../models/core/problem.js';
import { findEstimator, findTask } from '../../models/core/registry.js';
import type { SeriesRecord } from '../../models/data/dataset.js';
import { sliceColumn } from '../../models/data/rows.js';
import { type GeneratorOptions, generateSeries } from '../../models/data/series/generate.js';
import { fitEstimator } from '../../models/routines/fit.js';
import type { JsonObject } from '../../models/support/json.js';

export interface DrivenSignal {
  name: string;
  input: InputKind;
  options: GeneratorOptions;
  spec: ProblemSpec;
  /** The steps that a series has when it is forecast. */
  history: number;
  /** The rise per step that each static group adds. */
  groupTrend?: number;
  /** The least mean absolute error that a forecast without the covariate can expect. */
  blindError: number;
}

const HORIZON = 4;
const GROUPS = 3;

export const DRIVEN_SIGNALS: DrivenSignal[] = [
  {
    name: 'a known promotion',
    input: 'known-covariates',
    options: { known: { effect: 30, future: 0 } },
    spec: { known: ['promotion'] },
    history: 60,
    blindError: 0.3 * 30,
  },
  {
    name: 'a past signal',
    input: 'past-covariates',
    options: { past: { effect: 15, lag: HORIZON } },
    spec: { past: ['signal'] },
    history: 60,
    blindError: 15 * Math.sqrt(2 / Math.PI),
  },
  // Any longer history would show what a static says.
  {
    name: 'a static trend',
    input: 'static-covariates',
    options: { statics: { effect: 0, groups: GROUPS }, count: 90, length: 12 },
    spec: { statics: ['group'] },
    history: 1,
    groupTrend: 10,
    blindError: (2 / 3) * 10 * ((HORIZON + 1) / 2),
  },
  {
    name: 'the static level of a new series',
    input: 'static-covariates',
    options: { statics: { effect: 30, groups: GROUPS } },
    spec: { statics: ['group'] },
    history: 0,
    blindError: (2 / 3) * 30,
  },
];

function generate({ options, groupTrend = 0 }: DrivenSignal, seed: number, withCovariate: boolean): SeriesRecord[] {
  return generateSeries({ count: 24, length: 80, seasons: [], ...options, seed }).map((series, i) => ({
    ...(withCovariate ? series : { id: series.id, start: series.start }),
    values: series.values.map((value, t) => value + groupTrend * ((i % GROUPS) - 1) * t),
  }));
}

function historyOf(series: SeriesRecord, { history, input }: DrivenSignal): SeriesRecord {
  const ahead = input === 'known-covariates' ? HORIZON : 0;
  // Without statics, a series must have a step, even if that is missing.
  const values = history > 0 || series.statics ? series.values.subarray(0, history) : Float64Array.of(Number.NaN);
  return { ...series, values, covariates: series.covariates?.map((column) => sliceColumn(column, 0, history + ahead)) };
}

/** The mean absolute error on series that training never saw. */
export async function errorOnSignal(
  estimator: string,
  hyperparameters: JsonObject,
  signal: DrivenSignal,
  withCovariate: boolean,
): Promise<number> {
  const context = localContext();
  const [training, unseen] = [1, 2].map((seed) => generate(signal, seed, withCovariate));
  const spec = { horizon: HORIZON, frequency: 'YS', ...(withCovariate && signal.spec) };
  const problem = await findTask('forecasting').prepare({ data: { kind: 'series', series: training } }, spec, context);
  const saved = await fitEstimator(findEstimator('forecasting', estimator), problem, hyperparameters, context);
  const series = unseen.map((one) => historyOf(one, signal));
  const prediction = await withPredictor(saved, context.runtime, (predictor) =>
    predictor.predict({ kind: 'series', series }, { quantiles: [0.5] }),
  );
  const forecasts = prediction.kind === 'forecasts' ? prediction.forecasts : [];
  const errors = forecasts.flatMap(({ quantiles: [{ values }] }, i) =>
    Array.from(values, (median, step) => Math.abs(median - unseen[i].values[series[i].values.length + step])),
  );
  return errors.reduce((sum, error) => sum + error, 0) / errors.length;
}
