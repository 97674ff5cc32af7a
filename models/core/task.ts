import type { Dataset } from '../data/dataset.js';
import type { Table } from '../data/table.js';
import type { JsonObject } from '../support/json.js';
import type { Runtime, WorkContext } from './context.js';
import type { Estimator } from './estimator.js';
import type { HyperparameterSchema } from './hyperparameters.js';
import type { FitSummary, SavedPredictor } from './predictor.js';
import type { Problem, ProblemSpec } from './problem.js';

export interface MetricInfo {
  name: string;
  direction: 'minimize' | 'maximize';
}

export interface EvaluationOptions {
  /** Beyond the task's usual ones. */
  metrics?: string[];
  windows?: number;
  /** Steps between the cutoffs of two windows; the horizon by default. */
  windowStep?: number;
  /** Points before the first window, or points from the end when negative. */
  firstCutoffIndex?: number;
  /** The last time that the first window's context holds. */
  firstCutoffTime?: string;
  minContext?: number;
  maxContext?: number;
  /** `series` averages within each series first, as GluonTS does; `points` pools all points, as fev does. */
  averaging?: string;
  /** Also return a row of metrics for each series. */
  perSeries?: boolean;
  /** The k of recall at k and NDCG. */
  topK?: number;
  /** Also score the rows of each value of this column. */
  by?: string;
  /** Also measure how much each input matters. */
  importance?: boolean;
  /** As in `PredictOptions`. The intervals or label sets are scored too. */
  coverage?: number;
  threshold?: number;
}

export interface EvaluationRequest {
  models: { name: string; predictor: SavedPredictor }[];
  /** Predictions made elsewhere, in the layout that `fitserve predict` writes. */
  predictions: { name: string; table: Table }[];
  data: Dataset;
  /** Overrides the models' own: column names, season, quantiles, horizon weights. */
  problem: ProblemSpec;
  options: EvaluationOptions;
}

export interface ModelScores {
  name: string;
  metrics: Record<string, number>;
  predictSeconds: number;
  perSeries?: Table;
  /** A row for each value of `EvaluationOptions.by`. */
  slices?: Table;
  /** What was predicted beside what happened, by range of the prediction. */
  calibration?: Table;
  featureImportance?: FitSummary['featureImportance'];
  /** Counts of what was left out, a confusion matrix, and the like. */
  details?: JsonObject;
}

export interface Evaluation {
  scores: ModelScores[];
  /** With the defaults filled in: the same request on data with the same fingerprint gives the same scores. */
  problem: ProblemSpec;
  options: EvaluationOptions;
  dataFingerprint: string;
}

export interface TrainingData {
  data: Dataset;
  validationData?: Dataset;
  /** Only checked here, so that a fault in it is not found after the training. */
  testData?: Dataset;
}

/** Turns what a plug-in describes into the task's own estimators and metrics. */
export interface TaskExtensions {
  defineEstimator(definition: never): Estimator;
  addMetric(metric: never, field: string): void;
}

/** A kind of learning. Train, Tune and Evaluate know tasks through this interface alone. */
export interface Task<P extends Problem = Problem> {
  readonly name: string;
  /** Other names that select this task, such as `binary`. */
  readonly kinds: readonly string[];
  /** Whether a request that names no task means this one. */
  impliedBy(spec: ProblemSpec): boolean;
  /** The fields of the problem that it reads and some other task does not. A task that lacks one warns of it. */
  readonly fields?: readonly (keyof ProblemSpec)[];
  /** What it takes in `problem.options`. They reach `prepare` checked, and with their defaults. */
  readonly options?: HyperparameterSchema;
  /** The options of Evaluate that it follows, and that a task without them refuses. */
  readonly evaluationOptions?: readonly (keyof EvaluationOptions)[];
  metrics(): MetricInfo[];
  readonly extensions?: TaskExtensions;
  /** Checks all of the data against the spec and infers what was left out. Bad input fails here. */
  prepare(data: TrainingData, spec: ProblemSpec, context: WorkContext): Promise<P>;
  /** The problem with validation data: the user's own, or some split off from the training data. */
  holdOut(problem: P, seed: number): P;
  /** Scores a predictor on the validation data of a problem from `holdOut`. The problem's metric is among them. */
  score(predictor: SavedPredictor, problem: P, runtime: Runtime): Promise<Record<string, number>>;
  evaluate(request: EvaluationRequest, context: WorkContext): Promise<Evaluation>;
}
