import type { Dataset } from '../data/dataset.js';
import type { ColumnSchema, Conventions, Table } from '../data/table.js';
import type { NamedTensor, TensorSchema } from '../data/tensor.js';
import type { JsonObject } from '../support/json.js';
import type { Runtime } from './context.js';
import type { ProblemSpec } from './problem.js';

export type ModelInput = Dataset | { kind: 'tensors'; tensors: NamedTensor[] };

export interface PredictOptions {
  quantiles?: number[];
  /** Sample paths to return for each series. */
  samples?: number;
  /** Fewer steps than the model was trained for. */
  horizon?: number;
  /** Forecast what follows this time for every series, or with `last`, what follows the input's last value. */
  origin?: string;
  seed?: number;
  /** Which outputs to return; the signature lists them. */
  outputs?: string[];
  /** Answer with this member of an ensemble alone. */
  member?: string;
  /** Rank these for each row, and return the best `topK`. */
  candidates?: Table;
  topK?: number;
  /** Add `base` and each input's effect. */
  explain?: boolean;
  /** Add an interval, or a set of labels, that holds the truth with this probability. */
  coverage?: number;
  /** By class, what it costs to get one of its rows wrong. */
  costs?: Record<string, number>;
  /** Choose the positive class where its probability is above this. */
  threshold?: number;
}

/** Options that change an answer's meaning, and so are refused by a predictor that would ignore them. */
export const PREDICT_EXTRAS = ['explain', 'coverage', 'costs', 'threshold'] as const;

export interface Forecast {
  id: string;
  /** Set when the model has several targets. */
  target?: string;
  /** A time for each step: ISO 8601, or a step number for a series with no calendar. */
  times: string[];
  mean: Float64Array;
  quantiles: { level: number; values: Float64Array }[];
  samples: Float64Array[];
  /** The estimator that answered, which for a short series may be a fall-back. */
  answeredBy: string;
  /** Set when it is a fall-back. */
  fellBack?: boolean;
}

export type Prediction = (
  | { kind: 'forecasts'; forecasts: Forecast[] }
  | { kind: 'table'; table: Table }
  | { kind: 'tensors'; tensors: NamedTensor[] }
) & { warnings?: string[] };

/** How a model is called. The server asks this, and guesses nothing from a task or an estimator's name. */
export interface CallingConvention {
  /** Series may come as a table too, whose rows then belong together. */
  takes: 'rows' | 'series' | 'tensors';
  /** The answer for a row or a series does not depend on the others, so several requests may share a run. */
  independentRows: boolean;
  /** The inputs' values, as against their shapes, can neither make a run long nor crash it. */
  steadyCost: boolean;
  /** The only engine that can run it, if there is such. */
  engine?: Runtime['engine'];
}

/** What a model takes and gives. `callingConvention` fills in what it leaves out. */
export interface Signature extends Partial<CallingConvention> {
  /** The problem as it was understood, with everything that was inferred filled in. */
  problem: ProblemSpec;
  /** The columns it reads, with their types in training. */
  inputs: ColumnSchema[];
  /** The columns it can return. */
  outputs: ColumnSchema[];
  /** The label columns that Evaluate needs beside the inputs. */
  labels?: ColumnSchema[];
  /** How its training file was read. Imported models, and those of release 0.1, have none. */
  conventions?: Conventions;
  /** For a model that takes tensors. */
  tensors?: { inputs: TensorSchema[]; outputs: TensorSchema[] };
}

export interface LeaderboardEntry {
  name: string;
  /** The problem's metric, on validation data. */
  score: number;
  fitSeconds: number;
  predictSeconds: number;
  /** Its share of the ensemble. */
  weight: number;
  /** Extra metrics; those on test data start with `test_`. */
  metrics?: Record<string, number>;
}

/** What training found out, for people to read. */
export interface FitSummary {
  /** On validation data. */
  metrics?: Record<string, number>;
  leaderboard?: LeaderboardEntry[];
  featureImportance?: { name: string; importance: number; standardError?: number }[];
  notes?: string[];
  details?: JsonObject;
}

/** What `Estimator.fit` learns. `state` is plain data: JSON values and typed arrays, with ONNX graphs as bytes. */
export interface Fitted<State = unknown> {
  signature: Signature;
  state: State;
  summary?: FitSummary;
}

/** An immutable predictor in the form that is stored, exported, and nested in ensembles. */
export interface SavedPredictor<State = unknown> extends Fitted<State> {
  task: string;
  estimator: string;
  /** The estimator's `format` when this was saved. */
  format: number;
  hyperparameters: JsonObject;
}

/** A loaded predictor. The answer for a row or a series depends on no other in the call, unless its signature says so. */
export interface Predictor {
  predict(input: ModelInput, options: PredictOptions): Promise<Prediction>;
  /** Those of `PREDICT_EXTRAS` that it follows. */
  readonly extras?: readonly (typeof PREDICT_EXTRAS)[number][];
  /** The network as an ONNX file that runs anywhere. */
  exportOnnx?(): Uint8Array;
  weights?(): NamedTensor[];
  /** Frees native memory. */
  dispose?(): Promise<void>;
}
