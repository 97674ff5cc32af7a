// The stages of `auto` in order, and the time that each gets.
import { freeName } from '../../../automl/members.js';
import { tuneBestMember } from '../../../automl/tune-stage.js';
import { Budget } from '../../../core/budget.js';
import type { FitContext } from '../../../core/estimator.js';
import type { TabularProblem } from '../problem.js';
import { type Blend, blendError, blendMembers } from './blend.js';
import type { Campaign, Progress } from './campaign.js';
import { Costs } from './costs.js';
import { FURTHER_GAIN, FURTHER_ROUNDS, furtherStage } from './further.js';
import type { Planned } from './member.js';
import { LONG_ROWS, QUICK } from './portfolio.js';
import { refitMembers } from './refit.js';
import { addedEntries, mostRowSeconds, type Settings } from './settings.js';
import type { Shape } from './shape.js';
import { mainStage, type Situation, screeningStage, stackingStage, varietyStage } from './stages.js';

/** Each is a share of the time that is left when the stage begins, so what one stage saves goes to the later ones. */
const SHARES = {
  /** Quick models, which only steer the later ones. */
  screening: 0.3,
  requested: 0.3,
  /** Under half, since slow boosting usually carries the most weight. */
  variety: 0.45,
  /** The rest is for stacking, whose models are small. */
  main: 0.8,
  /** Tuning gets as much as the main stage does. */
  mainBeforeTuning: 0.4,
  tuning: 0.8,
  /** Multiplies the main stage's share: a refit is one more fit of a few members, beside five or more of each. */
  beforeRefit: 0.9,
  /** Forward folds are few and small, so the refit is a larger part of the work, and it must not be lost. */
  beforeForwardRefit: 0.6,
  rest: 1,
};
/** With no time limit, the portfolio is sized for this many seconds of one core, and the clock plays no part. */
const UNTIMED_CORE_SECONDS = 600;
/** With no time limit, a stage takes members until their estimates pass this many times its share. */
const UNTIMED_MARGIN = 2;

/** Members are planned when their stage begins, from the results so far. */
interface Stage {
  share: number;
  /** It only uses spare time, so nothing is amiss when there is none. */
  optional?: boolean;
  plan(situation: Situation): Planned[] | Promise<Planned[]>;
}

export interface Subject {
  problem: TabularProblem;
  settings: Settings;
  shape: Shape;
  costs: Costs;
}

export function coreSecondsOf(budget: Budget, { subtasks }: FitContext): number {
  return budget.limited ? budget.secondsLeft * Math.max(1, subtasks.slots()) : UNTIMED_CORE_SECONDS;
}

/** A checkpoint holds a position in this list, so a new stage goes at the end. */
function stagesOf({ problem, settings, shape, costs }: Subject, campaign: Campaign, context: FitContext): Stage[] {
  const { members, foldCount } = campaign;
  const { forward } = campaign.judge;
  const requested = { seconds: costs.quickBoosting, requested: true };
  const added = addedEntries(settings).map((entry) => ({
    ...entry,
    ...requested,
    name: entry.name ?? entry.estimator,
  }));
  const refits = forward ? settings.refit !== false : foldCount > 1 && (settings.refit ?? shape.rows > LONG_ROWS);
  const beforeRefit = forward ? SHARES.beforeForwardRefit : SHARES.beforeRefit;
  const main = (settings.tune ? SHARES.mainBeforeTuning : SHARES.main) * (refits ? beforeRefit : 1);
  const blend = (): Blend => blendMembers(members, campaign.judge, mostRowSeconds(settings));
  const tune = async (): Promise<Planned[]> => {
    const ranking = members.filter(({ stacking }) => !stacking).sort((a, b) => a.error - b.error);
    const tuned = await tuneBestMember(ranking, problem, settings.tune_trials, campaign.budget.narrow(context));
    return tuned ? [{ ...tuned, ...requested }] : [];
  };
  const refit = async (): Promise<Planned[]> => {
    await refitMembers(campaign, blend());
    return [];
  };
  const stack = (situation: Situation): Planned[] => {
    const heaviestFirst = [...blend()].sort((a, b) => b[1] - a[1]).map(([name]) => name);
    return stackingStage(situation, heaviestFirst);
  };

  const further = (situation: Situation, round: number): Planned[] => {
    const { progress, judge } = campaign;
    if (members.length === 0 || progress.errorBeforeRound === 0) return [];
    const error = blendError(members, judge, blend());
    const helped = error < (1 - FURTHER_GAIN) * (progress.errorBeforeRound ?? Infinity);
    progress.errorBeforeRound = helped ? error : 0;
    return helped ? furtherStage(situation, round, context.seed) : [];
  };
  const refitAgain = async (): Promise<Planned[]> => (campaign.progress.errorBeforeRound === 0 ? [] : refit());

  const stages: Stage[] = [];
  if (settings.members === undefined) {
    // Without folds, the time is short for the table, and the quick model is likely to be the best there will be.
    stages.push({ share: foldCount === 1 ? main : SHARES.screening, plan: screeningStage });
    if (added.length > 0) stages.push({ share: SHARES.requested, plan: () => added });
    stages.push({ share: SHARES.variety, plan: varietyStage }, { share: main, plan: mainStage });
  } else stages.push({ share: main, plan: () => added });
  if (settings.tune) stages.push({ share: SHARES.tuning, plan: tune });
  if (refits) stages.push({ share: SHARES.rest, plan: refit });
  // The oldest forward fold has no earlier out-of-fold outputs for a stacked model to learn from.
  if (settings.stacking && !forward) stages.push({ share: SHARES.rest, plan: stack });
  if (settings.members !== undefined || !campaign.budget.limited) return stages;
  for (let round = 0; round < FURTHER_ROUNDS; round++) {
    const plan = (situation: Situation): Planned[] => further(situation, round);
    stages.push({ share: refits ? beforeRefit : SHARES.rest, plan, optional: true });
    if (refits) stages.push({ share: SHARES.rest, plan: refitAgain, optional: true });
  }
  return stages;
}

/** Gives each a name that no earlier member has. */
function nameApart(planned: Planned[], { members, leftOut }: Progress): Planned[] {
  const taken = [...members, ...leftOut.map((name) => ({ name }))];
  return planned.map((one) => {
    const named = { ...one, name: freeName(one.name, taken) };
    taken.push(named);
    return named;
  });
}

/** With no clock to skip members by, or only spare time, those that a stage's budget does not reach are never planned. */
function withinBudget(planned: Planned[], { foldSeconds, members }: Situation, margin: number): Planned[] {
  let left = margin * foldSeconds;
  return planned.filter((one, i) => {
    const fits = one.requested || one.seconds <= left || (i === 0 && members.length === 0);
    if (fits) left -= one.seconds;
    return fits;
  });
}

/** The pilot runs while the workers start, which can make a quiet machine look busy. The quick model corrects that. */
function remeasured({ shape, costs }: Subject, seconds: number, rounds: number): Costs {
  return new Costs(shape, Math.min(costs.secondsPerUnit, costs.rateOf(seconds, rounds)));
}

export async function runStages(subject: Subject, campaign: Campaign, context: FitContext): Promise<void> {
  const { shape } = subject;
  const { progress, members, foldCount } = campaign;
  const { limited } = new Budget(context);
  const stages = stagesOf(subject, campaign, context);
  for (; progress.stage < stages.length; progress.stage++) {
    // After a first member has run out of time, so would any other.
    if (campaign.budget.over && (campaign.hasMember() || campaign.outOfTime)) {
      if (!stages[progress.stage].optional) progress.outOfTime ??= [];
      return;
    }
    const { share, plan, optional } = stages[progress.stage];
    if (!progress.planned) {
      const quick = limited ? members.find(({ name }) => name === QUICK) : undefined;
      const boostingSeconds = quick ? quick.fitSeconds / foldCount : subject.costs.quickBoosting;
      const costs = quick ? remeasured(subject, boostingSeconds, quick.rounds) : subject.costs;
      const foldSeconds = (share * coreSecondsOf(campaign.budget, context)) / foldCount;
      const situation = { shape, costs, foldCount, members, boostingSeconds, foldSeconds };
      const planned = nameApart(await plan(situation), progress);
      if (optional) progress.planned = withinBudget(planned, situation, 1).map((one) => ({ ...one, optional }));
      else progress.planned = limited ? planned : withinBudget(planned, situation, UNTIMED_MARGIN);
    }
    await campaign.run(progress.planned, share);
    progress.planned = undefined;
  }
}
