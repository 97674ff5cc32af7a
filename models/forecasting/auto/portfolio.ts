import { FitserveError, invalidInput, quote, unknownName } from '../../errors.js';
import { resolveHyperparameters } from '../../hyperparameters.js';
import { isJsonObject, type Json, type JsonObject } from '../../json.js';
import { findEstimator, listEstimators } from '../../registry.js';
import type { ForecastEstimator } from '../define.js';
import { FORECASTING, type ForecastProblem } from '../problem.js';

export const AUTO = 'auto';

/** One model that `auto` tries. */
export interface Candidate {
  /** Its name on the leaderboard. */
  name: string;
  estimator: string;
  hyperparameters: JsonObject;
}

type Entry = Omit<Candidate, 'name'> & { name?: string };

const MOST_MEMBERS = 100;
const ENTRY_FIELDS = ['estimator', 'hyperparameters', 'name'];

export function forecasterNamed(name: string, field?: string): ForecastEstimator {
  return findEstimator(FORECASTING, name, field) as ForecastEstimator;
}

function readEntry(value: Json, field: string): Entry {
  const entry = typeof value === 'string' ? { estimator: value } : value;
  if (!isJsonObject(entry) || typeof entry.estimator !== 'string') {
    throw invalidInput(field, `must be a name, or {"estimator": name, "hyperparameters": {…}}, got ${quote(value)}`);
  }
  const stray = Object.keys(entry).find((key) => !ENTRY_FIELDS.includes(key));
  if (stray !== undefined) throw unknownName(field, 'field', stray, ENTRY_FIELDS);
  const { estimator, hyperparameters = {}, name } = entry;
  if (estimator === AUTO) throw invalidInput(field, 'auto cannot be a member of itself');
  if (!isJsonObject(hyperparameters)) throw invalidInput(`${field}.hyperparameters`, 'must map names to values');
  if (name !== undefined && (typeof name !== 'string' || name === '' || name === AUTO)) {
    throw invalidInput(`${field}.name`, `must be text other than "auto", got ${quote(name)}`);
  }
  resolveHyperparameters(
    forecasterNamed(estimator, field).hyperparameters,
    hyperparameters,
    `${field}.hyperparameters`,
  );
  return { estimator, hyperparameters, name };
}

/** Reads a list of members, or names with commas between them. */
export function readMembers(value: Json, field: string): Entry[] {
  const list = typeof value === 'string' ? value.split(',').map((name) => name.trim()) : value;
  if (!Array.isArray(list) || list.length === 0 || list.length > MOST_MEMBERS) {
    throw invalidInput(field, `must be a list of 1 to ${MOST_MEMBERS} members, got ${quote(value)}`);
  }
  return list.map((item, i) => readEntry(item, `${field}[${i}]`));
}

/** `name`, or else the first of `name-2`, `name-3`, … that is free. */
export function freeName(name: string, taken: readonly { name: string }[]): string {
  let free = name;
  for (let count = 2; taken.some((other) => other.name === free); count++) free = `${name}-${count}`;
  return free;
}

/** Zeros make up at least this share of an intermittent series. */
const INTERMITTENT_ZEROS = 0.25;

function hasIntermittentSeries({ series }: ForecastProblem): boolean {
  return series.some(({ values }) => {
    let zeros = 0;
    for (let t = 0; t < values.length; t++) if (values[t] === 0) zeros++;
    return zeros > INTERMITTENT_ZEROS * values.length;
  });
}

const always = (): boolean => true;
const never = (): boolean => false;

/** The built-in forecasters in the order that they are tried, and when. Any other, from a plug-in, always is. */
const BUILT_IN = new Map<string, (problem: ForecastProblem) => boolean>([
  ['seasonal-naive', always],
  ['naive', ({ seasonLength }) => seasonLength > 1],
  ['theta', always],
  ['croston', hasIntermittentSeries],
  ['residual-mlp', always],
  ['gbdt', always],
  ['linear', always],
  ['ets', always],
  ['arima', always],
  // For the time that they take, these have not earned a place in the ensemble. `extra_members` adds them.
  ['feed-forward', never],
  ['deepar', never],
  ['wavenet', never],
  ['deepstate', never],
  ['gaussian-process', never],
  [AUTO, never],
]);

function defaultEntries(problem: ForecastProblem): Entry[] {
  const registered = listEstimators(FORECASTING).map(({ name }) => name);
  const names = [...new Set([...BUILT_IN.keys(), ...registered])].filter((name) => registered.includes(name));
  const suits = (name: string): boolean => {
    try {
      const estimator = forecasterNamed(name);
      if (!(BUILT_IN.get(name) ?? always)(problem)) return false;
      estimator.check?.(problem, resolveHyperparameters(estimator.hyperparameters));
      return true;
    } catch (error) {
      if (error instanceof FitserveError) return false;
      throw error;
    }
  };
  return names.filter(suits).map((estimator) => ({ estimator, hyperparameters: {} }));
}

export function portfolio(problem: ForecastProblem, members: Json | undefined, extra: Json | undefined): Candidate[] {
  const entries = [
    ...(members === undefined ? defaultEntries(problem) : readMembers(members, 'hyperparameters.members')),
    ...(extra === undefined ? [] : readMembers(extra, 'hyperparameters.extra_members')),
  ];
  const candidates: Candidate[] = [];
  for (const entry of entries) candidates.push({ ...entry, name: freeName(entry.name ?? entry.estimator, candidates) });
  return candidates;
}
