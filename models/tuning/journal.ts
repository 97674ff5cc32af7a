import type { JsonObject } from '../support/json.js';
import type { StudyDefinition } from './definition.js';
import type { Metrics, TrialState } from './trial.js';

/** What a trial has to show at one amount of the resource. */
export interface Measurement {
  resource: number;
  score: number;
  metrics: Metrics;
  checkpoint?: string;
  /** Says where the model that got this score is kept. */
  model?: string;
  /** Spent in training since the measurement before. */
  seconds?: number;
}

/** The point of another trial's training that a new trial carries on from. */
export interface Inheritance {
  parent: number;
  rung: number;
  resource: number;
  checkpoint?: string;
}

/**
 * One thing that happened to a study, as plain data. A study is nothing but its entries in order: it is stored by
 * appending them, and restored by applying them again.
 */
export type StudyEntry =
  /** The first entry, and another for each extension. */
  | { kind: 'define'; definition: StudyDefinition }
  | {
      kind: 'start';
      trial: number;
      parameters: JsonObject;
      bracket: number;
      inherits?: Inheritance;
      /** What the searcher wants to start from next time. */
      memo?: number[];
      request?: string;
      time: number;
    }
  | { kind: 'resume'; trial: number; request?: string; time: number }
  /** A step with no score, or with no metrics either as a sign of life. */
  | { kind: 'progress'; trial: number; resource: number; metrics: Metrics; time: number }
  | ({ kind: 'measure'; trial: number; atRung: boolean; time: number } & Measurement)
  | {
      kind: 'settle';
      trial: number;
      state: Exclude<TrialState, 'running'>;
      error?: string;
      told?: boolean;
      request?: string;
    }
  /** No more trials start until the study is extended. */
  | { kind: 'close' };

export interface StudySummary {
  objective: string;
  maximize: boolean;
  searcher: string;
  scheduler: string;
  trialLimit: number;
  counts: Record<TrialState, number>;
  /** Whether it has no trial running and none to come, leaving its deadline aside. */
  finished: boolean;
  deadline?: number;
  failure?: string;
  best?: { number: number; score: number; parameters: JsonObject };
}

/** What has happened since the last change was taken, and where that leaves the study. */
export interface StudyChange {
  entries: StudyEntry[];
  summary: StudySummary;
}
