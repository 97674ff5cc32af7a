import type { Candidate } from '../../../automl/members.js';
import { Budget } from '../../../core/budget.js';
import { NO_CHECKPOINTS, type Routine, type Shared, type WorkContext, type WorkEvent } from '../../../core/context.js';
import type { CallbackSpec } from '../../../core/estimator.js';
import type { SavedPredictor } from '../../../core/predictor.js';
import { fitEstimator } from '../../../routines/fit.js';
import { FitserveError } from '../../../support/errors.js';
import { backtestLevels, packBacktest } from '../forecaster/backtest.js';
import { unusedCovariateWarnings } from '../forecaster/covariates.js';
import { type ForecasterState, withForecaster } from '../forecaster/define.js';
import type { Backtest } from '../forecaster/definition.js';
import type { Forecaster, FullForecast } from '../forecaster/forecaster.js';
import { validationWindows } from '../forecaster/windows.js';
import type { ForecastProblem } from '../problem.js';
import { forecasterNamed } from './portfolio.js';

export interface MemberResult {
  candidate: Candidate;
  /** Fitted to the latest data. */
  predictor: SavedPredictor;
  backtest: Backtest;
  /** Set when the backtest holds only these windows, in this order. */
  windows?: number[];
  fitSeconds: number;
}

/** A backtest is given up once it has used this share of its time, if it is on course to need twice as much. */
const TRIAL_SHARE = 0.15;
const LARGEST_CHUNK = 64;

async function backtestInTime(forecaster: Forecaster, problem: ForecastProblem, budget: Budget): Promise<Backtest> {
  const contexts = validationWindows(problem).map((window) => window.context);
  const levels = backtestLevels(problem);
  const forecasts: FullForecast[] = [];
  while (forecasts.length < contexts.length) {
    const done = forecasts.length;
    const hopeless = budget.shareUsed > TRIAL_SHARE && budget.shareUsed * contexts.length > 2 * done;
    if (done > 0 && (hopeless || budget.over)) {
      throw new FitserveError('deadline-exceeded', 'its backtest needs more time than the limit allows');
    }
    const size = Math.min(LARGEST_CHUNK, Math.ceil((done + 1) / 4));
    forecasts.push(...(await forecaster.forecast(contexts.slice(done, done + size), { levels })));
  }
  return packBacktest(forecasts, levels, budget.secondsUsed);
}

type MemberContext = WorkContext & { callbacks?: CallbackSpec[] };

export function fitCandidate(
  candidate: Candidate,
  problem: ForecastProblem,
  context: MemberContext,
): Promise<SavedPredictor> {
  const estimator = forecasterNamed(candidate.estimator);
  // Other members use the covariates that this one ignores, and `auto` warns of those that none does.
  const needless = unusedCovariateWarnings(problem, estimator);
  const emit = (event: WorkEvent): void => {
    if (event.kind !== 'warning' || !needless.includes(event.message)) context.emit(event);
  };
  const callbacks = estimator.resource && context.callbacks;
  return fitEstimator(estimator, problem, candidate.hyperparameters, { ...context, callbacks, emit });
}

/** Fits one member, backtests it, and brings it up to the latest data. */
export async function fitMember(
  candidate: Candidate,
  given: ForecastProblem,
  context: MemberContext,
): Promise<MemberResult> {
  const estimator = forecasterNamed(candidate.estimator);
  const problem = { ...given, forEnsemble: true };
  const budget = new Budget(context);
  const fitTo = (data: ForecastProblem, changes: Partial<WorkContext> = {}): Promise<SavedPredictor> =>
    fitCandidate(candidate, data, { ...context, ...changes });

  const refitTo = estimator.learning === 'refitted' ? problem.latest : undefined;
  const firstDeadline = budget.forFirstOfTwoFits().deadline;
  const first = await fitTo(problem, refitTo && { deadline: firstDeadline, checkpoints: NO_CHECKPOINTS });
  const timed = estimator.learning === 'per-series' ? context : { ...context, deadline: Infinity };
  const backtest =
    (first.state as ForecasterState).backtest ??
    (await withForecaster(first, context.runtime, (forecaster) =>
      backtestInTime(forecaster, problem, new Budget(timed)),
    ));
  const last = refitTo ? await fitTo({ ...problem, series: refitTo, latest: undefined, validation: undefined }) : first;
  const predictor = { ...last, state: { ...(last.state as ForecasterState), backtest: undefined } };
  const fitSeconds = Math.max(0, budget.secondsUsed - backtest.predictSeconds);
  return { candidate, predictor, backtest, fitSeconds };
}

export interface MemberInput {
  candidate: Candidate;
  seconds: number;
  problem: Shared<ForecastProblem>;
  callbacks?: CallbackSpec[];
}

export const memberRoutine: Routine<MemberInput, MemberResult> = {
  name: 'forecast-member',
  async run({ candidate, seconds, problem, callbacks }, context) {
    const fetched = await context.subtasks.fetch(problem);
    const { deadline } = new Budget(context).atMost(seconds);
    return fitMember(candidate, fetched, { ...context, deadline, callbacks });
  },
};
