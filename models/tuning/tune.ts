import { type Routine, type Shared, secondsLeft, type TrialReport, type WorkContext, warn } from '../core/context.js';
import type { SavedPredictor } from '../core/predictor.js';
import { fingerprint } from '../data/fingerprint.js';
import { prepareTraining, type TrainInput, type Training, withTestScores } from '../routines/train.js';
import { FitserveError, quote } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import { canonicalJson } from './check-space.js';
import { Coordinator } from './coordinator.js';
import { defineStudy } from './define-study.js';
import type { SearchSettings } from './definition.js';
import type { StudyChange, StudyEntry } from './journal.js';
import { refit, refitReserve } from './refit.js';
import { Study } from './study.js';
import { describeTrial, type Trial } from './trial.js';
import { checkTuneSettings, directionOf, startingFromDefaults, type TuneSettings } from './tune-settings.js';

export interface TuneInput extends TrainInput, TuneSettings {
  study?: {
    name?: string;
    /** The same on every attempt of one job, and different for a job that extends the study. */
    run: string;
    /** The entries of every change that has been stored so far. */
    journal: Shared<StudyEntry[]>;
  };
}

/** A study is stored by storing these events' changes, so that it can never disagree with what watchers were told. */
export type TrialEvent = { kind: 'trial'; change?: StudyChange } & TrialReport;

async function describeSubject(input: TuneInput, { estimator }: Training, context: WorkContext): Promise<JsonObject> {
  const { data, validationData, hyperparameters = {} } = input;
  return {
    estimator: estimator.name,
    hyperparameters,
    problem: canonicalJson(input.problem),
    data: fingerprint(await context.subtasks.fetch(data)),
    validation_data: validationData ? fingerprint(await context.subtasks.fetch(validationData)) : null,
  };
}

function checkSameSubject(subject: JsonObject, earlier: JsonObject = {}): void {
  const changed = Object.keys(subject).find((name) => canonicalJson(subject[name]) !== canonicalJson(earlier[name]));
  if (changed === undefined) return;
  const conflict = "differs from that of the study's earlier trials, so their scores would not compare";
  throw new FitserveError('failed-precondition', `${changed}: ${conflict}; name a new study`);
}

/** Starts a study, extends one, or picks up one that an earlier attempt of this job left. */
async function openStudy(
  {
    input,
    training,
    search,
    earlier,
  }: { input: TuneInput; training: Training; search: SearchSettings; earlier?: Study },
  context: WorkContext,
): Promise<Study> {
  const run = input.study?.run;
  if (earlier?.runs.has(run)) return earlier;
  const subject = await describeSubject(input, training, context);
  if (earlier) checkSameSubject(subject, earlier.definition.subject);
  const objective = search.objective ?? training.problem.metric;
  const seed = earlier?.definition.seed ?? context.seed;
  const timed = Number.isFinite(context.deadline);
  const settings = { ...search, objective, maximize: directionOf(training.task, search, objective) };
  const definition = defineStudy(settings, { seed, run, subject, timed }, earlier?.trials.length);
  if (!earlier) return Study.create(startingFromDefaults(training.estimator, definition));
  // Their checkpoints went with the job that made them.
  for (const trial of earlier.trials)
    if (trial.state === 'running' || trial.state === 'paused') earlier.end(trial, 'stopped');
  earlier.define(definition);
  return earlier;
}

function publish(study: Study, context: WorkContext): void {
  const trials = study.changedTrials();
  for (const [i, trial] of trials.entries()) {
    const event: TrialEvent = {
      kind: 'trial',
      ...describeTrial(trial),
      ...(i === 0 && { change: study.takeChange() }),
    };
    context.emit(event);
  }
}

function withStudySummary(predictor: SavedPredictor, study: Study, trial: Trial, name?: string): SavedPredictor {
  const { objective, searcher, scheduler } = study.definition;
  const { number, parameters, score = null } = trial;
  const trials = study.trials.length;
  const found = { name: name ?? null, searcher, scheduler, objective, trials, best_trial: number, score, parameters };
  const { summary } = predictor;
  const note = `trial ${number} was the best of ${trials}: ${JSON.stringify(parameters)}`;
  const details = { ...summary?.details, study: found };
  const metrics = { ...summary?.metrics, ...trial.metrics };
  return { ...predictor, summary: { ...summary, metrics, details, notes: [...(summary?.notes ?? []), note] } };
}

function noScore(study: Study): FitserveError {
  const failed = study.trials.findLast(({ error }) => error !== undefined);
  if (!failed) return new FitserveError('deadline-exceeded', 'the time limit came before any trial gave a score');
  return new FitserveError('failed-precondition', `no trial gave a score; trial ${failed.number}: ${failed.error}`);
}

export const tuneRoutine: Routine<TuneInput, SavedPredictor> = {
  name: 'tune',
  async run(input, context) {
    const { subtasks } = context;
    const entries = input.study ? await subtasks.fetch(input.study.journal) : [];
    const earlier = entries.length > 0 ? Study.restore(entries) : undefined;
    const { estimator, search } = checkTuneSettings(input, earlier?.definition);
    if (!earlier && estimator.name !== (input.estimator ?? 'auto')) {
      warn(context, `tuning ${quote(estimator.name)}; name an estimator to tune another`);
    }
    const training = await prepareTraining({ ...input, estimator: estimator.name }, context);
    const study = await openStudy({ input, training, search, earlier }, context);
    const problem = await subtasks.share(training.task.holdOut(training.problem, study.definition.seed));
    const subject = { estimator, problem, fixed: input.hyperparameters ?? {}, callbacks: input.callbacks };

    const summarised = (predictor: SavedPredictor, trial: Trial): SavedPredictor =>
      withStudySummary(predictor, study, trial, input.study?.name);
    const champion = async (): Promise<SavedPredictor> => {
      if (!study.champion) throw noScore(study);
      const { model, trial } = study.champion;
      return summarised(await subtasks.fetch<SavedPredictor>({ key: model }), trial);
    };
    const seconds = secondsLeft(context);
    const options = {
      key: 'trial',
      deadline: () => (seconds === Infinity ? Infinity : context.deadline - 1000 * refitReserve(study, seconds)),
      publish: () => publish(study, context),
      improved: async () => context.offer(await champion()),
    };
    await new Coordinator(study, subject, options, context).run();

    const failure = study.failure();
    if (failure) throw new FitserveError('failed-precondition', failure);
    const { best } = study;
    const refitted = best && (await refit({ study, best, subject, training }, context));
    return withTestScores(best && refitted ? summarised(refitted, best) : await champion(), training, context);
  },
};
