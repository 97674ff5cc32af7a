import type { FitContext } from '../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { MetricInfo } from '../../core/task.js';
import type { Weights } from '../../engine/index.js';
import type { JsonObject } from '../../support/json.js';

export type TrainingContext = Omit<FitContext, 'offer'>;

export type Metrics = Record<string, number>;

/** Weights that could be the result, with their validation metrics if they have any. */
export interface Candidate {
  weights: Weights;
  metrics?: Metrics;
}

/** What a callback sees of a training run, and can do to it. Weights are never changed in place, so keep any. */
export interface Training {
  readonly context: TrainingContext;
  /** Optimiser steps done. */
  readonly step: number;
  readonly progress: number;
  /** The weights that the optimiser is working on. */
  readonly weights: Weights;
  /** The rate of the latest step. */
  readonly learningRate: number;
  /** Multiplies the schedule's learning rate. */
  rateFactor: number;
  /** Ends up in the model's summary. */
  readonly details: JsonObject;
  /** Replaces the weights that fit by name and shape, and returns their names. */
  setWeights(weights: Weights): string[];
  /** Makes every evaluation include a metric, by default the model's own. Call it in `onStart`. */
  watch(name?: string, direction?: MetricInfo['direction']): MetricInfo;
  /** Ends training. `reason` becomes the result's `ending`. */
  stop(reason: string): void;
}

/** Hooks into the training loop. Each is optional, and may return a promise. */
export interface Callback {
  /** Plain data, saved in each checkpoint and written back before `onStart`. */
  memory?: Record<string, unknown>;
  /** `afterSteps` is called at each multiple of this many steps. Without it, after each run of a few steps. */
  every?: number;
  onStart?(training: Training, resumed: boolean): void | Promise<void>;
  /** `metrics` are the means over the latest run of steps. */
  afterSteps?(training: Training, metrics: Metrics): void | Promise<void>;
  /** After each epoch or validation: the mean training metrics since the last, and the validation metrics if any. */
  afterEvaluation?(training: Training, metrics: Metrics, evaluated: Weights): void | Promise<void>;
  /** Swaps the weights that are about to be evaluated, as an average of iterates does. */
  present?(weights: Weights, training: Training): Weights;
  /** Swaps the weights that are about to be returned or offered. It may be called many times. */
  choose?(candidate: Candidate): Candidate;
  onEnd?(training: Training): void | Promise<void>;
}

/** A callback that a request can name. */
export interface CallbackDefinition<Schema extends HyperparameterSchema = HyperparameterSchema> {
  /** kebab-case. */
  name: string;
  description: string;
  options: Schema;
  /** Called once for each training run. */
  create(options: Hyperparameters<Schema>): Callback;
}

export function defineCallback<const Schema extends HyperparameterSchema>(
  definition: CallbackDefinition<Schema>,
): CallbackDefinition {
  return definition as unknown as CallbackDefinition;
}

/** A metric's value turned so that lower is better. A value that is missing or not finite is the worst. */
export function costOf(metrics: Metrics, { name, direction }: MetricInfo): number {
  const value = metrics[name];
  if (!Number.isFinite(value)) return Infinity;
  return direction === 'maximize' ? -value : value;
}

export const WATCH_OPTIONS = {
  metric: { type: 'string', description: "The metric to watch. By default the model's validation metric, or `loss`." },
  direction: {
    type: 'choice',
    values: ['minimize', 'maximize'],
    description: "Which way is better. By default the metric's own.",
  },
} as const;
