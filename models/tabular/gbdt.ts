import { type BoostedTrees, Booster, boostedPredictor } from '../trees/booster.js';
import { type BoostingCheckpoint, runBoosting } from '../trees/boosting-loop.js';
import { BOOSTING_HYPERPARAMETERS, boostingSettings, MOST_ROUNDS } from '../trees/hyperparameters.js';
import { type Loss, meanLoss } from '../trees/losses.js';
import { weightedDeviation } from '../trees/weighted.js';
import { defineTabularModel } from './define.js';
import { lossOf } from './goal.js';

const DEFAULT_ROUNDS = 10_000;
/** In rounds times the learning rate, since a slower learner needs more of them to show a change. */
const DEFAULT_PATIENCE = 3;
const CHECK_EVERY = 0.15;
/** In standard deviations of the label. */
const HUBER_WIDTH = 0.4;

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
    ...BOOSTING_HYPERPARAMETERS,
  },
  resource: { unit: 'rounds', hyperparameter: 'rounds', trialDefault: 400 },
  learnsQuantiles: true,
  stopsEarly: ({ rounds, patience }) => (patience === undefined ? rounds === undefined : patience > 0),

  async fit({ goal, metric, train, validation }, given, context): Promise<BoostedTrees> {
    const loss = goal.kind === 'regression' ? regressionLoss(given.loss, metric, train.labels) : lossOf(goal);
    const snapshot = (context.checkpoints.restored as BoostingCheckpoint | undefined)?.snapshot;
    const booster = new Booster({ train, validation, loss }, boostingSettings(given), { seed: context.seed, snapshot });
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
        offer: (kept) => context.offer(booster.model(kept)),
      },
      context,
    );
    context.describe({ rounds });
    return booster.model(rounds);
  },
  load: (state) => ({ predict: boostedPredictor(state) }),
});
