import type { Runtime } from '../../core/context.js';
import type { FitContext, Resource } from '../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { Predictor } from '../../core/predictor.js';
import type { FeatureSamples, Features } from '../../data/features/pipeline.js';
import type { GraphBuilder, Value } from '../../engine/onnx/builder.js';
import type { StoredEncoder } from '../../pretrained/encoders/encoder.js';
import type { JsonObject } from '../../support/json.js';
import type { ExplainRequest, Explanation } from './explain/explanation.js';
import type { Goal } from './goal.js';

/** What a model learns from. A class of the goal may have no row in `train`. */
export interface TrainingSet {
  goal: Goal;
  /** The metric that drives selection. */
  metric: string;
  /** The columns that the user named as categories. */
  categorical?: string[];
  /** By feature: 1 where the score may only rise with it, and -1 where it may only fall. */
  monotone?: Map<number, number>;
  train: FeatureSamples;
  /** Rows to stop early on. Always set when `stopsEarly` says so. */
  validation?: FeatureSamples & {
    /** How bad outputs for these rows are by the problem's metric; lower is better. */
    error(outputs: Float64Array): number;
  };
}

export interface TabularFitContext<State = unknown> extends Omit<FitContext, 'offer'> {
  /** Hands over the best model so far, which is stored if the fit has to be killed at its deadline. */
  offer(state: State): Promise<void>;
  /** Adds to the details of the model's summary. */
  describe(details: JsonObject): void;
}

/** A pretrained encoder on one column of a table. */
export interface ColumnEncoder {
  column: string;
  /** In the catalogue or the store. */
  name: string;
  /** It refers to the shared weights. */
  encoder: StoredEncoder;
  /** Texts are cut to this length. */
  characters?: number;
  /** To embed one row alone, as timed in training. */
  rowSeconds: number;
  /** For each of many rows. */
  batchSeconds: number;
}

export interface Scorer extends Omit<Predictor, 'predict' | 'extras'> {
  /** Row after row: a probability for each class, a value for each quantile level, or one value. */
  predict(features: Features): Float64Array | Promise<Float64Array>;
  /** Shapley values by a method of its own. Without it, or when it gives nothing, they are sampled. */
  explain?(request: ExplainRequest): Explanation | undefined | Promise<Explanation | undefined>;
}

/** All that a model of prepared features has to say about itself. `defineTabularModel` makes an estimator of it. */
export interface TabularModel<Schema extends HyperparameterSchema = HyperparameterSchema, State = unknown> {
  readonly name: string;
  readonly description: string;
  readonly hyperparameters: Schema;
  readonly resource?: Resource;
  /** False keeps it out of `auto` unless a request lists it. */
  readonly joinsAuto?: boolean;
  /** The version of `State`; 1 by default. */
  readonly format?: number;
  /** Without it, a quantile problem comes as regression, and gets the quantiles of the errors on held-out rows. */
  readonly learnsQuantiles?: boolean;
  /** Image columns then give no features, and the model finds them in `Features.source`. */
  readonly readsImages?: boolean;
  /** `auto` then fills `Features.embeddings`. */
  readonly readsEmbeddings?: boolean;
  /**
   * True when the fit needs validation rows, and false when it should have every row and go unscored. A model that
   * leaves this out is scored on held-out rows and then fitted again on all.
   */
  stopsEarly?(hyperparameters: Hyperparameters<Schema>): boolean;
  /** Returns plain data. */
  fit(
    data: TrainingSet,
    hyperparameters: Hyperparameters<Schema>,
    context: TabularFitContext<State>,
  ): State | Promise<State>;
  load(state: State, settings: { goal: Goal; runtime: Runtime; format: number }): Scorer | Promise<Scorer>;
  /** Lets it be exported as ONNX: adds the nodes from features [rows, features] to outputs [rows, outputs], in float64. */
  fragment?(graph: GraphBuilder, state: State, features: Value, goal: Goal): Value;
}
