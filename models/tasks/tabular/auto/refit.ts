// On a long table, one boosted model of all rows is nearly as good as the mean of its folds, and far quicker to ask.
// Under a time order, no fold has learned from the newest rows.

import { gbdt } from '../gbdt.js';
import type { Learned } from '../learner.js';
import { refitRounds } from '../refit.js';
import type { Blend } from './blend.js';
import type { Campaign } from './campaign.js';
import { ALL_ROWS, type FoldResult } from './fold.js';
import type { Member, Planned } from './member.js';
import type { StageHost } from './stage-plan.js';

function planRefit(member: Member, { data, foldCount }: Campaign): Planned {
  const { name, estimator, hyperparameters, stacking, rounds, fitSeconds } = member;
  const learned = (data.folds ?? []).reduce((sum, { train }) => sum + train.length, 0);
  const growth = (foldCount * data.train.labels.length) / learned;
  return {
    name,
    estimator,
    stacking,
    hyperparameters: { ...hyperparameters, ...(estimator === gbdt.name && refitRounds(rounds, growth)) },
    seconds: (growth * fitSeconds) / foldCount,
  };
}

/** A member whose refit fails, or for which there is no time, keeps its folds. */
export async function refitMembers(campaign: Campaign, blend: Blend): Promise<void> {
  const chosen = campaign.members.filter(({ name }) => blend.has(name));
  const bagged = chosen.filter(
    ({ estimator, models, lacksNewest }) => lacksNewest || (estimator === gbdt.name && models.length > 1),
  );
  const host: StageHost = {
    foldsOf: () => [ALL_ROWS],
    dataOf: (planned) => campaign.dataOf(planned),
    hasMember: () => true,
    async finished(planned: Planned, [{ learned, rounds, rowSeconds, fitSeconds, ranOutOfTime }]: FoldResult[]) {
      if (planned.estimator === gbdt.name ? rounds !== planned.hyperparameters.rounds : ranOutOfTime) return;
      const member = bagged.find(({ name }) => name === planned.name) as Member;
      // Quantiles from a model's errors need those on held-out rows.
      const { offsets } = member.firstFold;
      const models = [{ ...(learned as Learned), ...(offsets && { offsets }) }];
      Object.assign(member, { models, lacksNewest: false, rowSeconds, fitSeconds: member.fitSeconds + fitSeconds });
    },
    failed() {},
    skipped() {},
  };
  const members = bagged.map((member) => planRefit(member, campaign)).sort((a, b) => b.seconds - a.seconds);
  await campaign.runFolds(members, 1, host);
}
