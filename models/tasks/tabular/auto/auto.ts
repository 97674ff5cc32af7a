import { AUTO, type Entry, ensembleSettings, freeName, readMembers } from '../../../automl/members.js';
import { deadlineAfter, secondsLeft, shouldStop } from '../../../core/context.js';
import type { Estimator, FitContext } from '../../../core/estimator.js';
import { type Hyperparameters, resolveHyperparameters } from '../../../core/hyperparameters.js';
import type { Fitted } from '../../../core/predictor.js';
import { findEstimator, listEstimators } from '../../../core/registry.js';
import { isImageColumn } from '../../../data/images/index.js';
import { FitserveError } from '../../../support/errors.js';
import type { Json } from '../../../support/json.js';
import { prepareRows, TABLE_INPUTS } from '../define.js';
import type { TabularProblem } from '../problem.js';
import { type Blend, blendMembers } from './blend.js';
import { Campaign, type Progress } from './campaign.js';
import { Ensemble, type EnsembleState } from './ensemble.js';
import type { Planned } from './member.js';
import { readsSource } from './member-model.js';
import {
  BUILT_IN_MEMBERS,
  LONG_ROWS,
  mainStage,
  QUICK,
  type Situation,
  scoutingStage,
  stackingStage,
  varietyStage,
} from './portfolio.js';
import { refitMembers } from './refit.js';
import { Reporter } from './report.js';
import { foldCountFor, type Shape, shapeOf } from './shape.js';
import { tuningStage } from './tune-stage.js';

const SCHEMA = {
  ...ensembleSettings('tabular'),
  folds: {
    type: 'int',
    min: 1,
    max: 50,
    description:
      'Folds to bag each member over; 1 holds out one set of rows. Unset, 8, 5 or 1, as the rows and the time allow.',
  },
  stacking: {
    type: 'boolean',
    default: true,
    description: "Try models of the members' out-of-fold predictions, and keep them if they help.",
  },
  refit: {
    type: 'boolean',
    description: `Serve each chosen gbdt as one fit on all rows, in place of its folds. Unset, above ${LONG_ROWS} rows.`,
  },
  max_predict_ms: {
    type: 'float',
    min: 0,
    max: 1e6,
    description: 'The most that predicting one row may take, as timed in training.',
  },
} as const;

type Settings = Hyperparameters<typeof SCHEMA>;

/** Members are planned when their stage begins, from the results so far. `share` is of the time then left. */
interface Stage {
  share: number;
  plan(situation: Situation, context: FitContext): Planned[] | Promise<Planned[]>;
}

/** With no time limit, the portfolio is sized for this many seconds of one core, and the clock plays no part. */
const UNTIMED_CORE_SECONDS = 600;
/** Kept for the last blend, the importances and the test scores. */
const RESERVE = { share: 0.04, withTestData: 0.1, mostSeconds: 30 };
/** An interim model is handed over when this many times its cost has passed since the last. */
const WORK_PER_OFFER = 40;

function requestedEntries({ members, extra_members }: Settings): Entry[] {
  const read = (value: Json | undefined, field: string): Entry[] =>
    value === undefined ? [] : readMembers('tabular', value, `hyperparameters.${field}`);
  return [...read(members, 'members'), ...read(extra_members, 'extra_members')];
}

/** Those that the request lists, and unless it replaces the usual ones, any model of features from a plug-in. */
function addedEntries(settings: Settings): Entry[] {
  const requested = requestedEntries(settings);
  if (settings.members !== undefined) return requested;
  const known = [AUTO, ...BUILT_IN_MEMBERS, ...requested.map(({ estimator }) => estimator)];
  const plugged = listEstimators('tabular').filter(({ name }) => !known.includes(name) && !readsSource(name));
  return [...requested, ...plugged.map(({ name }) => ({ estimator: name, hyperparameters: {} }))];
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

function stagesOf(settings: Settings, problem: TabularProblem, campaign: Campaign, shape: Shape): Stage[] {
  const added = addedEntries(settings).map(
    (entry): Planned => ({
      ...entry,
      name: entry.name ?? entry.estimator,
      seconds: shape.boostingSeconds,
      requested: true,
    }),
  );
  const stages: Stage[] = [];
  const refits = campaign.progress.foldCount > 1 && (settings.refit ?? shape.rows > LONG_ROWS);
  const last = (settings.tune ? 0.4 : 0.8) * (refits ? 0.9 : 1);
  const blend = (): Blend => blendMembers(campaign.members, campaign.judge, mostRowSeconds(settings));
  if (settings.members === undefined) {
    stages.push({ share: campaign.progress.foldCount === 1 ? last : 0.3, plan: scoutingStage });
    if (added.length > 0) stages.push({ share: 0.3, plan: () => added });
    stages.push({ share: 0.45, plan: varietyStage }, { share: last, plan: mainStage });
  } else stages.push({ share: last, plan: () => added });
  if (settings.tune) {
    stages.push({
      share: 0.8,
      plan: (_, context) =>
        tuningStage(campaign, problem, settings.tune_trials, { ...context, deadline: deadlineAfter(context, 0.6) }),
    });
  }
  if (refits) {
    const plan = async (_: Situation, context: FitContext): Promise<Planned[]> => {
      const weights = blend();
      const chosen = campaign.members.filter(({ name }) => weights.has(name));
      await refitMembers(campaign, chosen, context);
      return [];
    };
    stages.push({ share: 1, plan });
  }
  if (settings.stacking) {
    const plan = (situation: Situation): Planned[] => {
      const heaviestFirst = [...blend()].sort((a, b) => b[1] - a[1]).map(([name]) => name);
      return stackingStage(situation, heaviestFirst);
    };
    stages.push({ share: 1, plan });
  }
  return stages;
}

function mostRowSeconds({ max_predict_ms }: Settings): number {
  return (max_predict_ms ?? Infinity) / 1000;
}

function coreSecondsOf(context: FitContext): number {
  return context.deadline === Infinity
    ? UNTIMED_CORE_SECONDS
    : secondsLeft(context) * Math.max(1, context.subtasks.slots());
}

function situationOf({ members, foldCount }: Progress, shape: Shape, share: number, context: FitContext): Situation {
  const quick = context.deadline === Infinity ? undefined : members.find(({ name }) => name === QUICK);
  const boostingSeconds = quick ? quick.fitSeconds / foldCount : shape.boostingSeconds;
  return { shape, foldCount, members, boostingSeconds, foldSeconds: (share * coreSecondsOf(context)) / foldCount };
}

/** With no clock to skip members by, those that a stage's budget does not reach are never planned. */
function withinBudget(planned: Planned[], { foldSeconds, members }: Situation): Planned[] {
  let left = 2 * foldSeconds;
  return planned.filter((one, i) => {
    const fits = one.requested || one.seconds <= left || (i === 0 && members.length === 0);
    if (fits) left -= one.seconds;
    return fits;
  });
}

/** Only a network reads images, and it takes the other columns too. One long fit beats several short ones. */
function forImages(problem: TabularProblem, settings: Settings): Settings {
  if (settings.members !== undefined || !problem.train.table.columns.some(isImageColumn)) return settings;
  return { ...settings, members: ['cnn'], folds: settings.folds ?? 1 };
}

async function fitAuto(problem: TabularProblem, settings: Settings, whole: FitContext): Promise<Fitted<EnsembleState>> {
  const reserve = Math.min(
    RESERVE.mostSeconds,
    (whole.testData ? RESERVE.withTestData : RESERVE.share) * secondsLeft(whole),
  );
  const context = { ...whole, deadline: whole.deadline - 1000 * reserve };
  const rows = prepareRows(
    problem,
    addedEntries(settings).some(({ estimator }) => readsSource(estimator)),
  );
  const shape = shapeOf(rows);
  const holdsOut =
    problem.validation || (problem.spec.validationFraction !== undefined && settings.folds === undefined);
  const foldCount = holdsOut ? 1 : Math.min(shape.rows, settings.folds ?? foldCountFor(shape, coreSecondsOf(context)));
  const progress = (context.checkpoints.restored as Progress | undefined) ?? {
    foldCount,
    members: [],
    stage: 0,
    leftOut: [],
  };
  const campaign = new Campaign(rows, progress, context, problem.spec.validationFraction);
  const reporter = new Reporter(
    problem,
    { pipeline: rows.pipeline, notes: rows.notes },
    campaign,
    mostRowSeconds(settings),
    whole,
  );

  let nextOffer = 0;
  campaign.onMember = async () => {
    if (context.checkpoints.due()) await context.checkpoints.save({ ...progress, members: [...progress.members] });
    const start = Date.now();
    if (start < nextOffer || context.deadline === Infinity || shouldStop(context)) return;
    nextOffer = Infinity;
    await context.offer(reporter.interim());
    nextOffer = Date.now() + WORK_PER_OFFER * (Date.now() - start);
  };
  const stages = stagesOf(settings, problem, campaign, shape);
  for (; progress.stage < stages.length; progress.stage++) {
    if (campaign.hasMember() && shouldStop(context)) break;
    const { share, plan } = stages[progress.stage];
    if (!progress.planned) {
      const situation = situationOf(progress, shape, share, context);
      const planned = nameApart(await plan(situation, context), progress);
      progress.planned = context.deadline === Infinity ? withinBudget(planned, situation) : planned;
    }
    await campaign.run({ members: progress.planned, deadline: deadlineAfter(context, share) });
    progress.planned = undefined;
  }
  if (!campaign.hasMember())
    throw campaign.failure ?? new FitserveError('failed-precondition', 'no member could be trained');
  return reporter.final();
}

export const auto: Estimator<TabularProblem, typeof SCHEMA, EnsembleState> = {
  name: AUTO,
  task: 'tabular',
  description: 'Bags many models within the time limit, stacks them when that helps, and averages the best.',
  hyperparameters: SCHEMA,
  inputs: [...TABLE_INPUTS, 'images', 'tensors'],
  format: 1,
  check(problem, settings) {
    for (const { estimator: name, hyperparameters } of requestedEntries(settings)) {
      const estimator = findEstimator('tabular', name);
      estimator.check?.(problem, resolveHyperparameters(estimator.hyperparameters, hyperparameters));
    }
  },
  fit: (problem, settings, context) => fitAuto(problem, forImages(problem, settings), context),
  load: ({ state }, runtime) => Ensemble.load(state, runtime),
};
