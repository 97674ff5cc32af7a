import { freeName } from '../../../automl/members.js';
import { NO_CHECKPOINTS, warn } from '../../../core/context.js';
import type { FitContext } from '../../../core/estimator.js';
import { defaultSearchSpace } from '../../../core/hyperparameters.js';
import { findEstimator } from '../../../core/registry.js';
import { searchMember } from '../../../tuning/member-search.js';
import type { TabularProblem } from '../problem.js';
import type { Campaign } from './campaign.js';
import type { Planned } from './member.js';

/** Searches the hyperparameters of the best member that has any to search, and plans a member with the winners. */
export async function tuningStage(
  campaign: Campaign,
  problem: TabularProblem,
  trials: number,
  context: FitContext,
): Promise<Planned[]> {
  const spaceOf = (estimator: string): string[] =>
    Object.keys(defaultSearchSpace(findEstimator('tabular', estimator).hyperparameters));
  const best = campaign.members
    .toSorted((a, b) => a.error - b.error)
    .find(({ estimator, stacking }) => !stacking && spaceOf(estimator).length > 0);
  if (!best) {
    warn(context, 'nothing was tuned: no member has hyperparameters to search');
    return [];
  }
  const searched = spaceOf(best.estimator);
  const fixed = Object.fromEntries(Object.entries(best.hyperparameters).filter(([name]) => !searched.includes(name)));
  const found = await searchMember(
    { estimator: findEstimator('tabular', best.estimator), problem, hyperparameters: fixed, search: { trials } },
    { ...context, checkpoints: NO_CHECKPOINTS, offer: async () => {} },
  );
  if (!found) {
    warn(context, `tuning ${best.name} gave no result in the time that it had`);
    return [];
  }
  const winners = Object.entries(found.hyperparameters).filter(([name]) => searched.includes(name));
  const hyperparameters = { ...fixed, ...Object.fromEntries(winners) };
  return [
    {
      name: freeName(`${best.name}-tuned`, campaign.members),
      estimator: best.estimator,
      hyperparameters,
      seconds: 1,
      requested: true,
    },
  ];
}
