import { invalidInput, quote } from './errors.js';
import { checkLimit } from './limits.js';

export const DECILES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

/** Ascending, each once. */
export function mergeLevels(...lists: (readonly number[] | undefined)[]): number[] {
  return [...new Set(lists.flatMap((list) => list ?? []))].sort((a, b) => a - b);
}

export function checkLevels(levels: readonly number[], field: string): void {
  checkLimit('max-quantiles', levels.length, field);
  for (const level of levels) {
    if (!(level > 0 && level < 1)) {
      throw invalidInput(field, `each level must lie strictly between 0 and 1, got ${quote(level)}`);
    }
  }
}
