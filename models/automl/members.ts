// The members of an ensemble, as a request lists them.

import { resolveHyperparameters } from '../core/hyperparameters.js';
import { findEstimator, listEstimators } from '../core/registry.js';
import { invalidInput, quote, unknownName } from '../support/errors.js';
import { isJsonObject, type Json, type JsonObject } from '../support/json.js';

export const AUTO = 'auto';

/** One model that `auto` tries. */
export interface Candidate {
  /** Its name on the leaderboard. */
  name: string;
  estimator: string;
  hyperparameters: JsonObject;
}

export type Entry = Omit<Candidate, 'name'> & { name?: string };

const MOST_MEMBERS = 100;
const ENTRY_FIELDS = ['estimator', 'hyperparameters', 'name'];

function readEntry(task: string, value: Json, field: string): Entry {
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
    findEstimator(task, estimator, field).hyperparameters,
    hyperparameters,
    `${field}.hyperparameters`,
  );
  return { estimator, hyperparameters, name };
}

/** Reads a list of members, or names with commas between them. */
export function readMembers(task: string, value: Json, field: string): Entry[] {
  const list = typeof value === 'string' ? value.split(',').map((name) => name.trim()) : value;
  if (!Array.isArray(list) || list.length === 0 || list.length > MOST_MEMBERS) {
    throw invalidInput(field, `must be a list of 1 to ${MOST_MEMBERS} members, got ${quote(value)}`);
  }
  return list.map((item, i) => readEntry(task, item, `${field}[${i}]`));
}

/** The task's estimators beside those `known` to its portfolio. Each joins `auto` unless it says not to. */
export function pluggedIn(task: string, known: readonly string[]): Entry[] {
  return listEstimators(task)
    .filter(({ name, joinsAuto = true }) => joinsAuto && name !== AUTO && !known.includes(name))
    .map(({ name }) => ({ estimator: name, hyperparameters: {} }));
}

const MEMBERS = {
  type: 'json',
  description:
    'The models to try instead of the usual ones: a list of names, or of {"estimator", "hyperparameters", "name"}.',
} as const;

const TUNING = {
  tune: {
    type: 'boolean',
    default: false,
    description: 'Search the hyperparameters of the best member that has any to search, and add the result.',
  },
  tune_trials: { type: 'int', min: 1, max: 10_000, default: 20, description: 'The most trials of that search.' },
} as const;

type MemberList = { type: 'json'; description: string; check(value: Json, field: string): void };

/** The hyperparameters that `auto` has in every task with an ensemble. */
export function ensembleSettings(task: string): Record<'members' | 'extra_members', MemberList> & typeof TUNING {
  const members = { ...MEMBERS, check: (value: Json, field: string): void => void readMembers(task, value, field) };
  return {
    members,
    extra_members: { ...members, description: 'Models to try as well, listed like `members`.' },
    ...TUNING,
  };
}

/** `name`, or else the first of `name-2`, `name-3`, … that is free. */
export function freeName(name: string, taken: readonly { name: string }[]): string {
  let free = name;
  for (let count = 2; taken.some((other) => other.name === free); count++) free = `${name}-${count}`;
  return free;
}
