import { type WorkContext, warn } from '../../../core/context.js';
import type { SavedPredictor } from '../../../core/predictor.js';
import type { ProblemSpec } from '../../../core/problem.js';
import type { Evaluation, EvaluationRequest, ModelScores } from '../../../core/task.js';
import { fingerprint } from '../../../data/fingerprint.js';
import { buildSeriesSet } from '../../../data/series/build.js';
import { readSeriesLike } from '../../../data/series/request.js';
import { formatFrequency } from '../../../data/time/frequency.js';
import { FitserveError, invalidInput, quote } from '../../../support/errors.js';
import { mergeLevels } from '../../../support/quantile-levels.js';
import { type ForecasterState, withForecaster } from '../forecaster/define.js';
import { pointsSeen } from '../forecaster/training-record.js';
import { checkGoal, layoutOf } from '../goal.js';
import { findForecastMetric, usualForecastMetrics } from '../metrics/metrics.js';
import { FORECASTING } from '../problem.js';
import { seasonOf } from '../seasons.js';
import { type Answers, type Examination, reportScores } from './report.js';
import { type Data, forecastSpans, quantileColumns, readSubmission } from './submissions.js';
import { submittedCutoffs, submittedHorizon } from './submitted-windows.js';
import { cutWindows, type EvaluationWindow, planWindows } from './windows.js';

interface Entrant {
  name: string;
  predictor: SavedPredictor;
  state: ForecasterState;
}

function checkComparable(entrants: Entrant[], horizon: number | undefined): void {
  const [first] = entrants;
  for (const { name, state } of entrants) {
    const differs = (what: string): FitserveError =>
      invalidInput('models', `${quote(first.name)} and ${quote(name)} have different ${what}`);
    const [ours, theirs] = [state.goal, first.state.goal];
    if (horizon === undefined && ours.horizon !== theirs.horizon) throw differs('horizons; set problem.horizon');
    if (formatFrequency(ours.schema.frequency) !== formatFrequency(theirs.schema.frequency))
      throw differs('frequencies');
    if (String(ours.schema.targets) !== String(theirs.schema.targets)) throw differs('targets');
    if (horizon !== undefined && horizon > ours.horizon) {
      throw invalidInput('problem.horizon', `${quote(name)} forecasts at most ${ours.horizon} steps, got ${horizon}`);
    }
  }
}

/** The request's settings, and for the rest the first model's, or the levels of the first forecasts given. */
function specOf({ problem, predictions }: EvaluationRequest, first: Entrant | undefined): ProblemSpec {
  const stated = Object.fromEntries(Object.entries(problem).filter(([, value]) => value !== undefined));
  if (!first) return { quantiles: quantileColumns(predictions[0].table).map(({ level }) => level), ...stated };
  const { horizon, seasonLength, quantiles, horizonWeights, metric, extraMetrics } = first.state.goal;
  const weights = horizonWeights?.slice(0, problem.horizon ?? horizon);
  return { horizon, seasonLength, quantiles, horizonWeights: weights, metric, extraMetrics, ...stated };
}

function warnOfOverlap(
  { name, state }: Entrant,
  { windows, schema }: Omit<Answers, 'forecasts'>,
  context: WorkContext,
): void {
  if (!state.trainedOn) return;
  const seen = pointsSeen(state.trainedOn, schema);
  const overlapping = windows.filter(({ series, cutoff }) => seen(series) > cutoff);
  if (overlapping.length === 0) return;
  warn(
    context,
    `${quote(name)} was trained on the points being scored in ${overlapping.length} of ${windows.length} forecasts, ` +
      `such as series ${quote(overlapping[0].series.id)}, so its scores may be too good; ` +
      'train on data that ends before the first window',
  );
}

function warnOfOmissions({ details }: ModelScores, context: WorkContext): void {
  if (details?.too_short)
    warn(context, `${details.too_short} window(s) were left out because their series is too short`);
  if (details?.without_scale) {
    const cause = 'their history is constant or too short, so it gives no scale';
    warn(context, `${details.without_scale} forecast(s) are left out of MASE and the other scaled metrics: ${cause}`);
  }
}

/** Scores stored models and forecasts made elsewhere on the same rolling windows. */
export async function evaluateForecasts(request: EvaluationRequest, context: WorkContext): Promise<Evaluation> {
  if (request.models.length + request.predictions.length === 0) throw invalidInput('models', 'name a model to score');
  const entrants = request.models.map((model) => ({ ...model, state: model.predictor.state as ForecasterState }));
  checkComparable(entrants, request.problem.horizon);
  const spec = specOf(request, entrants[0]);
  const tell = (message: string): void => warn(context, message);
  const read = (entrant: Entrant | undefined, report: (message: string) => void): Data => {
    if (!entrant) return buildSeriesSet(request.data, layoutOf(spec), report);
    const layout = { ...entrant.state.layout, ...layoutOf(spec) };
    return { layout, set: readSeriesLike(request.data, layout, entrant.state.goal.schema, report) };
  };
  const shared = read(entrants[0], tell);
  const spans = request.predictions.length > 0 ? forecastSpans(request.predictions[0], shared) : undefined;
  const oneWindow = (request.options.windows ?? 1) === 1;
  const goal = checkGoal({
    ...spec,
    horizon: spec.horizon ?? (spans && oneWindow ? submittedHorizon(spans) : undefined),
  });
  const { horizon } = goal;
  const plan = planWindows(request.options, horizon);
  const cutoffStated = (request.options.firstCutoffIndex ?? request.options.firstCutoffTime) !== undefined;
  const submitted = spans && !cutoffStated ? submittedCutoffs(spans, shared.set, plan, horizon) : undefined;
  if (submitted) tell(submitted.warning);
  const asked = [goal.metric, ...goal.extraMetrics, ...(plan.metrics ?? [])];
  const usual = usualForecastMetrics(goal.quantiles);
  const extra = asked.filter((name) => !usual.some((metric) => metric.name === name));
  const metrics = [...new Set([...usual, ...extra.map((name) => findForecastMetric(name, 'options.metrics'))])];
  const levels = mergeLevels([0.5], goal.quantiles, ...metrics.map((metric) => metric.levels));

  const seasonLength = spec.seasonLength ?? seasonOf(shared.set);
  const scoring = { ...goal, seasonLength, averaging: plan.averaging };
  const exam: Examination = { horizon, plan, scoring, metrics, levels };
  const cut = ({ set }: Data, steps: number): Omit<Answers, 'forecasts'> => {
    const windows: EvaluationWindow[] = cutWindows(set, plan, horizon, steps * (levels.length + 1), submitted?.starts);
    return { windows, schema: set.schema, seriesCount: set.series.length };
  };

  const scores: ModelScores[] = [];
  for (const [i, entrant] of entrants.entries()) {
    if (context.signal?.aborted) throw new FitserveError('cancelled', 'the evaluation was cancelled');
    const questions = cut(i === 0 ? shared : read(entrant, () => {}), entrant.state.goal.horizon);
    warnOfOverlap(entrant, questions, context);
    const contexts = questions.windows.map((window) => window.context);
    const { forecasts, predictSeconds } = await withForecaster(
      entrant.predictor,
      context.runtime,
      async (forecaster) => {
        const start = performance.now();
        const answers = await forecaster.forecast(contexts, { levels });
        return { forecasts: answers, predictSeconds: (performance.now() - start) / 1000 };
      },
    );
    scores.push({ name: entrant.name, predictSeconds, ...reportScores({ ...questions, forecasts }, exam) });
  }
  for (const submission of request.predictions) {
    const questions = cut(shared, horizon);
    const forecasts = readSubmission(submission, { ...shared, windows: questions.windows, horizon }, levels);
    scores.push({ name: submission.name, predictSeconds: 0, ...reportScores({ ...questions, forecasts }, exam) });
  }
  warnOfOmissions(scores[0], context);
  // Covariates differ from model to model, so the task that is handed back names only the request's own.
  const { known, past, statics, categorical, ignore, ...columns } = shared.layout;
  const problem = { ...columns, ...layoutOf(spec), task: FORECASTING, ...goal, seasonLength };
  // Cutoffs that came from the forecasts come from them again, when the task is run once more.
  const options = submitted ? { ...plan, firstCutoffIndex: undefined } : plan;
  return { scores, problem, options, dataFingerprint: fingerprint(request.data) };
}
