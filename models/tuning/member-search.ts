import type { WorkContext } from '../core/context.js';
import type { Estimator } from '../core/estimator.js';
import type { SavedPredictor } from '../core/predictor.js';
import type { Problem } from '../core/problem.js';
import { findTask } from '../core/registry.js';
import type { JsonObject } from '../support/json.js';
import { deriveSeed } from '../support/random.js';
import { Coordinator, hyperparametersOf } from './coordinator.js';
import { defineStudy } from './define-study.js';
import type { SearchSettings } from './definition.js';
import { Study } from './study.js';
import { directionOf, searchOf, startingFromDefaults } from './tune-settings.js';

export interface MemberSearch {
  estimator: Estimator;
  /** Trials are scored on its validation data, or else on some that its task holds out. */
  problem: Problem;
  /** Values that every trial shares. */
  hyperparameters?: JsonObject;
  search?: SearchSettings;
  /** Tells this search from others of the same estimator in one job. */
  key?: string;
}

export interface MemberSearchResult {
  /** Whole, with the fixed values and the budget: ready for `fitEstimator`. */
  hyperparameters: JsonObject;
  /** The problem's metric on the validation data. */
  score: number;
  /** The best model that any trial made. It has not seen the validation data. */
  predictor: SavedPredictor;
  trials: number;
}

/**
 * A search that is a stage of other work, such as `auto`. It ends at the context's deadline or after `search.trials`,
 * and is not stored. Undefined if no trial gave a score.
 */
export async function searchMember(
  member: MemberSearch,
  context: WorkContext,
): Promise<MemberSearchResult | undefined> {
  const { estimator, hyperparameters: fixed = {} } = member;
  const task = findTask(estimator.task);
  const key = `search-${member.key ?? estimator.name}`;
  const objective = member.search?.objective ?? member.problem.metric;
  const search = searchOf(estimator, fixed, { ...member.search, objective });
  const definition = defineStudy(
    { ...search, maximize: directionOf(task, search, objective) },
    { seed: deriveSeed(context.seed, key), timed: Number.isFinite(context.deadline) },
  );
  const study = Study.create(startingFromDefaults(estimator, definition));
  const subject = {
    estimator,
    fixed,
    problem: await context.subtasks.share(task.holdOut(member.problem, context.seed)),
  };
  const options = { key, deadline: () => context.deadline, publish: () => study.takeChange() };
  await new Coordinator(study, subject, options, { ...context, emit: () => {} }).run();
  const { best, champion } = study;
  if (best?.score === undefined || !champion) return undefined;
  const predictor = await context.subtasks.fetch<SavedPredictor>({ key: champion.model });
  const hyperparameters = hyperparametersOf(subject, study, best);
  return { hyperparameters, score: best.score, predictor, trials: study.trials.length };
}
