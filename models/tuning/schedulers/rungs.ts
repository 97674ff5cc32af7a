import type { Hyperparameter } from '../../core/hyperparameters.js';
import { invalidInput, quote } from '../../support/errors.js';
import type { StudyDefinition } from '../definition.js';
import { SCHEDULER_OPTIONS_FIELD } from './scheduler.js';

export const LARGEST_RESOURCE = 2 ** 31 - 1;

export const ETA = {
  type: 'int',
  min: 2,
  max: 100,
  default: 3,
  description: 'One trial in this many passes a rung, and each rung is this many times as far as the one before.',
} as const satisfies Hyperparameter;

/** ⌊log_η(most / least)⌋ + 1, without the rounding errors of logarithms. */
export function countLevels(least: number, most: number, eta: number): number {
  let levels = 0;
  for (let resource = least; resource <= most; resource *= eta) levels++;
  return levels;
}

export function requireMaxResource({ maxResource, scheduler }: StudyDefinition): number {
  if (maxResource !== undefined) return maxResource;
  throw invalidInput('search.max_resource', `the ${quote(scheduler)} scheduler needs the length of a full trial`);
}

export function checkWithinBudget(name: string, value: number, maxResource: number): void {
  if (value <= maxResource) return;
  throw invalidInput(
    `${SCHEDULER_OPTIONS_FIELD}.${name}`,
    `must be at most max_resource (${maxResource}), got ${value}`,
  );
}
