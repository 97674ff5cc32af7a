import { Budget } from '../../../core/budget.js';
import { shouldStop } from '../../../core/context.js';
import type { Hyperparameters } from '../../../core/hyperparameters.js';
import { weightedMean } from '../../../math/weighted.js';
import { invalidInput } from '../../../support/errors.js';
import { deriveSeed, Random } from '../../../support/random.js';
import { type Loss, meanLoss } from '../../../training/losses.js';
import { type BoostedTrees, Booster, type BoostingSettings, boostedPredictor } from '../../../trees/booster.js';
import { type BoostingCheckpoint, runBoosting } from '../../../trees/boosting-loop.js';
import { BOOSTING_HYPERPARAMETERS, boostingSettings, MOST_ROUNDS } from '../../../trees/hyperparameters.js';
import { backtest } from '../forecaster/backtest.js';
import { defineForecaster } from '../forecaster/define.js';
import type { ForecastFit, ForecastFitContext } from '../forecaster/definition.js';
import type { ForecastProblem } from '../problem.js';
import { applyLinearStage, fitLinearStage } from './linear-stage.js';
import { fitSpread, loadTreeForecaster, type TreeForecaster } from './model.js';
import { buildRows, drawCuts, type StepRows, validationCuts } from './rows.js';

const DEFAULT_ROUNDS = 2_000;
const DEFAULT_ROWS = 100_000;
const ROWS_A_SECOND = 8_000;
const FEWEST_ROWS = 4_000;
const MOST_ROWS = 500_000;
const VALIDATION_ROWS = 10_000;
const FEWEST_VALIDATION_ROWS = 200;
/** In rounds times the learning rate. */
const PATIENCE = 8;
/** The share of the time before the backtest, and the share of the rows and rounds that catching up takes after it. */
const FIRST_SHARE = 0.65;
const CATCH_UP_SHARE = 0.25;
/** As a share of the mean error, so that the loss is close to the absolute one. */
const HUBER_WIDTH = 0.4;

const shared = BOOSTING_HYPERPARAMETERS;
const HYPERPARAMETERS = {
  rounds: {
    type: 'int',
    min: 1,
    max: MOST_ROUNDS,
    description: `Boosting rounds. Unset, it stops early, within ${DEFAULT_ROUNDS}.`,
  },
  max_rows: {
    type: 'int',
    min: 100,
    max: 2_000_000,
    description: `The most forecast steps to learn from. Unset, ${ROWS_A_SECOND} for each second of the time limit, or ${DEFAULT_ROWS} with no limit.`,
  },
  ...shared,
  learning_rate: { ...shared.learning_rate, default: 0.1 },
  leaves: { ...shared.leaves, default: 48 },
  max_depth: { ...shared.max_depth, default: 9 },
  min_leaf_rows: { ...shared.min_leaf_rows, default: 50 },
  l2: { ...shared.l2, default: 10 },
  column_fraction: { ...shared.column_fraction, default: 0.3 },
  bins: { ...shared.bins, default: 127 },
} as const;

type Given = Hyperparameters<typeof HYPERPARAMETERS>;
/** The number of rows may have come from the clock, and a resumed fit needs the same ones. */
type Checkpoint = BoostingCheckpoint & { rowCount: number };

function rowBudget(given: Given, context: ForecastFitContext<TreeForecaster>): number {
  const seconds = new Budget(context).secondsLeft;
  if (given.rounds !== undefined && seconds * ROWS_A_SECOND > DEFAULT_ROWS) return DEFAULT_ROWS;
  return seconds === Infinity
    ? DEFAULT_ROWS
    : Math.max(FEWEST_ROWS, Math.min(MOST_ROWS, Math.round(seconds * ROWS_A_SECOND)));
}

/** Further trees, on windows that reach into what was held out for the backtest. */
function catchUp(
  state: TreeForecaster,
  problem: ForecastProblem,
  plan: { rowCount: number; loss: Loss; settings: BoostingSettings },
  context: ForecastFitContext<TreeForecaster>,
): BoostedTrees[] {
  const { latest, series, horizon } = problem;
  if (!latest || shouldStop(context)) return [];
  const [first] = state.corrections;
  const seed = deriveSeed(context.seed, 'latest');
  const reach = latest.map(({ values }, i) => 4 * Math.max(horizon, values.length - series[i].values.length));
  const cuts = drawCuts(latest, problem, CATCH_UP_SHARE * plan.rowCount, new Random(seed), reach);
  const train = applyLinearStage(state.linear, buildRows(cuts, problem, true));
  if (train.labels.length === 0) return [];
  for (const [row, move] of boostedPredictor(first)(train.features).entries()) train.labels[row] -= move;
  const booster = new Booster(
    { train, loss: plan.loss },
    { ...plan.settings, learningRate: plan.settings.learningRate / 2 },
    { seed },
  );
  while (booster.rounds < CATCH_UP_SHARE * first.trees.roots.length && !shouldStop(context)) booster.addRound();
  return [booster.model()];
}

function trainingRows(problem: ForecastProblem, rowCount: number, seed: number): StepRows {
  const random = new Random(deriveSeed(seed, 'cuts'));
  const rows = buildRows(drawCuts(problem.series, problem, rowCount, random), problem, true);
  if (rows.labels.length > 0) return rows;
  throw invalidInput('data', 'gbdt needs a series with at least two observed values');
}

async function fitTrees(
  problem: ForecastProblem,
  given: Given,
  context: ForecastFitContext<TreeForecaster>,
): Promise<ForecastFit<TreeForecaster>> {
  const { deadline } = new Budget(context).share(FIRST_SHARE);
  const restored = context.checkpoints.restored as Checkpoint | undefined;
  const rowCount = restored?.rowCount ?? given.max_rows ?? rowBudget(given, context);
  const train = trainingRows(problem, rowCount, context.seed);
  const linear = fitLinearStage(train, problem.horizon);
  applyLinearStage(linear, train);
  const cuts = problem.validation ? validationCuts(problem.validation, problem.horizon, VALIDATION_ROWS) : [];
  const heldOut = applyLinearStage(linear, buildRows(cuts, problem, true));
  const validation = heldOut.labels.length > 0 ? heldOut : undefined;

  const loss: Loss = {
    name: 'huber',
    width: HUBER_WIDTH * weightedMean(train.labels.map(Math.abs), train.weights) || 1,
  };
  const settings = boostingSettings(given);
  const booster = new Booster({ train, validation, loss }, settings, {
    seed: context.seed,
    snapshot: restored?.snapshot,
    threads: context.runtime.threads,
  });
  const validationLoss = (): number =>
    meanLoss(loss, booster.predictions('validation'), heldOut.labels, heldOut.weights);
  const stateAt = (rounds: number): TreeForecaster => {
    return {
      linear,
      corrections: [booster.model(rounds)],
      spread: fitSpread(train, booster.predictions('train'), context.seed),
    };
  };
  const save = (state: unknown): Promise<void> =>
    context.checkpoints.save({ ...(state as BoostingCheckpoint), rowCount });
  const judged = heldOut.labels.length >= FEWEST_VALIDATION_ROWS;
  const rounds = await runBoosting(
    booster,
    {
      rounds:
        given.rounds ?? (judged ? DEFAULT_ROUNDS : Math.min(DEFAULT_ROUNDS, Math.ceil(PATIENCE / given.learning_rate))),
      patience: given.rounds === undefined && judged ? Math.ceil(PATIENCE / given.learning_rate) : 0,
      checkEvery: 5,
      validationError: validation && validationLoss,
      metrics: () => ({
        loss: meanLoss(loss, booster.predictions('train'), train.labels, train.weights),
        ...(validation && { validation_loss: validationLoss() }),
      }),
      offer: (kept) => context.offer({ state: stateAt(kept) }),
    },
    { ...context, deadline, checkpoints: { restored, due: () => context.checkpoints.due(), save } },
  );
  const state = stateAt(rounds);
  const taken = await backtest(loadTreeForecaster(state, problem), problem);
  const paused = booster.rounds >= (context.pauseAt ?? Infinity);
  if (!paused)
    state.corrections.push(...catchUp(state, problem, { rowCount: train.labels.length, loss, settings }, context));
  return { state, backtest: taken, summary: { details: { rounds, rows: train.labels.length } } };
}

export const gbdtForecaster = defineForecaster({
  name: 'gbdt',
  description: 'Boosted trees on lags, the calendar and covariates, over a linear model of the same lags.',
  hyperparameters: HYPERPARAMETERS,
  inputs: ['known-covariates', 'past-covariates', 'static-covariates'],
  resource: { unit: 'rounds', hyperparameter: 'rounds', trialDefault: 200 },
  format: 2,
  learning: 'continued',
  calibrate: true,
  fit: fitTrees,
  load: (state, { goal }) => loadTreeForecaster(state, goal),
});
