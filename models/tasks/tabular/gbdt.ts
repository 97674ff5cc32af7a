import type { Hyperparameters } from '../../core/hyperparameters.js';
import type { FeatureSamples } from '../../data/features/pipeline.js';
import { weightedDeviation } from '../../math/weighted.js';
import { invalidInput, quote } from '../../support/errors.js';
import { type Loss, meanLoss } from '../../training/losses.js';
import { type BoostedTrees, Booster, boostedPredictor } from '../../trees/booster.js';
import { type BoostingCheckpoint, runBoosting } from '../../trees/boosting-loop.js';
import { BOOSTING_HYPERPARAMETERS, boostingSettings, MOST_ROUNDS } from '../../trees/hyperparameters.js';
import { defineTabularModel } from './define.js';
import type { TrainingSet } from './definition.js';
import { withConstant } from './derived/derived.js';
import { explainBoosted } from './explain/trees.js';
import { type Goal, lossOf, withoutQuantiles } from './goal.js';
import { fitLinearModel, type LinearModel, linearOffsets } from './linear/linear-model.js';
import { MONOTONE } from './monotone.js';
import { TWEEDIE_POWER } from './options.js';

export interface BoostedState extends BoostedTrees {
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

const LOSS_HYPERPARAMETERS = {
  loss: {
    type: 'choice',
    values: ['auto', 'squared', 'absolute', 'huber', 'poisson', 'tweedie', 'quantile'],
    default: 'auto',
    description:
      "For regression; auto is the problem's objective, or follows a metric of mae or a deviance. Other problems take the logistic, softmax or quantile loss.",
  },
  tweedie_power: {
    ...TWEEDIE_POWER,
    default: undefined,
    description: `${TWEEDIE_POWER.description} Unset, the problem's, or 1.5.`,
  },
  quantile_level: {
    type: 'float',
    min: 0.001,
    max: 0.999,
    default: 0.5,
    description: 'With the quantile loss, the share of labels that should fall under the prediction.',
  },
} as const;

const LOSS_OF_METRIC = new Map(
  Object.entries({ mae: 'absolute', poisson_deviance: 'poisson', tweedie_deviance: 'tweedie' }),
);

function chooseLoss({ goal, metric, train }: TrainingSet, given: Hyperparameters<typeof LOSS_HYPERPARAMETERS>): Loss {
  if (goal.kind !== 'regression') {
    if (given.loss === goal.kind || !['poisson', 'tweedie', 'quantile'].includes(given.loss)) return lossOf(goal);
    const problem = `${given.loss} needs a regression problem, and this is ${goal.kind}`;
    throw invalidInput('hyperparameters.loss', `${problem}; set the task to regression`);
  }
  const name = given.loss === 'auto' ? (goal.objective ?? LOSS_OF_METRIC.get(metric)) : given.loss;
  if (name === 'poisson' || name === 'tweedie') {
    const negative = train.labels.find((label) => label < 0);
    if (negative !== undefined) {
      const problem = `the ${name} loss needs a target from 0 up, and one is ${negative}`;
      throw invalidInput(
        `column ${quote(goal.target.name)}`,
        `${problem}; leave out such rows, or use the squared loss`,
      );
    }
    const power = given.tweedie_power ?? goal.tweediePower ?? TWEEDIE_POWER.default;
    return { name: 'tweedie', power: name === 'poisson' ? 1 : power };
  }
  if (name === 'huber') return { name, width: HUBER_WIDTH * weightedDeviation(train.labels) || 1 };
  if (name === 'quantile') return { name, levels: [given.quantile_level] };
  return name === 'absolute' ? { name: 'quantile', levels: [0.5] } : { name: 'squared' };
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
    ...LOSS_HYPERPARAMETERS,
    monotone: MONOTONE,
    shared_trees: {
      type: 'boolean',
      default: false,
      description: 'With over two classes, grow one tree a round for all of them, in place of one for each.',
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

  async fit(set, given, context): Promise<BoostedState> {
    const { goal, train, validation, monotone } = set;
    const loss = chooseLoss(set, given);
    const snapshot = (context.checkpoints.restored as BoostingCheckpoint | undefined)?.snapshot;
    // A linear model of the label is no start for its logarithm, and must not bend a constrained feature.
    const startsLinear = given.linear_start && loss.name !== 'tweedie';
    const start = startsLinear ? fitStart(goal, withConstant(train, [...(monotone?.keys() ?? [])])) : undefined;
    const started = (rows: FeatureSamples): FeatureSamples => ({
      ...rows,
      offsets: start && linearOffsets(start, rows.features),
    });
    const data = { train: started(train), validation: validation && started(validation), loss };
    const settings = {
      ...boostingSettings(given),
      sharedTrees: given.shared_trees,
      monotone: monotone?.size ? Int8Array.from(train.features.columns, (_, i) => monotone.get(i) ?? 0) : undefined,
    };
    const booster = new Booster(data, settings, {
      seed: context.seed,
      snapshot,
      threads: context.runtime.threads,
    });
    const lossOn = (part: 'train' | 'validation', { labels, weights }: typeof train): number =>
      meanLoss(loss, booster.predictions(part), labels, weights);
    // A shared tree does less for each class than its own would.
    const slowness = given.shared_trees ? Math.sqrt(booster.link.base.length) : 1;
    const rounds = await runBoosting(
      booster,
      {
        rounds: given.rounds ?? DEFAULT_ROUNDS,
        patience:
          given.patience ?? (given.rounds === undefined ? Math.ceil(DEFAULT_PATIENCE / given.learning_rate) : 0),
        checkEvery: Math.min(10, Math.ceil((CHECK_EVERY * slowness) / given.learning_rate)),
        validationError:
          validation &&
          // The problem's metric would stop a quantile on its way out from the middle.
          (() =>
            given.loss === 'quantile'
              ? lossOn('validation', validation)
              : validation.error(booster.predictions('validation'))),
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
    return {
      predict: (features) => predict(features, start && linearOffsets(start, features)),
      explain: explainBoosted(trees, start && ((features) => linearOffsets(start, features))),
    };
  },
});
