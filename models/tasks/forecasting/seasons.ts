import type { Frequency } from '../../data/series.js';
import { DAY } from '../../data/time/civil.js';
import { millisecondsPerStep } from '../../data/time/frequency.js';

const STEPS_A_YEAR: Partial<Record<Frequency['unit'], number>> = { day: 364, 'business-day': 260, week: 52 };

/** The next cycle of the calendar that is longer than `season`: a day, a week, or a year of whole weeks. */
export function longSeason(frequency: Frequency, season: number): number | undefined {
  const step = millisecondsPerStep(frequency);
  const cycles = step > 0 ? [DAY / step, (7 * DAY) / step] : [(STEPS_A_YEAR[frequency.unit] ?? 0) / frequency.multiple];
  return cycles.find((cycle) => Number.isInteger(cycle) && cycle > season);
}
