import type { SeriesLayout } from '../data/series.js';
import type { Cell, Conventions } from '../data/table.js';
import { invalidInput, quote } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';

/** What the user wants learned, before it is checked against the data. */
export interface ProblemSpec extends SeriesLayout {
  /** A task, or one of its kinds, such as `binary`. Inferred when absent. */
  task?: string;
  /** The metric that drives selection. */
  metric?: string;
  /** Reported beside it. */
  extraMetrics?: string[];
  quantiles?: number[];
  /** The share of rows to hold out when no validation data is given. */
  validationFraction?: number;
  /** Settings that the task itself declares, in `Task.options`. */
  options?: JsonObject;

  horizon?: number;
  seasonLength?: number;
  horizonWeights?: number[];

  /** The positive class, or the label that means a match. */
  positiveLabel?: Cell;
  weightColumn?: string;
  /** By class, what it costs to get one of its rows wrong. */
  costs?: Record<string, number>;
  /** Rows that share its value stay on one side of every split. */
  groupColumn?: string;
  /** Puts the rows in time order, so that models are validated on later ones. */
  orderColumn?: string;
  /** `auto`, `random`, or `time` for rows that are oldest first. */
  split?: string;

  queryColumn?: string;
  responseColumn?: string;
}

/** Checked training data and its goal, as plain data. Each task extends it. */
export interface Problem {
  task: string;
  metric: string;
  /** How the training file was read. Train sets it, and it goes into the signature. */
  conventions?: Conventions;
}

export function checkValidationFraction({ validationFraction: fraction }: ProblemSpec): void {
  if (fraction === undefined || (fraction > 0 && fraction < 1)) return;
  throw invalidInput('problem.validation_fraction', `must lie strictly between 0 and 1, got ${quote(fraction)}`);
}
