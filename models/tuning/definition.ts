import type { SearchSpace } from '../core/dimension.js';
import { FitserveError, invalidInput, quote } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import { checkLimit, limitOf } from '../support/limits.js';
import { canonicalJson, checkSpace } from './check-space.js';
import { createScheduler } from './schedulers/index.js';
import { createSearcher } from './searchers/index.js';
import { Space } from './space.js';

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

const DEFAULT_TRIALS = 50;
const FIXED_SETTINGS = {
  space: 'space',
  scheduler: 'scheduler',
  schedulerOptions: 'scheduler_options',
  objective: 'objective',
  maximize: 'maximize',
  resource: 'resource',
  maxResource: 'max_resource',
} as const;

function checkCounts(search: SearchSettings): void {
  const counts: [string, number | undefined, number][] = [
    ['trials', search.trials, 1],
    ['max_failures', search.maxFailures, 0],
    ['parallel_trials', search.parallelTrials, 1],
    ['max_resource', search.maxResource, 1],
    ['cpus_per_trial', search.cpusPerTrial, 1],
  ];
  for (const [name, value, least] of counts) {
    if (value === undefined || (Number.isInteger(value) && value >= least)) continue;
    throw invalidInput(`search.${name}`, `must be a whole number of at least ${least}, got ${quote(value)}`);
  }
  const gpus = search.gpusPerTrial ?? 0;
  if (!(gpus >= 0 && gpus <= 1)) throw invalidInput('search.gpus_per_trial', `must be from 0 to 1, got ${gpus}`);
}

/** Makes every check that needs no trial. `started` counts the trials of earlier runs. */
export function defineStudy(search: SearchSettings, circumstances: StudyCircumstances, started = 0): StudyDefinition {
  checkCounts(search);
  const checked = checkSpace(search.space);
  const space = new Space(checked);
  const points = search.initialPoints ?? [];
  checkLimit('max-trials', points.length, 'search.initial_points');
  for (const [i, point] of points.entries()) space.checkPoint(point, `search.initial_points[${i}]`);

  const openEnded = search.searcher === 'grid' || circumstances.timed;
  const limit = limitOf('max-trials');
  const usual = openEnded ? limit : Math.min(limit, started + Math.max(DEFAULT_TRIALS, points.length));
  const trials = search.trials === undefined ? usual : started + search.trials;
  checkLimit('max-trials', trials, 'search.trials');
  const scheduler = search.scheduler ?? (search.maxResource === undefined ? 'fifo' : 'asha');
  const definition = {
    ...search,
    ...circumstances,
    space: checked,
    searcher: search.searcher ?? 'auto',
    scheduler,
    trials,
    objective: search.objective ?? 'score',
    maximize: search.maximize ?? false,
  };
  createScheduler(definition, space);
  createSearcher(definition, space);
  return definition;
}

/** Fills in what an extension leaves out from the study that it extends, and refuses what it may not change. */
export function inheritSettings(search: SearchSettings, earlier: StudyDefinition): SearchSettings {
  const given = { ...search, space: search.space && checkSpace(search.space) };
  const names = Object.keys(FIXED_SETTINGS) as (keyof typeof FIXED_SETTINGS)[];
  for (const name of names) {
    if (given[name] === undefined || canonicalJson(given[name]) === canonicalJson(earlier[name])) continue;
    const conflict = `the study has ${quote(earlier[name])}, which cannot change to ${quote(given[name])}`;
    throw new FitserveError('failed-precondition', `search.${FIXED_SETTINGS[name]}: ${conflict}; name a new study`);
  }
  return {
    ...search,
    ...Object.fromEntries(names.map((name) => [name, earlier[name]])),
    ...(search.searcher === undefined && {
      searcher: earlier.searcher,
      searcherOptions: search.searcherOptions ?? earlier.searcherOptions,
    }),
  };
}
