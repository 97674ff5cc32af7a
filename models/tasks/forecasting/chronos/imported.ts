// An imported backbone has no problem of its own. Each request is read as training data would be, and sets one.
import type { ModelLoader } from '../../../core/estimator.js';
import type { SavedPredictor } from '../../../core/predictor.js';
import type { ProblemSpec } from '../../../core/problem.js';
import type { EvaluationRequest } from '../../../core/task.js';
import type { Dataset } from '../../../data/dataset.js';
import { type BuiltSeries, buildSeriesSet } from '../../../data/series/build.js';
import type { SeriesLayout } from '../../../data/series.js';
import { defaultSeason } from '../../../data/time/frequency.js';
import { readShared } from '../../../pretrained/backbone.js';
import type { ChronosRunner } from '../../../pretrained/chronos/runner.js';
import { invalidInput } from '../../../support/errors.js';
import { unusedCovariateWarnings, withoutUnusedCovariates } from '../forecaster/covariates.js';
import type { ForecasterState } from '../forecaster/define.js';
import { Forecaster } from '../forecaster/forecaster.js';
import { ForecastPredictor } from '../forecaster/predictor.js';
import { checkGoal, layoutOf } from '../goal.js';
import { FORECASTING, type ForecastProblem, goalOf, LONGEST_SEASON } from '../problem.js';
import { type Backbone, CHRONOS_INPUTS, type ChronosState, IMPORTED_CHRONOS } from './estimators.js';
import { checkRows, chronosModel, isGrouped, openRunner } from './model.js';

/** Nothing names a request's known covariates, so they are the columns that have values after the targets' last. */
function readSeries(data: Dataset, layout: SeriesLayout, warn: (message: string) => void): BuiltSeries {
  if (data.kind === 'series' && !layout.frequency && data.series.some(({ start }) => /\d\D+\d/.test(start ?? ''))) {
    throw invalidInput('series.start', 'an imported model has no frequency; leave it out, or send a table with times');
  }
  const { known, past } = buildSeriesSet(data, layout).set.schema;
  if (layout.known || layout.past || past.length === 0) return buildSeriesSet(data, layout, warn);
  const { schema, series } = buildSeriesSet(data, {
    ...layout,
    known: [...known, ...past].map(({ name }) => name),
  }).set;
  const ahead = schema.known.filter(({ categories }, i) =>
    series.some((one) =>
      one.known[i].subarray(one.values.length).some((value) => (categories ? value > 0 : !Number.isNaN(value))),
    ),
  );
  return buildSeriesSet(data, { ...layout, known: ahead.map(({ name }) => name) }, warn);
}

function zeroShotState(
  backbone: Backbone,
  data: Dataset,
  spec: ProblemSpec,
  warn: (message: string) => void,
): ForecasterState<ChronosState> {
  const { config } = backbone;
  if (spec.horizon === undefined) {
    throw invalidInput(
      'horizon (--horizon)',
      `an imported ${config.kind} model has none; say how many steps to forecast`,
    );
  }
  const goal = checkGoal(spec);
  const { set, layout, inputs } = readSeries(data, layoutOf(spec), warn);
  const seasonLength = spec.seasonLength ?? Math.min(LONGEST_SEASON, defaultSeason(set.schema.frequency));
  const whole: ForecastProblem = { task: FORECASTING, ...goal, ...set, seasonLength, layout, inputs };
  const user = { name: config.kind, inputs: CHRONOS_INPUTS[config.kind] };
  for (const message of unusedCovariateWarnings(whole, user)) warn(message);
  const problem = withoutUnusedCovariates(whole, user);
  checkRows(config, problem.schema);
  const reading = { context: config.context, crossLearning: false, rank: 0 };
  return { goal: goalOf(problem), layout: problem.layout, model: { backbone, reading } };
}

/** Puts in the place of each imported backbone the forecaster that training on the request's data would give. */
export function withImportedAsTrained(request: EvaluationRequest): EvaluationRequest {
  const isImported = ({ estimator }: SavedPredictor): boolean => estimator === IMPORTED_CHRONOS;
  const trained = request.models.find(({ predictor }) => !isImported(predictor))?.predictor.signature.problem;
  const stated = Object.entries(request.problem).filter(([, value]) => value !== undefined);
  const spec = { ...trained, ...Object.fromEntries(stated) };
  const models = request.models.map(({ name, predictor }) => {
    if (!isImported(predictor)) return { name, predictor };
    const backbone = predictor.state as Backbone;
    const state = zeroShotState(backbone, request.data, spec, () => {});
    return { name, predictor: { ...predictor, estimator: backbone.config.kind, state } };
  });
  return { ...request, models };
}

export const importedChronos: ModelLoader<Backbone> = {
  name: IMPORTED_CHRONOS,
  task: FORECASTING,
  format: 1,
  async load({ state: backbone }, runtime) {
    const { config } = backbone;
    const weights = readShared(backbone.weights);
    /** By whether they take groups. */
    const runners = new Map<boolean, ChronosRunner>();
    return {
      async predict(input, options) {
        if (input.kind === 'tensors') throw invalidInput('tensors', 'a forecaster takes series or a table');
        const warnings = new Set<string>();
        const spec = { horizon: options.horizon };
        const { goal, layout, model } = zeroShotState(backbone, input, spec, (message) => warnings.add(message));
        const grouped = isGrouped(config, goal.schema, model.reading);
        const runner = runners.get(grouped) ?? openRunner(config, goal.schema, model.reading, runtime);
        runners.set(grouped, runner);
        const forecaster = new Forecaster(config.kind, chronosModel(runner, weights, goal.schema, model.reading), goal);
        const prediction = await new ForecastPredictor(forecaster, layout).predict(input, options);
        return { ...prediction, warnings: [...new Set([...warnings, ...(prediction.warnings ?? [])])] };
      },
      async dispose() {
        for (const runner of runners.values()) await runner.release();
      },
    };
  },
};
