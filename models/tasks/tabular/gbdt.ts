import type { FeatureSamples } from '../../data/features/pipeline.js';
import { weightedDeviation } from '../../math/weighted.js';
import { type Loss, meanLoss } from '../../training/losses.js';
import { type BoostedTrees, Booster, boostedPredictor } from '../../trees/booster.js';
import { type BoostingCheckpoint, runBoosting } from '../../trees/boosting-loop.js';
import { BOOSTING_HYPERPARAMETERS, boostingSettings, MOST_ROUNDS } from '../../trees/hyperparameters.js';
import { defineTabularModel } from './define.js';
import { type Goal, lossOf, withoutQuantiles } from './goal.js';
import { fitLinearModel, type LinearModel, linearOffsets } from './linear/linear-model.js';

interface BoostedState extends BoostedTrees {
  /** The model whose errors the trees correct. */
  start?: LinearModel;
}

const DEFAULT_ROUNDS = 10_000;
/** In rounds times the learning rate, since a slower learner needs more of them to show a change. */
const DEFAULT_PATIENCE = 3;
const CHECK_EVERY = 0.15;
/** In standard deviations of the label. */
const HUBER_WIDTH = 0.4;

/** Held back, since the trees see its errors on the very rows that it learned from. */
const START_SETTINGS = { l2: 30, knots: 6, loss: 'huber', steps: 25 } as const;

/** It ignores the clock, so that a resumed fit starts from the same model. */
function fitStart(goal: Goal, train: FeatureSamples): LinearModel {
  return fitLinearModel(withoutQuantiles(goal), train, START_SETTINGS, { seed: 0, shouldStop: () => false });
}

function regressionLoss(name: string, metric: string, labels: Float64Array): Loss {
  if (name === 'huber') return { name, width: HUBER_WIDTH * weightedDeviation(labels) || 1 };
  const absolute = name === 'absolute' || (name === 'auto' && metric === 'mae');
  return absolute ? { name: 'quantile', levels: [0.5] } : { name: 'squared' };
}

export const gbdt = defineTabularModel({
  name: 'gbdt',
  description: 'Gradient-boosted trees on histograms, with native categories and missing values.',
  hyperparameters: {
    rounds: {
      type: 'int',
      min: 1,
      max: MOST_ROUNDS,
      description: `Boosting rounds. Unset, it stops early, within ${DEFAULT_ROUNDS}.`,
    },
    patience: {
      type: 'int',
      min: 0,
      max: MOST_ROUNDS,
      description:
        'Stop after this many rounds with no gain on validation rows. Unset, 3 / learning_rate, or never when rounds is set.',
    },
    loss: {
      type: 'choice',
      values: ['auto', 'squared', 'absolute', 'huber'],
      default: 'auto',
      description:
        'For regression; auto is absolute when the metric is mae. Other problems take the logistic, softmax or quantile loss.',
    },
    linear_start: {
      type: 'boolean',
      default: false,
      description: 'Boost from an additive linear model, which suits a label that varies smoothly with many columns.',
    },
    ...BOOSTING_HYPERPARAMETERS,
  },
  resource: { unit: 'rounds', hyperparameter: 'rounds', trialDefault: 400 },
  format: 2,
  learnsQuantiles: true,
  stopsEarly: ({ rounds, patience }) => (patience === undefined ? rounds === undefined : patience > 0),

  async fit({ goal, metric, train, validation }, given, context): Promise<BoostedState> {
    const loss = goal.kind === 'regression' ? regressionLoss(given.loss, metric, train.labels) : lossOf(goal);
    const snapshot = (context.checkpoints.restored as BoostingCheckpoint | undefined)?.snapshot;
    const start = given.linear_start ? fitStart(goal, train) : undefined;
    const started = (rows: FeatureSamples): FeatureSamples => ({
      ...rows,
      offsets: start && linearOffsets(start, rows.features),
    });
    const data = { train: started(train), validation: validation && started(validation), loss };
    const booster = new Booster(data, boostingSettings(given), {
      seed: context.seed,
      snapshot,
      threads: context.runtime.threads,
    });
    const lossOn = (part: 'train' | 'validation', { labels, weights }: typeof train): number =>
      meanLoss(loss, booster.predictions(part), labels, weights);
    const rounds = await runBoosting(
      booster,
      {
        rounds: given.rounds ?? DEFAULT_ROUNDS,
        patience:
          given.patience ?? (given.rounds === undefined ? Math.ceil(DEFAULT_PATIENCE / given.learning_rate) : 0),
        checkEvery: Math.min(10, Math.ceil(CHECK_EVERY / given.learning_rate)),
        validationError: validation && (() => validation.error(booster.predictions('validation'))),
        metrics: () => ({
          loss: lossOn('train', train),
          ...(validation && { validation_loss: lossOn('validation', validation) }),
        }),
        offer: (kept) => context.offer({ ...booster.model(kept), start }),
      },
      context,
    );
    context.describe({ rounds });
    return { ...booster.model(rounds), start };
  },
  load({ start, ...trees }) {
    const predict = boostedPredictor(trees);
    return { predict: (features) => predict(features, start && linearOffsets(start, features)) };
  },
});
