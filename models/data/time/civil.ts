// Gregorian arithmetic on days and milliseconds since 1970, without allocating a Date.
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const DAYS_IN_400_YEARS = 146_097;
/** From 1 March of year 0: counting years from March puts the leap day last. */
const DAYS_BEFORE_1970 = 719_468;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0'));

export interface CivilDate {
  year: number;
  /** From 1. */
  month: number;
  day: number;
}

export function modulo(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}

export function daysInMonth(year: number, month: number): number {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return month === 2 && leap ? 29 : MONTH_LENGTHS[month - 1];
}

export function daysOfDate(year: number, month: number, day: number): number {
  const marchYear = month > 2 ? year : year - 1;
  const leapDays = Math.floor(marchYear / 4) - Math.floor(marchYear / 100) + Math.floor(marchYear / 400);
  const dayOfYear = Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1;
  return marchYear * 365 + leapDays + dayOfYear - DAYS_BEFORE_1970;
}

export function dateOfDays(days: number): CivilDate {
  const era = Math.floor((days + DAYS_BEFORE_1970) / DAYS_IN_400_YEARS);
  const ofEra = days + DAYS_BEFORE_1970 - era * DAYS_IN_400_YEARS;
  const years = ((ofEra - ((ofEra / 1460) | 0) + ((ofEra / 36_524) | 0) - ((ofEra / 146_096) | 0)) / 365) | 0;
  const ofYear = ofEra - (365 * years + (years >> 2) - ((years / 100) | 0));
  const fromMarch = ((5 * ofYear + 2) / 153) | 0;
  const month = ((fromMarch + 2) % 12) + 1;
  return { year: era * 400 + years + (month <= 2 ? 1 : 0), month, day: ofYear - (((153 * fromMarch + 2) / 5) | 0) + 1 };
}

/** Monday is 0. */
export function weekdayOfDays(days: number): number {
  return modulo(days + 3, 7);
}

/** Counts weekdays. A Saturday or a Sunday has the number of the Friday before it. */
export function businessDayNumber(days: number): number {
  return Math.floor((days + 3) / 7) * 5 + Math.min(weekdayOfDays(days), 4);
}

/** The Monday that starts ISO week 1. */
export function firstIsoMonday(year: number): number {
  const fourthOfJanuary = daysOfDate(year, 1, 4);
  return fourthOfJanuary - weekdayOfDays(fourthOfJanuary);
}

export function formatDate(days: number): string {
  const { year, month, day } = dateOfDays(days);
  return `${year >= 1000 || year < 0 ? year : String(year).padStart(4, '0')}-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}`;
}

/** `09:30:00`, with milliseconds when there are any. */
export function formatClock(sinceMidnight: number): string {
  const whole = Math.floor(sinceMidnight);
  const hour = TWO_DIGITS[Math.floor(whole / HOUR)];
  const clock = `${hour}:${TWO_DIGITS[Math.floor(whole / MINUTE) % 60]}:${TWO_DIGITS[Math.floor(whole / SECOND) % 60]}`;
  return whole % SECOND === 0 ? clock : `${clock}.${String(whole % SECOND).padStart(3, '0')}`;
}

export const EARLIEST_TIME = daysOfDate(1, 1, 1) * DAY;
export const LATEST_TIME = daysOfDate(10_000, 1, 1) * DAY - 1;
