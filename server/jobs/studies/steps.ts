// Reads what a worker says about a step of its trial.
import {
  invalidInput,
  type Metrics,
  quote,
  type Study,
  type StudyDefinition,
  type Trial,
} from '../../../models/index.js';

export interface StepRequest {
  study: string;
  trial?: number;
  step?: number;
  score?: number;
  metrics: Metrics;
}

export interface Step {
  resource?: number;
  score?: number;
  metrics: Metrics;
}

const MOST_METRICS = 100;
const LONGEST_METRIC_NAME = 200;

export function findTrial({ trials }: Study, { trial: number, study }: StepRequest): Trial {
  const trial = trials[number ?? -1];
  if (trial) return trial;
  const known = trials.length > 0 ? `has trials 0 to ${trials.length - 1}` : 'has no trials yet';
  throw invalidInput('trial', `must be a number that Ask gave; study ${quote(study)} ${known}, got ${quote(number)}`);
}

export function readStep({ objective, resource }: StudyDefinition, { step, score, metrics }: StepRequest): Step {
  const names = Object.keys(metrics);
  if (names.length > MOST_METRICS) throw invalidInput('metrics', `may hold ${MOST_METRICS} names, got ${names.length}`);
  const long = names.find(({ length }) => length > LONGEST_METRIC_NAME);
  if (long) throw invalidInput('metrics', `a name may have ${LONGEST_METRIC_NAME} characters, got ${quote(long)}`);
  const named = (name?: string): number | undefined =>
    name && Object.hasOwn(metrics, name) ? metrics[name] : undefined;
  const used = named(resource) ?? step;
  if (used !== undefined && !(used >= 0 && Number.isFinite(used))) {
    const field = named(resource) === undefined ? 'step' : `metrics.${resource}`;
    throw invalidInput(field, `must be a finite number of at least 0, got ${used}`);
  }
  return { resource: used, score: score ?? named(objective), metrics };
}

export function requireResource({ resource: name }: StudyDefinition, { resource }: Step): number {
  if (resource !== undefined) return resource;
  throw invalidInput('step', `must be set${name ? `, or ${quote(name)} must be among the metrics` : ''}`);
}
