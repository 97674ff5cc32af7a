import type { TrialReport } from '../core/context.js';
import type { JsonObject } from '../support/json.js';
import type { Point } from './space.js';

export type TrialState = TrialReport['state'];
export type Metrics = Record<string, number>;

export interface CurvePoint {
  resource: number;
  /** Absent when the step did not report the objective. */
  score?: number;
  metrics: Metrics;
}

/** A trial's result on reaching a rung. */
export interface RungResult {
  resource: number;
  loss: number;
  checkpoint?: string;
}

export interface Trial {
  readonly number: number;
  readonly parameters: JsonObject;
  readonly point: Point;
  /** Its bracket, or its population under `pbt`. */
  readonly bracket: number;
  /** The trial whose checkpoint it started from. */
  readonly parent?: number;
  state: TrialState;
  /** Where its latest score was taken. */
  resource: number;
  score?: number;
  /** The score, negated when larger is better; NaN until there is one. */
  loss: number;
  metrics: Metrics;
  curve: CurvePoint[];
  /** How many rungs it has passed, those of its parent included. */
  rung: number;
  /** One for each rung that it reached itself. */
  rungResults: RungResult[];
  /** Says where its latest state is kept. The study never opens it. */
  checkpoint?: string;
  /** Spent in training. */
  seconds: number;
  /** When its worker was last heard from. */
  heardAt: number;
  /** Whether its worker has given the final word. */
  told: boolean;
  error?: string;
}

export function describeTrial({ number, state, parameters, resource, score, metrics, error }: Trial): TrialReport {
  return { number, state, parameters, resource, score, metrics, error };
}

export function lastRungResult(trial: Trial): RungResult {
  return trial.rungResults[trial.rungResults.length - 1];
}
