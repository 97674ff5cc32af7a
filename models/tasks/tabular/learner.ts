import type { Runtime } from '../../core/context.js';
import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { FeatureSamples } from '../../data/features/pipeline.js';
import { weightedQuantile } from '../../math/weighted.js';
import { FitserveError, quote } from '../../support/errors.js';
import type { Json } from '../../support/json.js';
import type { Scorer, TabularFitContext, TabularModel, TrainingSet } from './definition.js';
import {
  DERIVED_HYPERPARAMETERS,
  type Derived,
  derivedOrigins,
  deriveFeatures,
  fitDerived,
} from './derived/derived.js';
import type { RowBlocks } from './derived/target-statistics.js';
import { mapExplanation } from './explain/explanation.js';
import { type Goal, isClassification, outputWidth, withoutQuantiles } from './goal.js';
import { type ColumnUse, featureDirections, readMonotone } from './monotone.js';
import { checkMeetsOptions } from './options.js';
import { selectionError } from './scoring.js';
import {
  fitTargetTransform,
  restoreTarget,
  TARGET_TRANSFORMS,
  type TargetTransform,
  transformTarget,
} from './target-transform.js';

/** Every model of prepared features takes these too. */
export const SHARED_HYPERPARAMETERS = {
  target_transform: {
    type: 'choice',
    values: TARGET_TRANSFORMS,
    default: 'none',
    description: 'Learn the logarithm or the square root of a numeric target, which suits a skewed one.',
  },
  ...DERIVED_HYPERPARAMETERS,
} as const satisfies HyperparameterSchema;

/** A fitted model, with what was done to its features and its target. */
export interface Learned {
  state: unknown;
  format: number;
  derived?: Derived;
  transform?: TargetTransform;
  /** For quantiles from a regression model: what each level adds to its value. */
  offsets?: number[];
}

export interface LearningData extends Omit<TrainingSet, 'validation'> {
  validation?: FeatureSamples;
  columnUses?: ColumnUse[];
  /** For the rows of `train`, when target statistics must follow groups or time. */
  rowBlocks?: RowBlocks;
}

/** The problem's constraints, and those among `gbdt`'s hyperparameters. */
function monotoneOf(
  model: TabularModel,
  given: Hyperparameters,
  { goal, columnUses = [] }: LearningData,
): Map<number, number> {
  const field = 'hyperparameters.monotone';
  const own = model.name === 'gbdt' ? readMonotone(given.monotone as Json | undefined, field) : [];
  return new Map([
    ...featureDirections(own, goal, columnUses, field),
    ...featureDirections(goal.monotone ?? [], goal, columnUses),
  ]);
}

/** Whether a model has to be given validation rows. */
export function needsValidation(model: TabularModel, hyperparameters: Hyperparameters, goal: Goal): boolean {
  return model.stopsEarly?.(hyperparameters) === true || modelGoal(model, goal) !== goal;
}

function modelGoal(model: TabularModel, goal: Goal): Goal {
  return model.learnsQuantiles ? goal : withoutQuantiles(goal);
}

export async function fitLearner(
  model: TabularModel,
  hyperparameters: Hyperparameters,
  data: LearningData,
  context: TabularFitContext<Learned>,
): Promise<Learned> {
  checkMeetsOptions(model.name, data.goal);
  const monotone = monotoneOf(model, hyperparameters, data);
  const shared = hyperparameters as Hyperparameters<typeof SHARED_HYPERPARAMETERS>;
  const goal = modelGoal(model, data.goal);
  const metric = goal === data.goal ? data.metric : 'rmse';
  // Poisson's and Tweedie's losses learn the logarithm of the mean themselves.
  const losses = [goal.objective, metric, hyperparameters.loss];
  const ownScale = model.name === 'gbdt' && losses.some((name) => /^(poisson|tweedie)/.test(String(name)));
  const transformName = isClassification(goal) || ownScale ? 'none' : (shared.target_transform ?? 'none');
  const transform = transformName === 'none' ? undefined : fitTargetTransform(transformName, data.train.labels);
  const relabel = (rows: FeatureSamples): FeatureSamples =>
    transform ? { ...rows, labels: transformTarget(transform, rows.labels) } : rows;
  const { derived, train } = fitDerived(goal, relabel(data.train), shared, {
    seed: context.seed,
    rowBlocks: data.rowBlocks,
    untouched: [...monotone.keys()],
  });

  let validation: TrainingSet['validation'];
  if (data.validation) {
    const error = selectionError(goal, metric, data.validation);
    validation = {
      ...relabel(data.validation),
      features: deriveFeatures(derived)(data.validation.features),
      error: (outputs) => error(transform ? restoreTarget(transform, outputs) : outputs),
    };
  }
  const learned = (state: unknown): Learned => ({ state, format: model.format ?? 1, derived, transform });
  const offer = async (state: unknown): Promise<void> =>
    goal === data.goal ? context.offer(learned(state)) : undefined;
  const fitted = learned(
    await model.fit({ goal, metric, categorical: data.categorical, monotone, train, validation }, hyperparameters, {
      ...context,
      offer,
    }),
  );
  if (goal === data.goal) return fitted;

  const { features, labels, weights } = validation ?? train;
  const scorer = await model.load(fitted.state, { goal, runtime: context.runtime, format: fitted.format });
  const values = await withScorer(scorer, () => scorer.predict(features));
  const errors = labels.map((label, row) => label - values[row]);
  return { ...fitted, offsets: data.goal.quantiles.map((level) => weightedQuantile(errors, weights, level)) };
}

export async function withScorer<Result>(
  scorer: Scorer,
  use: (scorer: Scorer) => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await use(scorer);
  } finally {
    await scorer.dispose?.();
  }
}

function spreadOver(offsets: number[], values: Float64Array): Float64Array {
  const width = offsets.length;
  return new Float64Array(values.length * width).map((_, at) => values[Math.floor(at / width)] + offsets[at % width]);
}

export async function loadLearner(
  model: TabularModel,
  learned: Learned,
  wholeGoal: Goal,
  runtime: Runtime,
): Promise<Scorer> {
  const { state, format, transform, offsets } = learned;
  if (format > (model.format ?? 1)) {
    throw new FitserveError(
      'failed-precondition',
      `this ${quote(model.name)} model has format ${format}, which is newer than this release`,
    );
  }
  const goal = modelGoal(model, wholeGoal);
  const scorer = await model.load(state, { goal, runtime, format });
  const derive = deriveFeatures(learned.derived);
  const finish = (values: Float64Array): Float64Array => {
    const outputs = offsets ? spreadOver(offsets, values) : values;
    return transform ? restoreTarget(transform, outputs) : outputs;
  };
  return {
    async predict(features) {
      const given = await scorer.predict(derive(features));
      const expected = features.rowCount * outputWidth(goal);
      if (given.length !== expected) {
        throw new FitserveError(
          'internal',
          `model ${quote(model.name)} gave ${given.length} numbers where ${expected} were due`,
        );
      }
      return finish(given instanceof Float64Array ? given : Float64Array.from(given));
    },
    async explain(request) {
      const made = learned.derived ? derivedOrigins(learned.derived) : [];
      if (!scorer.explain || !made) return undefined;
      const added = made.map((features) => [...new Set(features.flatMap((feature) => request.origins[feature]))]);
      const [features, background] = [request.features, request.background].map(derive);
      const found = await scorer.explain({ ...request, features, background, origins: [...request.origins, ...added] });
      return found && (offsets || transform ? mapExplanation(found, finish) : found);
    },
    exportOnnx: scorer.exportOnnx?.bind(scorer),
    weights: scorer.weights?.bind(scorer),
    dispose: async () => scorer.dispose?.(),
  };
}
