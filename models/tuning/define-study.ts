import { FitserveError, invalidInput, quote } from '../support/errors.js';
import { checkLimit, limitOf } from '../support/limits.js';
import { canonicalJson, checkSpace } from './check-space.js';
import type { SearchSettings, StudyCircumstances, StudyDefinition } from './definition.js';
import { createScheduler } from './schedulers/index.js';
import { createSearcher } from './searchers/index.js';
import { Space } from './space.js';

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
