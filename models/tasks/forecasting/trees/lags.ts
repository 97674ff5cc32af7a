import type { Frequency } from '../../../data/series.js';
import { cyclesOf } from '../../../data/time/cycles.js';
import type { ForecastGoal } from '../problem.js';

/** Which past values a forecast looks at. */
export interface Lags {
  /** The season that errors are scaled by, and that the first guess repeats. */
  season: number;
  /** The cycle that lags follow: the season, or the calendar's own when there is no season. */
  period: number;
  /** A cycle of cycles, such as the week of hourly data; 0 when there is none. */
  longPeriod: number;
  /** The points that a forecast reads. */
  context: number;
}

function calendarCycles(frequency: Frequency): number[] {
  if (frequency.unit !== 'second') {
    const { day = 0, week = 0, year = 0 } = cyclesOf(frequency);
    return [day, week, year];
  }
  // A context of days would be too long. Dividing last rounds as it did when the stored models were fitted.
  const { minute = 0, hour = 0 } = cyclesOf({ unit: 'second', multiple: 1 });
  return [minute / frequency.multiple, hour / frequency.multiple];
}

export function lagsOf({ schema: { frequency }, seasonLength: season, horizon }: ForecastGoal): Lags {
  const cycles = calendarCycles(frequency).filter((steps) => Number.isInteger(steps) && steps > 1);
  const period = season > 1 ? season : (cycles[0] ?? 1);
  const longPeriod = cycles.find((steps) => steps > period && steps % period === 0) ?? 0;
  return { season, period, longPeriod, context: Math.max(8 * period, 4 * longPeriod, 2 * horizon, 32) };
}

/** The distances back from a step to the same phase of earlier cycles that are already known, nearest first. */
export function cycleDistances(period: number, step: number, count: number): number[] {
  const first = Math.floor(step / period) + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * period);
}
