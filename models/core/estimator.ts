import type { Dataset } from '../data/dataset.js';
import type { JsonObject } from '../support/json.js';
import type { Runtime, WorkContext } from './context.js';
import type { HyperparameterSchema, Hyperparameters } from './hyperparameters.js';
import type { Fitted, Predictor, SavedPredictor } from './predictor.js';
import type { Problem } from './problem.js';

export type InputKind =
  | 'known-covariates'
  | 'past-covariates'
  | 'static-covariates'
  | 'numbers'
  | 'categories'
  | 'dates'
  | 'text'
  | 'images'
  | 'tensors';

export interface CallbackSpec {
  name: string;
  options?: JsonObject;
}

export interface FitOptions {
  callbacks?: CallbackSpec[];
  /** Scored for the summary, and never learned from. */
  testData?: Dataset;
  /**
   * After this much of the resource, save a checkpoint and return. Schedules still aim at the whole budget, so a
   * fit that resumes from the checkpoint ends where an unpaused one would.
   */
  pauseAt?: number;
}

export interface FitContext extends Omit<WorkContext, 'offer'>, FitOptions {
  /** Hands over the best model so far, which is stored if the fit has to be killed at its deadline. */
  offer(fitted: Fitted): Promise<void>;
}

/** What a scheduler hands out in portions. */
export interface Resource {
  unit: 'steps' | 'epochs' | 'rounds';
  /** The hyperparameter that sets the whole budget. */
  hyperparameter: string;
  /** The whole budget of a trial when the study names none. */
  trialDefault: number;
}

/** A way to turn a task's problem into a predictor. */
export interface Estimator<
  P extends Problem = Problem,
  Schema extends HyperparameterSchema = HyperparameterSchema,
  State = unknown,
> {
  /** kebab-case, and unique within the task. */
  readonly name: string;
  readonly task: string;
  readonly description: string;
  readonly hyperparameters: Schema;
  readonly inputs: readonly InputKind[];
  /** Set by an estimator that learns step by step, and so honours `pauseAt` and resumes from checkpoints. */
  readonly resource?: Resource;
  /** False keeps it out of `auto` unless a request lists it. */
  readonly joinsAuto?: boolean;
  /** The version of `State`. Raise it when the layout changes, and keep `load` able to open the older ones. */
  readonly format: number;
  /** Refuses what it cannot learn from, such as series that are too short, before any training. */
  check?(problem: P, hyperparameters: Hyperparameters<Schema>): void;
  /** The catalogue's models that `fit` may ask its context for. They are downloaded first, with the clock stopped. */
  pretrained?(problem: P, hyperparameters: Hyperparameters<Schema>, secondsLeft: number): string[];
  /** Reports as it goes, returns its best by the deadline, and repeats exactly for one seed and step budget. */
  fit(problem: P, hyperparameters: Hyperparameters<Schema>, context: FitContext): Promise<Fitted<State>>;
  load(saved: SavedPredictor<State>, runtime: Runtime): Promise<Predictor>;
}

/** Opens a kind of model that is imported, not trained. */
export type ModelLoader<State = unknown> = Pick<
  Estimator<Problem, HyperparameterSchema, State>,
  'name' | 'task' | 'format' | 'load'
>;
