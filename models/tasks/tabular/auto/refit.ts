// On a long table, one boosted model of all rows is nearly as good as the mean of its folds, and far quicker to ask.
import { gbdt } from '../gbdt.js';
import type { Learned } from '../learner.js';
import type { Blend } from './blend.js';
import type { Campaign } from './campaign.js';
import { ALL_ROWS, type FoldResult } from './fold.js';
import type { Member, Planned } from './member.js';
import type { StageHost } from './stage-plan.js';

function planRefit({ name, estimator, hyperparameters, stacking, models, rounds, fitSeconds }: Member): Planned {
  const growth = models.length / (models.length - 1);
  return {
    name,
    estimator,
    stacking,
    hyperparameters: { ...hyperparameters, rounds: Math.max(1, Math.round(rounds * Math.sqrt(growth))), patience: 0 },
    seconds: (growth * fitSeconds) / models.length,
  };
}

/** A member whose refit fails, or for which there is no time, keeps its folds. */
export async function refitMembers(campaign: Campaign, blend: Blend): Promise<void> {
  const chosen = campaign.members.filter(({ name }) => blend.has(name));
  const bagged = chosen.filter(({ estimator, models }) => estimator === gbdt.name && models.length > 1);
  const host: StageHost = {
    foldsOf: () => [ALL_ROWS],
    dataOf: (planned) => campaign.dataOf(planned),
    hasMember: () => true,
    async finished(planned: Planned, [{ learned, rounds, rowSeconds, fitSeconds }]: FoldResult[]) {
      if (rounds !== planned.hyperparameters.rounds) return;
      const member = bagged.find(({ name }) => name === planned.name) as Member;
      Object.assign(member, { models: [learned as Learned], rowSeconds, fitSeconds: member.fitSeconds + fitSeconds });
    },
    failed() {},
    skipped() {},
  };
  const members = bagged.map(planRefit).sort((a, b) => b.seconds - a.seconds);
  await campaign.runFolds(members, 1, host);
}
