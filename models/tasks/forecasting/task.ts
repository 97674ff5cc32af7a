import { type WorkContext, warn } from '../../core/context.js';
import { checkValidationFraction, type ProblemSpec } from '../../core/problem.js';
import type { Task, TrainingData } from '../../core/task.js';
import { buildSeriesSet } from '../../data/series/build.js';
import { readSeriesLike } from '../../data/series/request.js';
import type { Series } from '../../data/series.js';
import { invalidInput, listChoices, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { withImportedAsTrained } from './chronos/imported.js';
import { evaluateForecasts } from './evaluation/evaluation.js';
import { backtest, scoreBacktest } from './forecaster/backtest.js';
import { defineForecaster, withForecaster } from './forecaster/define.js';
import { hasObserved } from './forecaster/fallback.js';
import { holdOut } from './forecaster/windows.js';
import { givenValidation } from './given-validation.js';
import { checkGoal, layoutOf, SERIES_FIELDS } from './goal.js';
import { listForecastMetrics, registerForecastMetric } from './metrics/metrics.js';
import { FORECASTING, type ForecastProblem } from './problem.js';
import { seasonOf } from './seasons.js';

const FEWEST_VALUES = 2;

function checkLengths(series: Series[], context: WorkContext): void {
  const short = series.filter(({ values }) => !hasObserved(values, FEWEST_VALUES)).map(({ id }) => id);
  if (short.length === series.length) {
    const subject = series.length === 1 ? `series ${quote(short[0])} is` : `all ${series.length} series are`;
    const hint = series.length > 1 ? '; is the id column the right one?' : '';
    throw invalidInput('data', `${subject} too short: one must have at least ${FEWEST_VALUES} values${hint}`);
  }
  if (short.length > 0) {
    warn(
      context,
      `${short.length} series ${short.length === 1 ? 'has' : 'have'} fewer than ${FEWEST_VALUES} values to learn from: ${listChoices(short)}`,
    );
  }
}

function checkTestSeries(series: Series[], horizon: number): void {
  if (series.some(({ values }) => values.length > horizon && hasObserved(values.subarray(0, -horizon), 1))) return;
  throw invalidInput('test_data', `no series has a history followed by ${horizon} points to score`);
}

async function prepare(given: TrainingData, spec: ProblemSpec, context: WorkContext): Promise<ForecastProblem> {
  const goal = checkGoal(spec);
  checkValidationFraction(spec);
  checkLimit('max-output-values', goal.horizon * goal.quantiles.length, 'forecast values of one series');
  const tell = (message: string): void => warn(context, message);
  const { set, layout, inputs } = buildSeriesSet(given.data, layoutOf(spec), tell);
  checkLengths(set.series, context);
  const seasonLength = spec.seasonLength ?? seasonOf(set);
  const validating = given.validationData && readSeriesLike(given.validationData, layout, set.schema, tell);
  if (given.testData)
    checkTestSeries(readSeriesLike(given.testData, layout, set.schema, () => {}).series, goal.horizon);
  return {
    task: FORECASTING,
    ...goal,
    ...set,
    seasonLength,
    validation: validating && givenValidation(set, validating.series, { horizon: goal.horizon, seasonLength }),
    validationFraction: spec.validationFraction,
    layout,
    inputs,
  };
}

export const forecastingTask: Task<ForecastProblem> = {
  name: FORECASTING,
  kinds: [],
  impliedBy: (spec) => spec.horizon !== undefined,
  fields: ['horizon', ...SERIES_FIELDS, 'seasonLength', 'horizonWeights', 'quantiles'],
  metrics: () => listForecastMetrics().map(({ name, direction }) => ({ name, direction })),
  extensions: { defineEstimator: defineForecaster, addMetric: registerForecastMetric },
  prepare,
  holdOut(problem) {
    const held = holdOut(problem);
    if (held.validation?.windows.some((count) => count > 0)) return held;
    throw invalidInput('data', `no series is long enough to hold out a horizon of ${problem.horizon} for validation`);
  },
  score: (predictor, problem, runtime) =>
    withForecaster(predictor, runtime, async (forecaster) =>
      scoreBacktest(await backtest(forecaster, problem), problem),
    ),
  evaluate: async (request, context) => evaluateForecasts(withImportedAsTrained(request), context),
};
