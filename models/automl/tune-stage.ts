import { Budget } from '../core/budget.js';
import { NO_CHECKPOINTS, type WorkContext, warn } from '../core/context.js';
import { defaultSearchSpace } from '../core/hyperparameters.js';
import type { Problem } from '../core/problem.js';
import { findEstimator } from '../core/registry.js';
import type { JsonObject } from '../support/json.js';
import { searchMember } from '../tuning/member-search.js';
import type { Candidate } from './members.js';

/** Of the time that is left. The rest trains what the search finds. */
const SEARCH_SHARE = 0.5;

export interface Tunable extends Candidate {
  /** Set when the request gave its hyperparameters, which then stay. A portfolio's values may be replaced. */
  requested?: boolean;
}

function searchedNames(task: string, { estimator, hyperparameters, requested }: Tunable): string[] {
  const space = defaultSearchSpace(findEstimator(task, estimator).hyperparameters);
  return Object.keys(space).filter((name) => !(requested && Object.hasOwn(hyperparameters, name)));
}

/** Searches the hyperparameters of the first of `ranking` that has any to search, and gives the winner to train. */
export async function tuneBestMember(
  ranking: readonly Tunable[],
  problem: Problem,
  trials: number,
  context: Omit<WorkContext, 'offer'>,
): Promise<Candidate | undefined> {
  const best = ranking.find((member) => searchedNames(problem.task, member).length > 0);
  if (!best) {
    warn(context, 'nothing was tuned: that needs a validated member with hyperparameters to search');
    return undefined;
  }
  const searched = searchedNames(problem.task, best);
  const part = (values: JsonObject, isSearched: boolean): JsonObject =>
    Object.fromEntries(Object.entries(values).filter(([name]) => searched.includes(name) === isSearched));
  const fixed = part(best.hyperparameters, false);
  const found = await searchMember(
    { estimator: findEstimator(problem.task, best.estimator), problem, hyperparameters: fixed, search: { trials } },
    { ...new Budget(context).share(SEARCH_SHARE).narrow(context), checkpoints: NO_CHECKPOINTS, offer: async () => {} },
  );
  if (!found) {
    warn(context, `tuning ${best.name} gave no result in the time that it had`);
    return undefined;
  }
  const hyperparameters = { ...fixed, ...part(found.hyperparameters, true) };
  return { name: `${best.name}-tuned`, estimator: best.estimator, hyperparameters };
}
