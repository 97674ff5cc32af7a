import type { MetricInfo } from '../core/task.js';
import type { Loss, NetworkFunction, NumberArray, Specs, Weights } from '../engine/index.js';
import type { JsonObject } from '../support/json.js';
import type { Random } from '../support/random.js';
import type { Callback, Metrics } from './callbacks/callback.js';
import type { OptimizerSettings } from './optimizers.js';
import type { Schedule } from './schedules.js';

export interface BatchRequest {
  /** Steps done before this one. */
  step: number;
  /** From 0 to 1. */
  progress: number;
  /** Seeded by the job's seed and the step, so a resumed run draws the same. */
  random: Random;
  /** The weights before this step if the job sets `fillReadsWeights`, and otherwise of some steps earlier. */
  weights: Weights;
}

/** Everything that the training loop needs to know of a model. */
export interface TrainingJob {
  /** The tensors of one batch, with fixed shapes. */
  batch: Specs;
  /** Writes one batch. The arrays are reused, and hold an older batch. */
  fill(batch: Record<string, NumberArray>, request: BatchRequest): void | Promise<void>;
  /** Makes the loop run one step at a time, which is slower. */
  fillReadsWeights?: boolean;
  /** Other scalars returned beside `loss` are streamed as metrics. */
  loss: NetworkFunction<Loss>;

  optimizer: OptimizerSettings;
  /** Constant by default. */
  schedule?: Schedule;
  /** Multiplies the learning rate of a weight. */
  rateScale?(name: string): number;
  /** The budget in steps, or in epochs if `stepsPerEpoch` is set. Without one, training ends at the deadline. */
  budget?: number;
  /** Makes epochs the unit of `budget`, `validateEvery`, `pauseAt` and the step events. */
  stepsPerEpoch?: number;
  /** Seconds before the deadline to be done by, for the caller's own last work. */
  reserveSeconds?: number;

  /** Taken instead of fresh weights wherever name and shape fit. */
  initialWeights?: Weights;
  /** Weights that stay as they start. They are constants of the graph, and cost no gradient work. */
  frozen?(name: string): boolean;
  /** Validates and returns a moving average of the weights, whose memory is this share of the steps so far. */
  averaging?: number;

  /** Scores weights on held-out data. It should include the metrics in `wanted`, which callbacks watch. */
  validate?(weights: Weights, wanted: string[]): Promise<Metrics>;
  /** By default each epoch, or twenty times in all. */
  validateEvery?: number;
  /** The metric of `validate` that says which weights are best; `validation_loss`, minimised, by default. */
  monitor?: MetricInfo;
  /** The other metrics that `validate` can give, so that a callback's choice is checked before training. */
  metrics?: MetricInfo[];
  /** Whether to return the best weights that were validated instead of the last. True by default. */
  keepBest?: boolean;
  /** Stops after this many validations in a row that were not the best. */
  patience?: number;
  /**
   * Called once, at this progress or when training ends before it, with the weights that would be returned. Training
   * then goes on under the same schedule with no more validation, so `fill` may turn to the held-out data.
   */
  milestone?: { progress: number; reach(weights: Weights): Promise<void> };

  /** Gets the best weights so far now and then when there is a deadline, to pass on to `FitContext.offer`. */
  offer?(weights: Weights): Promise<void>;
  /** Plain data of the caller's own, which is saved in each checkpoint and written back into this object. */
  memory?: Record<string, unknown>;
  /** The model's own callbacks, which run before those of the request. */
  callbacks?: Callback[];
}

export interface TrainingResult {
  weights: Weights;
  steps: number;
  /** Why training ended: `budget`, `deadline`, `paused`, `cancelled`, or the name of the callback that stopped it. */
  ending: string;
  /** The last training metrics, with the validation metrics of the returned weights where those were validated. */
  metrics: Metrics;
  /** For `FitSummary.details`: the steps, the ending, the device, and what callbacks added, such as the history. */
  details: JsonObject;
}
