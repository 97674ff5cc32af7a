// pandas saves a Period as a count since 1970, which would pass for an ordinary number.
import { invalidInput, quote } from '../../support/errors.js';
import { daysOfPeriod } from '../series/times.js';
import { businessDayNumber, DAY } from '../time/civil.js';
import { millisecondsPerStep, monthsPerStep, parseFrequency } from '../time/frequency.js';
import { englishMonthNamed } from '../time/month-names.js';

const SUNDAY = 6;
/** Week 1 is the one that holds 1 January 1970, if weeks end on Sunday. */
const START_OF_WEEK_ZERO = -10;

/** Gives the time at which each period starts. Periods count single units, whatever multiple `code` has. */
export function periodStarts(name: string, code: string): (count: number) => number {
  const unit = code.replace(/^\d+/, '');
  if (/^(?:ms|[un]s|[LUN])$/.test(unit)) {
    throw invalidInput(`column ${quote(name)}`, 'holds periods under a second; save them as timestamps');
  }
  const frequency = parseFrequency(unit);
  const length = millisecondsPerStep(frequency);
  if (length > 0) return (count) => count * length;
  if (frequency.unit === 'week') {
    const first = START_OF_WEEK_ZERO + (((frequency.weekday ?? SUNDAY) + 1) % 7);
    return (count) => (first + 7 * count) * DAY;
  }
  const months = monthsPerStep(frequency);
  // A fiscal year is named for the calendar year in which it ends.
  const lastMonth = englishMonthNamed(unit.split('-')[1] ?? 'DEC');
  const first = months > 0 ? 1969 * 12 + lastMonth : frequency.unit === 'business-day' ? businessDayNumber(0) : 0;
  return (count) => daysOfPeriod(first + count * (months || 1), frequency, 1) * DAY;
}
