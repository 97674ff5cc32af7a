import { Budget } from '../../core/budget.js';
import { NO_CHECKPOINTS, warn } from '../../core/context.js';
import type { Estimator, FitContext } from '../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { Fitted } from '../../core/predictor.js';
import {
  type FeatureSamples,
  featureEncoder,
  fitPipeline,
  type Pipeline,
  type SourceUse,
} from '../../data/features/pipeline.js';
import type { JsonObject } from '../../support/json.js';
import { costDecision, fitToHeldOut, type TableState, tablePredictor } from './answers.js';
import { lastingPipeline, splitDetails, withOwnCheckpoints } from './arrival.js';
import type { ColumnEncoder, TabularModel } from './definition.js';
import { backgroundOf } from './effects.js';
import type { Goal } from './goal.js';
import { permutationImportance } from './importance.js';
import {
  fitLearner,
  type Learned,
  type LearningData,
  loadLearner,
  needsValidation,
  SHARED_HYPERPARAMETERS,
  withScorer,
} from './learner.js';
import { columnUses } from './monotone.js';
import { tabularSignature } from './predictions.js';
import type { LabelledRows, TabularProblem } from './problem.js';
import { refitData, refitRounds, splitData, type WeighedData } from './refit.js';
import { type DecisionWeights, outcomeOf, reportedMetrics, scoreOutcome, thresholdOf } from './scoring.js';
import { holdoutSplit } from './splits.js';

interface ModelState extends TableState {
  learned: Learned;
}

/** An estimator that an ensemble can run on features that it has already prepared. */
export interface TabularEstimator extends Estimator<TabularProblem, HyperparameterSchema, ModelState> {
  readonly model: TabularModel;
}

export const TABLE_INPUTS = ['numbers', 'categories', 'dates', 'text'] as const;

/** Of the time left, when the fit on all rows is still to come. */
const IMPORTANCE_SHARE = 0.2;

export interface PreparedRows extends WeighedData {
  /** Those that made the features' embeddings. */
  encoders?: ColumnEncoder[];
  pipeline: Pipeline;
  notes: string[];
}

/** Fits the features on a problem's training rows, and encodes its rows. */
export function prepareRows(problem: TabularProblem, keepSource: SourceUse = false): PreparedRows {
  const { pipeline: whole, notes } = fitPipeline(problem.train.table, problem.spec.categorical, keepSource);
  const pipeline = lastingPipeline(whole, problem.arrival);
  const encode = featureEncoder(pipeline, keepSource !== false);
  const samples = ({ table, ...labels }: LabelledRows): FeatureSamples => ({ features: encode(table), ...labels });
  const { goal, metric, train, validation } = problem;
  return {
    goal,
    metric,
    pipeline,
    categorical: problem.spec.categorical,
    columnUses: columnUses(problem.train.table, pipeline, goal),
    notes: [...problem.notes, ...notes],
    train: samples(train),
    validation: validation && samples(validation),
    halfLife: problem.arrival?.halfLife,
  };
}

export function decisionDetails(goal: Goal, decision?: DecisionWeights): JsonObject {
  if (goal.kind === 'binary') return { decision_threshold: thresholdOf(goal, decision) };
  return decision ? { classes: goal.classes, decision_weights: decision } : {};
}

async function fitModel(
  model: TabularModel,
  problem: TabularProblem,
  hyperparameters: Hyperparameters,
  context: FitContext,
): Promise<Fitted<ModelState>> {
  const { goal, spec } = problem;
  if (context.callbacks?.length && (model.resource?.unit ?? 'rounds') === 'rounds') {
    warn(context, `callbacks steer the training of networks, and ${model.name} ignores them`);
  }
  const budget = new Budget(context);
  const rows = prepareRows(problem, model.readsImages && 'images');
  const { pipeline, notes } = rows;
  const signature = tabularSignature(problem, pipeline.inputs);
  const kept = { goal, pipeline, decision: costDecision(problem), background: backgroundOf(rows.train) };
  const offer = (learned: Learned): Promise<void> =>
    context.offer({ signature, state: { ...kept, learned }, summary: { notes } });
  const details: JsonObject = {};
  const describe = (added: JsonObject): void => void Object.assign(details, added);
  const learn = (data: LearningData, settings = hyperparameters): Promise<Learned> =>
    fitLearner(model, settings, data, { ...budget.forFit().narrow(context), offer, describe });

  const needed = needsValidation(model, hyperparameters, goal);
  if (!rows.validation && !needed && model.stopsEarly && spec.validationFraction === undefined) {
    notes.push('learned from every row, so there are no validation scores');
    return { signature, state: { ...kept, learned: await learn(splitData(rows)) }, summary: { notes, details } };
  }
  const refits = !rows.validation && (rows.train.times !== undefined || (!needed && !model.stopsEarly));
  const split = rows.validation ? undefined : holdoutSplit(goal, rows.train, context.seed, spec.validationFraction);
  const data = splitData(rows, split);
  const trial = {
    ...budget.forFirstOfTwoFits().narrow(context),
    offer,
    describe,
    checkpoints: NO_CHECKPOINTS,
    pauseAt: undefined,
  };
  const scored = await (refits ? fitLearner(model, hyperparameters, data, trial) : learn(data));

  const heldOut = data.validation as FeatureSamples;
  const { fitted, ...found } = await withScorer(
    await loadLearner(model, scored, goal, context.runtime),
    async (scorer) => {
      const outputs = await scorer.predict(heldOut.features);
      const fitted = fitToHeldOut(problem, heldOut, outputs);
      const { decision } = fitted;
      const metrics = scoreOutcome(outcomeOf(goal, heldOut, outputs, decision), reportedMetrics(goal, spec));
      const isTrial = problem.heldOut || context.pauseAt !== undefined;
      const limit = budget.share(refits ? IMPORTANCE_SHARE : 1).narrow(context);
      const featureImportance = isTrial
        ? undefined
        : await permutationImportance({ problem, pipeline, scorer, decision, heldOut, notes }, limit);
      return { fitted, metrics, featureImportance };
    },
  );
  const refit = async (): Promise<Learned> => {
    const growth = rows.train.labels.length / data.train.labels.length;
    const { rounds } = details;
    const stopped = typeof rounds === 'number' && model.stopsEarly?.(hyperparameters);
    const settings = { ...hyperparameters, ...(stopped && refitRounds(rounds, growth)) };
    const refitted = await learn(refitData(model, settings, rows, context.seed), settings);
    if (stopped && Number(details.rounds) < rounds / 2) {
      notes.push('there was no time to refit on the newest rows');
      describe({ rounds });
      return scored;
    }
    // Quantiles from a model's errors need those on later rows.
    return scored.offsets ? { ...refitted, offsets: scored.offsets } : refitted;
  };
  const learned = refits && budget.secondsLeft > 0 ? await refit() : scored;
  describe({
    ...splitDetails(problem),
    ...decisionDetails(goal, fitted.decision),
    validation_rows: heldOut.labels.length,
  });
  return { signature, state: { ...kept, ...fitted, learned }, summary: { ...found, notes, details } };
}

/** Turns `fit` and `load` on prepared features into an estimator that can be trained, tuned, bagged and served. */
export function defineTabularModel<const Schema extends HyperparameterSchema, State>(
  definition: TabularModel<Schema, State>,
): TabularEstimator {
  const model = definition as unknown as TabularModel;
  return {
    model,
    name: model.name,
    task: 'tabular',
    description: model.description,
    hyperparameters: { ...model.hyperparameters, ...SHARED_HYPERPARAMETERS },
    inputs: model.readsImages ? [...TABLE_INPUTS, 'images', 'tensors'] : TABLE_INPUTS,
    resource: model.resource,
    joinsAuto: model.joinsAuto,
    format: 2,
    fit: (problem, hyperparameters, context) =>
      fitModel(model, problem, hyperparameters, withOwnCheckpoints(context, problem.arrival)),
    async load({ state }, runtime) {
      const scorer = await loadLearner(model, state.learned, state.goal, runtime);
      return tablePredictor(state, scorer, { keepSource: model.readsImages });
    },
  };
}
