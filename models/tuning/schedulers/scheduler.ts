import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { Random } from '../../support/random.js';
import type { StudyDefinition } from '../definition.js';
import type { Inheritance } from '../journal.js';
import type { Point, Space } from '../space.js';
import type { Trial, TrialState } from '../trial.js';

export type Verdict = 'continue' | 'pause' | 'stop';

/** What to do for a free worker. The trials in `stop` are paused ones that have lost their chance. */
export type Plan =
  | { kind: 'start'; bracket: number; point?: Point; inherits?: Inheritance; stop?: Trial[] }
  | { kind: 'resume'; trial: Trial }
  | { kind: 'stop'; stop: Trial[] };

/**
 * Shares the resource among trials. Its state may change only in `started`, `reached` and `moved`, which are called
 * again in the same order when a study is restored.
 */
export interface Scheduler {
  /** Whether trials get paused, and so need checkpoints. */
  readonly pauses: boolean;
  /** The resource at which the trial is next judged; Infinity if it never is. */
  nextRung(trial: Trial): number;
  /** Called when a trial arrives at its next rung, before the arrival is recorded. */
  judge(trial: Trial, loss: number): Verdict;
  /** A loss above which the trial would be stopped for good at its next rung, as things stand. */
  cutoff?(trial: Trial): number;
  /** Undefined when there is nothing to do just now. */
  plan(mayStart: boolean, random: Random): Plan | undefined;
  started?(trial: Trial): void;
  reached?(trial: Trial): void;
  moved?(trial: Trial, before: TrialState): void;
}

export interface SchedulerKind<Schema extends HyperparameterSchema = HyperparameterSchema> {
  readonly name: string;
  readonly options: Schema;
  /** Throws if it cannot run this study. */
  create(options: Hyperparameters<Schema>, study: StudyDefinition, space: Space): Scheduler;
}

export const SCHEDULER_OPTIONS_FIELD = 'search.scheduler_options';
