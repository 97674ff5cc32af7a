import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { JsonObject } from '../../support/json.js';
import type { Random } from '../../support/random.js';
import type { StudyDefinition } from '../definition.js';
import type { Ranking } from '../ranking.js';
import type { Point, Space } from '../space.js';
import type { Trial } from '../trial.js';

/** What a searcher may know of a study. It reads a bounded part, so that a long study is no slower than a short one. */
export interface History {
  readonly trials: readonly Trial[];
  readonly running: ReadonlySet<Trial>;
  /** The trials that have a score and are neither running nor failed, best first. */
  readonly ranking: Ranking<Trial>;
  /** Trials in the order in which they first failed, or stopped running with a score. */
  readonly results: readonly Trial[];
  /** From the latest suggestion that had one. */
  readonly memo?: number[];
  hasTried(point: Point): boolean;
}

export interface Suggestion {
  point: Point;
  /** Exact values, when decoding the point could round them. */
  parameters?: JsonObject;
  /** A few numbers to be stored with the study, such as a model's fitted settings. */
  memo?: number[];
}

export interface Searcher {
  /** Undefined when the space is used up. The history may change whenever this waits. */
  suggest(history: History, random: Random): Promise<Suggestion | undefined>;
}

export interface SearcherKind<Schema extends HyperparameterSchema = HyperparameterSchema> {
  readonly name: string;
  readonly options: Schema;
  /** Throws if it cannot handle the space. It must be cheap: a request is checked by calling it. */
  create(options: Hyperparameters<Schema>, space: Space, study: StudyDefinition): Searcher;
}
