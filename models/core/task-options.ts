import { invalidInput, listChoices } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import { resolveHyperparameters } from './hyperparameters.js';
import type { ProblemSpec } from './problem.js';
import { listTasks } from './registry.js';
import type { Task } from './task.js';

/** Checks `problem.options` against what the task declares, and fills in their defaults. */
export function withTaskOptions(spec: ProblemSpec, { name, options }: Task): ProblemSpec {
  if (options)
    return { ...spec, options: resolveHyperparameters(options, spec.options, 'problem.options') as JsonObject };
  const given = Object.keys(spec.options ?? {});
  if (given.length === 0) return spec;
  throw invalidInput('problem.options', `the ${name} task has none; leave out ${listChoices(given)}`);
}

/** A warning for each group of fields that only other tasks read, such as a time column with no horizon. */
export function unreadFieldWarnings(spec: ProblemSpec, task: Task): string[] {
  const byReaders = new Map<string, string[]>();
  for (const field of Object.keys(spec) as (keyof ProblemSpec)[]) {
    const readers = listTasks().filter(({ fields }) => fields?.includes(field));
    if (readers.length === 0 || readers.includes(task) || String(spec[field] ?? '') === '') continue;
    const key = readers.map(({ name }) => name).join(' and ');
    byReaders.set(key, [...(byReaders.get(key) ?? []), `problem.${field.replace(/[A-Z]/g, '_$&').toLowerCase()}`]);
  }
  return [...byReaders].map(([readers, names]) => {
    const hint = readers.includes('forecasting') && spec.horizon === undefined ? '; a horizon selects forecasting' : '';
    return `the task is ${task.name}, which ignores ${names.join(', ')} (for ${readers} only)${hint}`;
  });
}
