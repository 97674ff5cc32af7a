import { firstStepNumber } from '../../../../data/series/times.js';
import type { Series, SeriesSchema } from '../../../../data/series.js';
import { modulo } from '../../../../data/time/civil.js';
import { daysAWeek } from '../../seasons.js';

/** A seasonal part of the state: `slots` components, each active for an equal share of `period` steps. */
export interface Block {
  period: number;
  slots: number;
}

/** The filter's cost grows with the square of the state, so the steps of a longer season share components. */
const MOST_SLOTS = 52;

/** The season, and where that is a day and the series are long enough, the days of the week. */
export function blocksFor({ frequency }: SeriesSchema, season: number, length: number): Block[] {
  if (season === 1) return [];
  const days = daysAWeek(frequency, season) ?? Infinity;
  const week = days * season;
  return [
    { period: season, slots: Math.min(season, MOST_SLOTS) },
    ...(length >= 2 * week ? [{ period: week, slots: days }] : []),
  ];
}

/** Fills `active`, `[step][part]`, for the steps from index `from` on. The level is the first part. */
export function writeActive(
  blocks: Block[],
  series: Series,
  schema: SeriesSchema,
  from: number,
  active: Int32Array,
): void {
  const first = firstStepNumber(series, schema) + from;
  const parts = 1 + blocks.length;
  for (let t = 0; t * parts < active.length; t++) {
    active[t * parts] = 0;
    let start = 1;
    for (const [i, { period, slots }] of blocks.entries()) {
      active[t * parts + 1 + i] = start + Math.floor((modulo(first + t, period) * slots) / period);
      start += slots;
    }
  }
}
