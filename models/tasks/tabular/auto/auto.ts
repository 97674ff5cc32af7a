import { AUTO } from '../../../automl/members.js';
import { Budget } from '../../../core/budget.js';
import { warn } from '../../../core/context.js';
import type { Estimator, FitContext } from '../../../core/estimator.js';
import { resolveHyperparameters } from '../../../core/hyperparameters.js';
import type { Fitted } from '../../../core/predictor.js';
import { findEstimator } from '../../../core/registry.js';
import { isImageColumn } from '../../../data/images/index.js';
import { FitserveError } from '../../../support/errors.js';
import { withOwnCheckpoints } from '../arrival.js';
import { prepareRows, TABLE_INPUTS } from '../define.js';
import { withEmbeddings } from '../embeddings/embed-table.js';
import { prepareMedia, wantedEncoders } from '../embeddings/media.js';
import type { TabularProblem } from '../problem.js';
import { FORWARD_FOLDS } from '../splits.js';
import { Campaign, newProgress, type Progress } from './campaign.js';
import { Costs, foldCountFor } from './costs.js';
import { Ensemble, type EnsembleState } from './ensemble.js';
import { readsSource } from './member-model.js';
import { fitPilot, PILOT, type Pilot } from './pilot.js';
import { Reporter } from './report.js';
import { coreSecondsOf, runStages } from './schedule.js';
import { addedEntries, mostRowSeconds, requestedEntries, SCHEMA, type Settings } from './settings.js';
import { shapeOf } from './shape.js';

/** Kept for the last blend, the importances and the test scores. */
const RESERVE = { share: 0.04, withTestData: 0.1, mostSeconds: 30 };

/** With no encoder, a network reads the images, and the other columns too. One long fit beats several short ones. */
function forImages(problem: TabularProblem, settings: Settings): Settings {
  if (settings.members !== undefined || !problem.train.table.columns.some(isImageColumn)) return settings;
  return { ...settings, members: ['cnn'], folds: settings.folds ?? 1 };
}

function fallBackOn({ reporter }: Pilot, context: FitContext): Promise<Fitted<EnsembleState>> {
  warn(context, `no member finished in time, so ${PILOT} answers: a few trees on a sample. Allow more time`);
  return reporter.final();
}

async function fitAuto(problem: TabularProblem, given: Settings, context: FitContext): Promise<Fitted<EnsembleState>> {
  const whole = new Budget(context);
  const reserveShare = context.testData ? RESERVE.withTestData : RESERVE.share;
  const reserveSeconds = Math.min(RESERVE.mostSeconds, reserveShare * whole.seconds);
  const restored = context.checkpoints.restored as Progress | undefined;
  const pilot = whole.limited && !restored ? await fitPilot(problem, context) : undefined;
  if (pilot) await context.offer(pilot.reporter.interim());
  if (pilot && whole.over) return fallBackOn(pilot, context);

  const media = restored ? restored.media : await prepareMedia(problem, given, requestedEntries(given), context);
  const settings = media ? { ...given, ...media.settings } : forImages(problem, given);
  const keepSource = addedEntries(settings).some(({ estimator }) => readsSource(estimator));
  const rows = withEmbeddings(prepareRows(problem, keepSource), media?.embedded ?? []);
  const shape = shapeOf(rows);
  const secondsPerUnit = pilot?.secondsPerUnit ?? restored?.secondsPerUnit;
  const costs = new Costs(shape, secondsPerUnit);
  const { validationFraction } = problem.spec;
  const holdsOut = problem.validation || (validationFraction !== undefined && settings.folds === undefined);
  const affordable = foldCountFor(shape, costs, coreSecondsOf(whole.reserve(reserveSeconds), context));
  const folds = settings.folds ?? (rows.train.times ? Math.min(affordable, FORWARD_FOLDS) : affordable);
  const progress = restored ?? { ...newProgress(holdsOut ? 1 : Math.min(shape.rows, folds)), secondsPerUnit };
  progress.media = media;
  if (rows.encoders && !restored) await context.checkpoints.save(progress);
  const campaign = new Campaign(rows, progress, context, { validationFraction, reserveSeconds });
  const reporter = new Reporter(problem, rows, campaign, mostRowSeconds(settings), context);
  campaign.interim = () => reporter.interim();

  await runStages({ problem, settings, shape, costs }, campaign, context);
  if (campaign.hasMember()) return reporter.final();
  if (pilot && campaign.outOfTime) return fallBackOn(pilot, context);
  const late = new FitserveError('deadline-exceeded', 'time_limit_seconds: no member finished in time; allow more');
  throw campaign.failure ?? late;
}

export const auto: Estimator<TabularProblem, typeof SCHEMA, EnsembleState> = {
  name: AUTO,
  task: 'tabular',
  description: 'Bags many models within the time limit, stacks them when that helps, and averages the best.',
  hyperparameters: SCHEMA,
  inputs: [...TABLE_INPUTS, 'images', 'tensors'],
  format: 2,
  check(problem, settings) {
    for (const { estimator: name, hyperparameters } of requestedEntries(settings)) {
      const estimator = findEstimator('tabular', name);
      estimator.check?.(problem, resolveHyperparameters(estimator.hyperparameters, hyperparameters));
    }
  },
  pretrained: (problem, settings, seconds) => wantedEncoders(problem, settings, requestedEntries(settings), seconds),
  fit: (problem, settings, context) => fitAuto(problem, settings, withOwnCheckpoints(context, problem.arrival)),
  load: ({ state }, runtime) => Ensemble.load(state, runtime),
};
