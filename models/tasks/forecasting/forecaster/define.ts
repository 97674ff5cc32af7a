import { AUTO } from '../../../automl/members.js';
import { type Runtime, shouldStop, warn } from '../../../core/context.js';
import type { Estimator } from '../../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import { loadPredictor } from '../../../core/load.js';
import type { Fitted, SavedPredictor, Signature } from '../../../core/predictor.js';
import type { SeriesLayout } from '../../../data/series.js';
import type { ColumnSchema } from '../../../data/table.js';
import { FitserveError, quote } from '../../../support/errors.js';
import { FORECASTING, type ForecastGoal, type ForecastProblem, goalOf } from '../problem.js';
import { modelSeason } from '../seasons.js';
import { backtest, scoreBacktest, scoredBacktest } from './backtest.js';
import { backtestExamples } from './backtest-examples.js';
import { applyCalibration, errorPersistence, fitCalibration } from './calibration.js';
import { unusedCovariateWarnings, withoutUnusedCovariates } from './covariates.js';
import type { Backtest, ForecasterDefinition, ForecastFit } from './definition.js';
import { typicalValues } from './fallback.js';
import { type Finishing, Forecaster } from './forecaster.js';
import { ForecastPredictor } from './predictor.js';
import { recordTraining, type TrainingRecord } from './training-record.js';
import { holdOutForNow } from './windows.js';

/** The stored state of every forecaster. */
export interface ForecasterState<State = unknown> extends Finishing {
  goal: ForecastGoal;
  layout: SeriesLayout;
  /** The definition's own state. */
  model: State;
  trainedOn?: TrainingRecord;
  /** Only while an ensemble is being built. */
  backtest?: Backtest;
}

export interface ForecastEstimator<Schema extends HyperparameterSchema = HyperparameterSchema, State = unknown>
  extends Estimator<ForecastProblem, Schema, ForecasterState<State>> {
  readonly learning: NonNullable<ForecasterDefinition['learning']>;
}

function signatureOf(problem: ForecastProblem): Signature {
  const { layout, inputs, horizon, seasonLength, quantiles, horizonWeights, metric, extraMetrics } = problem;
  const goal = { horizon, seasonLength, quantiles, metric, extraMetrics, ...(horizonWeights && { horizonWeights }) };
  const outputs = ['mean', ...quantiles.map(String)].map((name): ColumnSchema => ({ name, type: 'number' }));
  return { takes: 'series', problem: { ...layout, task: FORECASTING, ...goal }, inputs, outputs };
}

/** Learns from a backtest how wide the intervals should be, and gives the backtest as it would then have been. */
function learnFromBacktest(
  taken: Backtest,
  problem: ForecastProblem,
  calibrate: boolean,
): Finishing & { backtest: Backtest } {
  const backtest = { ...taken, quantiles: taken.quantiles.slice() };
  const forecasts = scoredBacktest(backtest, problem);
  const calibration = calibrate ? fitCalibration(forecasts) : undefined;
  if (calibration) for (const forecast of forecasts) applyCalibration(calibration, forecast);
  return { backtest, calibration, persistence: errorPersistence(forecasts) };
}

function wrap<State>(
  fit: ForecastFit<State>,
  problem: ForecastProblem,
  calibrate: boolean,
): Fitted<ForecasterState<State>> {
  const { backtest, ...finishing }: Finishing & { backtest?: Backtest } = fit.backtest?.means.length
    ? learnFromBacktest(fit.backtest, problem, calibrate)
    : {};
  const metrics = { ...fit.summary?.metrics, ...(backtest && scoreBacktest(backtest, problem)) };
  const examples = backtest && !problem.forEnsemble ? backtestExamples(backtest, problem) : [];
  const series = problem.latest ?? problem.series;
  return {
    signature: signatureOf(problem),
    summary: {
      ...fit.summary,
      metrics,
      ...(examples.length > 0 && { details: { ...fit.summary?.details, backtest: examples } }),
    },
    state: {
      ...finishing,
      goal: goalOf(problem),
      layout: problem.layout,
      model: fit.state,
      season: modelSeason(problem),
      typical: typicalValues({ ...problem, series }),
      ...(problem.forEnsemble ? { backtest } : { trainedOn: recordTraining(series, problem.schema) }),
    },
  };
}

/** Makes an estimator of a definition, adding all that is the same for every forecaster. */
export function defineForecaster<const Schema extends HyperparameterSchema, State>(
  definition: ForecasterDefinition<Schema, State>,
): ForecastEstimator<Schema, State> {
  const { name, description, hyperparameters, resource } = definition;
  const { inputs = [], format = 1, learning = 'refitted', calibrate = false } = definition;
  const steered = name === AUTO || (resource?.unit ?? 'rounds') !== 'rounds';
  return {
    name,
    task: FORECASTING,
    description,
    hyperparameters,
    inputs,
    resource,
    joinsAuto: definition.joinsAuto,
    format,
    learning,
    pretrained: definition.pretrained,
    check: (problem, values) => definition.check?.(withoutUnusedCovariates(problem, definition), values),
    async fit(given, values, context) {
      for (const message of unusedCovariateWarnings(given, definition)) warn(context, message);
      if (context.callbacks?.length && !steered && !given.forEnsemble) {
        warn(context, `callbacks steer the training of networks, and ${name} ignores them`);
      }
      const usable = withoutUnusedCovariates(given, definition);
      const problem = learning === 'continued' ? holdOutForNow(usable) : usable;
      const finish = (fit: ForecastFit<State>): Fitted<ForecasterState<State>> => {
        const fitted = wrap(fit, problem, calibrate);
        if (definition.independentSeries?.(values) === false) fitted.signature.independentRows = false;
        return fitted;
      };
      const offer = (fit: ForecastFit<State>): Promise<void> => context.offer(finish(fit));
      const fit = await definition.fit(problem, values, { ...context, offer });
      if (fit.backtest || !problem.validation?.given || problem.forEnsemble || shouldStop(context)) {
        return finish(fit);
      }
      await offer(fit);
      const settings = { goal: goalOf(problem), hyperparameters: values, runtime: context.runtime, format };
      const model = await definition.load(fit.state, settings);
      const taken = await backtest(model, problem).finally(() => model.dispose?.());
      return finish({ ...fit, backtest: taken });
    },
    async load(saved, runtime) {
      const { goal, layout, model: state } = saved.state;
      const values = saved.hyperparameters as Hyperparameters<Schema>;
      const model = await definition.load(state, { goal, hyperparameters: values, runtime, format: saved.format });
      return new ForecastPredictor(new Forecaster(name, model, goal, saved.state), layout);
    },
  };
}

/** Opens a saved forecaster for work on checked series. The caller disposes of its model. */
export async function loadForecaster(saved: SavedPredictor, runtime: Runtime): Promise<Forecaster> {
  const predictor = await loadPredictor(saved, runtime);
  if (predictor instanceof ForecastPredictor) return predictor.forecaster;
  await predictor.dispose?.();
  throw new FitserveError(
    'failed-precondition',
    `estimator ${quote(saved.estimator)} was not made by defineForecaster`,
  );
}

export async function withForecaster<Result>(
  saved: SavedPredictor,
  runtime: Runtime,
  use: (forecaster: Forecaster) => Promise<Result>,
): Promise<Result> {
  const forecaster = await loadForecaster(saved, runtime);
  try {
    return await use(forecaster);
  } finally {
    await forecaster.model.dispose?.();
  }
}
