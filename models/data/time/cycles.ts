import type { Frequency, FrequencyUnit } from '../series.js';
import { DAY, HOUR, MINUTE } from './civil.js';
import { millisecondsPerStep } from './frequency.js';
import { openCycles } from './schedule.js';

/** The steps in each cycle of the calendar that a frequency follows. A count may be a fraction, or below one. */
export type Cycles = Partial<Record<'minute' | 'hour' | 'day' | 'week' | 'year', number>>;

const CLOCK_MILLISECONDS: Cycles = { minute: MINUTE, hour: HOUR, day: DAY, week: 7 * DAY };

/** A year of days is 52 whole weeks, so that a year ago is the same day of the week. */
const UNITS_A_CYCLE: Partial<Record<FrequencyUnit, Cycles>> = {
  day: { day: 1, week: 7, year: 364 },
  'business-day': { week: 5, year: 260 },
  week: { week: 1, year: 52 },
  month: { year: 12 },
  quarter: { year: 4 },
};

/** Stored models derive their lags from these counts, so those of an existing frequency must not change. */
export function cyclesOf(frequency: Frequency): Cycles {
  if (frequency.open) return openCycles(frequency);
  const milliseconds = millisecondsPerStep(frequency);
  const lengths = milliseconds > 0 ? CLOCK_MILLISECONDS : (UNITS_A_CYCLE[frequency.unit] ?? {});
  const step = milliseconds || frequency.multiple;
  return Object.fromEntries(Object.entries(lengths).map(([name, length]) => [name, length / step]));
}
