import { bounded } from './channels.js';
import type { Batch } from './network.js';

/** A network reads and writes (value − centre) / scale. */
export interface Units {
  centre: number;
  scale: number;
}

/** With fewer observed values than this, their spread is mixed with a guess. */
const ENOUGH_VALUES = 5;
const GUESSED_SPREAD = 0.1;
const LEAST_SPREAD = 1e-4;
/** A value after a flat context can be any number of units away, and would swamp its batch. */
const LARGEST_SCALED_VALUE = 100;

export function spreadOf(values: Float64Array, from: number, to: number): Units & { count: number } {
  let count = 0;
  let sum = 0;
  for (let t = Math.max(0, from); t < to; t++) {
    if (Number.isNaN(values[t])) continue;
    sum += values[t];
    count++;
  }
  const centre = sum / count;
  let deviations = 0;
  for (let t = Math.max(0, from); t < to; t++) if (!Number.isNaN(values[t])) deviations += Math.abs(values[t] - centre);
  return { centre, scale: deviations / count, count };
}

/**
 * The size of a window that holds only zeros. The other series may be far larger, so theirs is capped at this one's
 * latest value that was not zero, or at one unit if it has had none.
 */
function sizeOfZeros(values: Float64Array, from: number, typicalSize: number): number {
  let t = from - 1;
  while (t >= 0 && !values[t]) t--;
  return Math.min(typicalSize, t < 0 ? 1 : Math.abs(values[t]));
}

/** The mean and the mean absolute deviation of the steps from `from` up to `to`. */
export function standardUnits(values: Float64Array, from: number, to: number, typical: Units): Units {
  const { centre, scale, count } = spreadOf(values, from, to);
  if (count === 0) return typical;
  const size = Math.abs(centre) || scale || sizeOfZeros(values, from, typical.scale);
  const guessed = Math.max(0, 1 - count / ENOUGH_VALUES);
  return { centre, scale: scale + guessed * GUESSED_SPREAD * size || LEAST_SPREAD * size };
}

/** No centring, and the mean absolute value as the scale. */
export function meanUnits(values: Float64Array, from: number, to: number, typical: Units): Units {
  let count = 0;
  let sum = 0;
  for (let t = Math.max(0, from); t < to; t++) {
    if (Number.isNaN(values[t])) continue;
    sum += Math.abs(values[t]);
    count++;
  }
  const typicalSize = Math.max(Math.abs(typical.centre), typical.scale);
  return { centre: 0, scale: count === 0 ? typicalSize : sum / count || sizeOfZeros(values, from, typicalSize) };
}

/** Fills `into` with the scaled steps from `from` on. Those outside the series, or from `end` on, are NaN. */
export function readScaled(values: Float64Array, from: number, end: number, units: Units, into: Float64Array): void {
  into.fill(Number.NaN);
  const last = Math.min(from + into.length, end, values.length);
  for (let t = Math.max(0, from); t < last; t++) {
    into[t - from] = bounded((values[t] - units.centre) / units.scale, LARGEST_SCALED_VALUE);
  }
}

/** Writes a row of `target`, with zero for NaN, and of `observed`, which says which values are real. */
export function writeObserved(values: Float64Array, { target, observed }: Batch, row: number): void {
  for (let t = 0, at = row * values.length; t < values.length; t++, at++) {
    target[at] = values[t] || 0;
    observed[at] = Number.isNaN(values[t]) ? 0 : 1;
  }
}
