import type { Candidate } from '../../../automl/members.js';
import { deadlineAfter, NO_CHECKPOINTS, warn } from '../../../core/context.js';
import { defaultSearchSpace } from '../../../core/hyperparameters.js';
import { searchMember } from '../../../tuning/member-search.js';
import type { ForecastFitContext } from '../forecaster/definition.js';
import type { ForecastProblem } from '../problem.js';
import type { Campaign } from './campaign.js';
import type { EnsembleState } from './ensemble.js';
import { forecasterNamed } from './portfolio.js';

/** Of the time that is left. The rest trains what the search finds. */
const SEARCH_SHARE = 0.5;

function openDimensions({ estimator, hyperparameters }: Candidate): string[] {
  const space = defaultSearchSpace(forecasterNamed(estimator).hyperparameters);
  return Object.keys(space).filter((name) => !Object.hasOwn(hyperparameters, name));
}

/** Searches the hyperparameters of the best member that has any left open, and plans a run of the winner. */
export async function addTunedMember(
  campaign: Campaign,
  problem: ForecastProblem,
  trials: number,
  context: ForecastFitContext<EnsembleState>,
): Promise<void> {
  if (campaign.ranking.some(({ name }) => campaign.has(`${name}-tuned`))) return;
  const candidate = campaign.ranking.find((one) => openDimensions(one).length > 0);
  if (!candidate || !problem.validation?.windows.some((count) => count > 0)) {
    warn(context, 'nothing was tuned: that needs a backtest, and a member with hyperparameters to search');
    return;
  }
  const heldOut: ForecastProblem = { ...problem, latest: undefined };
  const found = await searchMember(
    {
      estimator: forecasterNamed(candidate.estimator),
      problem: heldOut,
      hyperparameters: candidate.hyperparameters,
      search: { trials },
    },
    {
      ...context,
      deadline: deadlineAfter(campaign, SEARCH_SHARE),
      checkpoints: NO_CHECKPOINTS,
      offer: async () => {},
    },
  );
  if (!found) {
    warn(context, `tuning ${candidate.name} gave no result in the time that it had`);
    return;
  }
  const searched = Object.entries(found.hyperparameters).filter(([name]) => openDimensions(candidate).includes(name));
  const hyperparameters = { ...candidate.hyperparameters, ...Object.fromEntries(searched) };
  campaign.add({ ...candidate, name: `${candidate.name}-tuned`, hyperparameters });
}
