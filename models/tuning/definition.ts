import type { SearchSpace } from '../core/dimension.js';
import type { JsonObject } from '../support/json.js';

/** How to search, as the user gives it. */
export interface SearchSettings {
  space?: JsonObject | SearchSpace;
  searcher?: string;
  searcherOptions?: JsonObject;
  scheduler?: string;
  schedulerOptions?: JsonObject;
  /** The most trials to start; when a study is extended, the most to add. */
  trials?: number;
  maxFailures?: number;
  parallelTrials?: number;
  initialPoints?: JsonObject[];
  objective?: string;
  maximize?: boolean;
  resource?: string;
  maxResource?: number;
  cpusPerTrial?: number;
  gpusPerTrial?: number;
}

/** What a study takes from whoever runs it. */
export interface StudyCircumstances {
  seed: number;
  /** Whether a time limit ends the study, so that it needs no limit on trials. */
  timed?: boolean;
  /** Every trial stops at this time. A job leaves it out, and keeps the time itself. */
  deadline?: number;
  /** A running trial fails when it has been silent for this long. */
  silenceSeconds?: number;
  /** Names the job or request that wrote this definition, so that a retry extends nothing. */
  run?: string;
  /** What is being tuned. Scores compare only while it stays the same. */
  subject?: JsonObject;
}

/** Checked settings with the defaults filled in. */
export interface StudyDefinition extends SearchSettings, StudyCircumstances {
  space: SearchSpace;
  searcher: string;
  scheduler: string;
  /** In all, with the trials of earlier runs. */
  trials: number;
  objective: string;
  maximize: boolean;
}
