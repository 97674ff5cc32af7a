import { invalidInput } from '../../../models/index.js';

/**
 * The fields of a decoded message that the sender set. Empty strings, empty lists and absent messages count as not
 * set, which is how proto3 sends them.
 */
export function setFields<Result>(message: object | null | undefined): Result {
  const entries = Object.entries(message ?? {}).filter(([name, value]) => {
    const empty = value === null || value === undefined || value === '' || (Array.isArray(value) && value.length === 0);
    return !empty && !name.startsWith('_');
  });
  return Object.fromEntries(entries) as Result;
}

/** JSON has no NaN, and an undefined score is better absent than misread. */
export function finiteMetrics(metrics: Record<string, number> = {}): Record<string, number> {
  return Object.fromEntries(Object.entries(metrics).filter(([, value]) => Number.isFinite(value)));
}

/** The encoder takes only real arrays, and this is several times as fast as `Array.from`. */
export function toArray(values: ArrayLike<number>): number[] {
  const array = new Array<number>(values.length);
  for (let i = 0; i < values.length; i++) array[i] = values[i];
  return array;
}

/** A map that the sender left out comes as an empty one. */
export function filledMap<Value>(map: Record<string, Value> | undefined): Record<string, Value> | undefined {
  for (const _ in map) return map;
  return undefined;
}

export function checkCoverage(coverage: number | undefined, field: string): void {
  if (coverage === undefined || (coverage >= 0.5 && coverage < 1)) return;
  throw invalidInput(field, `must be at least 0.5 and under 1, such as 0.9; got ${coverage}`);
}
