import { type Checkpoints, secondsLeft, shouldStop, type WorkContext, type WorkEvent, warn } from '../core/context.js';
import type { SavedPredictor } from '../core/predictor.js';
import { fitEstimator } from '../routines/fit.js';
import type { Training } from '../routines/train.js';
import { messageOf } from '../support/errors.js';
import { deriveSeed } from '../support/random.js';
import { hyperparametersOf, type TrialSubject } from './coordinator.js';
import type { Study } from './study.js';
import type { Trial } from './trial.js';

/** A refit has more data than a trial, and a new process to warm up. */
const REFIT_MARGIN = 1.3;
const LEAST_RESERVE = 0.05;
const MOST_RESERVE = 1 / 3;
/** A refit that gets less than this share of its trial's training is not trusted. */
const ENOUGH_OF_A_FIT = 0.75;

/** Under `pbt` the result is a schedule of parameters, which one fit cannot repeat. */
function isRefitted(study: Study): boolean {
  return study.definition.scheduler !== 'pbt';
}

function expectedSeconds(study: Study, { state, seconds, resource }: Trial): number {
  const share = state === 'completed' ? 1 : resource / (study.definition.maxResource ?? resource);
  return share > 0 ? (REFIT_MARGIN * seconds) / share : Infinity;
}

/** The time to keep back from the search, out of `seconds` for both, going by the best trial so far. */
export function refitReserve(study: Study, seconds: number): number {
  const expected = study.best && isRefitted(study) ? expectedSeconds(study, study.best) : 0;
  return Math.min(seconds * MOST_RESERVE, seconds * LEAST_RESERVE + expected);
}

/** Checkpoints that a refit of another trial, in another attempt, will not mistake for its own. */
function checkpointsFor(trial: Trial, checkpoints: Checkpoints): Checkpoints {
  const restored = checkpoints.restored as { trial: number; state: unknown } | undefined;
  return {
    restored: restored?.trial === trial.number ? restored.state : undefined,
    due: () => checkpoints.due(),
    save: (state) => checkpoints.save({ trial: trial.number, state }),
  };
}

/** Fits the best trial's parameters on all the data. Undefined when the best trial's own model is the better bet. */
export async function refit(
  { study, best, subject, training }: { study: Study; best: Trial; subject: TrialSubject; training: Training },
  context: WorkContext,
): Promise<SavedPredictor | undefined> {
  const hasModel = study.champion !== undefined;
  if (hasModel && !isRefitted(study)) return undefined;
  const checkpoints = checkpointsFor(best, context.checkpoints);
  const giveUp = (reason: string): undefined => {
    warn(context, `trial ${best.number} was not refitted on all the data, so a trial's own model is stored: ${reason}`);
  };
  if (hasModel && checkpoints.restored === undefined && secondsLeft(context) < best.seconds * ENOUGH_OF_A_FIT) {
    return giveUp('too little time was left');
  }
  // An estimator with no resource reports no steps, and is whole when it returns.
  let step = subject.estimator.resource ? 0 : Infinity;
  const emit = (event: WorkEvent): void => {
    if (event.kind === 'step') step = event.step;
    context.emit(event.kind === 'step' ? { ...event, source: 'refit' } : event);
  };
  try {
    const refitted = await fitEstimator(subject.estimator, training.problem, hyperparametersOf(subject, study, best), {
      ...context,
      seed: deriveSeed(study.definition.seed, 'trial', best.number),
      checkpoints,
      callbacks: subject.callbacks,
      testData: training.testData,
      emit,
      // A half-trained refit is worse than the trial's model, which has been offered already.
      offer: hasModel ? async () => {} : context.offer,
    });
    const wasCutShort = shouldStop(context) && step < best.resource * ENOUGH_OF_A_FIT;
    return hasModel && wasCutShort ? giveUp('the time limit came first') : refitted;
  } catch (error) {
    if (!hasModel) throw error;
    return giveUp(messageOf(error));
  }
}
