// Ways to run a forecaster on a benchmark set: through the command line, or as a library.
import { join } from 'node:path';
import { SINGLE_CPU } from '../../models/core/context.js';
import { withPredictor } from '../../models/core/load.js';
import type { Dataset } from '../../models/data/dataset.js';
import { readTable } from '../../models/data/read/read-table.js';
import { seriesToTable } from '../../models/data/series/to-table.js';
import type { SeriesSet } from '../../models/data/series.js';
import { fitEstimator } from '../../models/routines/fit.js';
import { forecastingTask } from '../../models/tasks/forecasting/task.js';
import '../../models/built-ins.js';
import { localContext } from '../../models/core/local-context.js';
import type { SavedPredictor } from '../../models/core/predictor.js';
import type { ProblemSpec } from '../../models/core/problem.js';
import { findEstimator } from '../../models/core/registry.js';
import type { EvaluationOptions, EvaluationRequest, ModelScores } from '../../models/core/task.js';
import { type ForecastSet, writeSet } from './forecast-data.js';
import { type Finished, fitserve } from './process.js';
import type { Bench } from './suite.js';

export const datasetOf = (set: SeriesSet): Dataset => ({ kind: 'table', table: seriesToTable(set) });

function specOf({ horizon, full }: ForecastSet): ProblemSpec {
  return { horizon, idColumn: 'id', timeColumn: 'time', targets: full.schema.targets };
}

export async function fitOn(set: ForecastSet, estimator: string): Promise<SavedPredictor> {
  const context = localContext();
  const problem = await forecastingTask.prepare({ data: datasetOf(set.train) }, specOf(set), context);
  return fitEstimator(findEstimator(forecastingTask.name, estimator), problem, {}, context);
}

/** The CPU seconds that a model takes to forecast the training series. */
export function forecastCpuSeconds(saved: SavedPredictor, set: ForecastSet): Promise<number> {
  const data = datasetOf(set.train);
  return withPredictor(saved, SINGLE_CPU, async (predictor) => {
    const start = process.cpuUsage();
    await predictor.predict(data, {});
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1e6;
  });
}

/** Scores a model, or a file of forecasts, on the set's test windows. */
export async function scoreOn(
  set: ForecastSet,
  subject: SavedPredictor | string,
  {
    problem,
    data = datasetOf(set.full),
    ...options
  }: EvaluationOptions & Partial<Pick<EvaluationRequest, 'problem' | 'data'>> = {},
): Promise<ModelScores> {
  const request = {
    models: typeof subject === 'string' ? [] : [{ name: subject.estimator, predictor: subject }],
    predictions: typeof subject === 'string' ? [{ name: 'given', table: (await readTable(subject)).table }] : [],
    data,
    problem: { ...specOf(set), ...problem },
    options: { windows: set.windows, ...options },
  };
  return (await forecastingTask.evaluate(request, localContext())).scores[0];
}

/** Trains and scores through the command line, as a user would. The leaderboard goes to standard error. */
export async function trainAndEvaluate(
  bench: Bench,
  set: ForecastSet,
  flags: string[],
): Promise<{ training: Finished; metrics: Record<string, number> }> {
  const files = writeSet(set, bench.scratch);
  const folder = join(bench.scratch, 'server');
  const training = await fitserve(folder, ['train', set.name, files.train, ...files.flags, ...flags]);
  process.stderr.write(training.stdout);
  const { stdout } = await fitserve(folder, [
    'evaluate',
    set.name,
    files.full,
    '--windows',
    String(set.windows),
    '--json',
  ]);
  return { training, metrics: JSON.parse(stdout).metrics };
}
