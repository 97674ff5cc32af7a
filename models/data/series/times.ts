import { invalidInput, quote } from '../../support/errors.js';
import type { Frequency, Series, SeriesCalendar, SeriesOrigin } from '../series.js';
import { parseTime } from '../text/parse-time.js';
import { businessDayNumber, DAY, dateOfDays, daysInMonth, daysOfDate, MINUTE } from '../time/civil.js';
import { dayOfRank, rankOfDay } from '../time/days-of-month.js';
import { millisecondsPerStep, monthsPerStep } from '../time/frequency.js';
import { MINUTES_A_WEEK, placeOfRank, rankOfPlace } from '../time/schedule.js';
import { formatTime, instantOf, wallTime } from '../time/zones.js';

const MONDAY_TO_FRIDAY = [0, 1, 2, 3, 4];

/** Counts the days, open days, months or parts of months up to a day, whichever the frequency is made of. */
function periodOfDays(days: number, frequency: Frequency): number {
  const { unit, open } = frequency;
  if (unit === 'business-day') return open ? rankOfPlace(open, 7, days + 3) : businessDayNumber(days);
  if (unit === 'semi-month' && open) return rankOfDay(open, days);
  if (monthsPerStep(frequency) === 0) return days;
  const { year, month } = dateOfDays(days);
  return open ? rankOfPlace(open, 12, year * 12 + month - 1) : year * 12 + month - 1;
}

/** The reverse of `periodOfDays`. A month too short for `dayOfMonth` gives its last day. */
export function daysOfPeriod(period: number, frequency: Frequency, dayOfMonth: number): number {
  const { unit, open } = frequency;
  if (unit === 'business-day') return placeOfRank(open ?? MONDAY_TO_FRIDAY, 7, period) - 3;
  if (unit === 'semi-month' && open) return dayOfRank(open, period);
  if (monthsPerStep(frequency) === 0) return period;
  const months = open ? placeOfRank(open, 12, period) : period;
  const year = Math.floor(months / 12);
  const month = months - year * 12 + 1;
  return daysOfDate(year, month, Math.min(dayOfMonth, daysInMonth(year, month)));
}

/** The minutes of the week at which steps start, for a frequency that has opening hours. */
export function openingHours(frequency: Frequency): number[] | undefined {
  return frequency.open && millisecondsPerStep(frequency) > 0 ? frequency.open : undefined;
}

/** Counts the periods up to a local time. A closed time has the number of the open one before it. */
export function periodOfWall(wall: number, frequency: Frequency): number {
  const hours = openingHours(frequency);
  if (hours) return rankOfPlace(hours, MINUTES_A_WEEK, Math.floor((wall + 3 * DAY) / MINUTE));
  return periodOfDays(Math.floor(wall / DAY), frequency);
}

/** The local time at which a period starts. */
export function wallOfPeriod(period: number, frequency: Frequency, dayOfMonth = 1): number {
  const hours = openingHours(frequency);
  if (hours) return placeOfRank(hours, MINUTES_A_WEEK, period) * MINUTE - 3 * DAY;
  return daysOfPeriod(period, frequency, dayOfMonth) * DAY;
}

/** Whether a local time is outside the frequency's open hours, days or months. */
export function isClosed(wall: number, frequency: Frequency): boolean {
  const { unit, open } = frequency;
  if (!open || unit === 'semi-month') return false;
  if (unit === 'month') return !open.includes(dateOfDays(Math.floor(wall / DAY)).month - 1);
  return wall - wallOfPeriod(periodOfWall(wall, frequency), frequency) >= (millisecondsPerStep(frequency) || DAY);
}

export function periodsPerStep(frequency: Frequency): number {
  if (frequency.open) return 1;
  return monthsPerStep(frequency) || frequency.multiple * (frequency.unit === 'week' ? 7 : 1);
}

export function hasCalendar(series: SeriesOrigin, schema: SeriesCalendar): boolean {
  return !series.numbered && schema.frequency.unit !== 'step';
}

/** The distance between steps when it never varies, or else 0. */
export function fixedStep(series: SeriesOrigin, { frequency, timeZone }: SeriesCalendar): number {
  if (frequency.unit === 'step') return frequency.multiple;
  if (series.numbered) return 1;
  if (frequency.open) return 0;
  const inDays = frequency.unit === 'day' || frequency.unit === 'week';
  return inDays && timeZone === undefined ? periodsPerStep(frequency) * DAY : millisecondsPerStep(frequency);
}

/** Counts steps from an origin that all series share, so that a place in a season is the same hour or month in each. */
export function firstStepNumber(series: SeriesOrigin, schema: SeriesCalendar): number {
  const step = fixedStep(series, schema);
  if (step > 0) return Math.floor(series.start / step);
  const { frequency, timeZone } = schema;
  const wall = frequency.open ? wallTime(series.start, timeZone) : Math.round(series.start / DAY) * DAY;
  return Math.floor(periodOfWall(wall, frequency) / periodsPerStep(frequency));
}

/** `timeAt` for many steps of one series. */
export function stepTimes(series: SeriesOrigin, schema: SeriesCalendar): (index: number) => number {
  const step = fixedStep(series, schema);
  if (step > 0) return (index) => series.start + index * step;
  const { frequency, timeZone } = schema;
  const wall = wallTime(series.start, timeZone);
  const days = Math.floor(wall / DAY);
  const clock = openingHours(frequency) ? 0 : wall - days * DAY;
  const dayOfMonth = series.monthEnd ? 31 : (series.dayOfMonth ?? dateOfDays(days).day);
  const first = periodOfWall(wall, frequency);
  const stride = periodsPerStep(frequency);
  return (index) => instantOf(wallOfPeriod(first + index * stride, frequency, dayOfMonth) + clock, timeZone);
}

/** The time of a step in milliseconds, or its number. The index may be negative or past the end. */
export function timeAt(series: SeriesOrigin, schema: SeriesCalendar, index: number): number {
  return stepTimes(series, schema)(index);
}

/** Reads a user's time on the schema's clocks. Without a zone in the schema, an offset in the text is dropped. */
export function readTime(text: string, schema: Pick<SeriesCalendar, 'timeZone'>, field: string): number {
  const trimmed = text.trim();
  const time = /^\d\d?[-/.]\d\d?[-/.]/.test(trimmed)
    ? undefined
    : parseTime(/^\d{4}$/.test(trimmed) ? `${trimmed}-01-01` : trimmed);
  if (!time) throw invalidInput(field, `${quote(text)} is not a time such as "2024-01-31" or "2024-01-31T09:30+01:00"`);
  const exact = time.offset !== undefined && schema.timeZone !== undefined;
  return exact ? time.wall - (time.offset ?? 0) : instantOf(time.wall, schema.timeZone);
}

/** The index of the last step at or before a time, which may lie outside the series. `field` names it in errors. */
export function indexAt(series: SeriesOrigin, schema: SeriesCalendar, time: number | string, field = 'time'): number {
  const moment = typeof time === 'string' && hasCalendar(series, schema) ? readTime(time, schema, field) : Number(time);
  if (!Number.isFinite(moment)) throw invalidInput(field, `${quote(time)} is not a step number`);
  const step = fixedStep(series, schema);
  if (step > 0) return Math.floor((moment - series.start) / step);
  const period = (instant: number): number => periodOfWall(wallTime(instant, schema.timeZone), schema.frequency);
  const index = Math.floor((period(moment) - period(series.start)) / periodsPerStep(schema.frequency));
  return timeAt(series, schema, index) > moment ? index - 1 : index;
}

/** How many steps a forecast that follows `origin` may see. Backtests and live forecasts both cut here. */
export function cutoffAt(series: SeriesOrigin, schema: SeriesCalendar, origin: number | string, field: string): number {
  return indexAt(series, schema, origin, field) + 1;
}

export function formatSeriesTime(time: number, series: SeriesOrigin, schema: SeriesCalendar): string {
  if (!hasCalendar(series, schema)) return String(time);
  return formatTime(time, schema.timeZone, millisecondsPerStep(schema.frequency) > 0);
}

/** ISO 8601, with dates alone for daily and longer steps at midnight; step numbers for a series with no calendar. */
export function formatTimes(series: SeriesOrigin, schema: SeriesCalendar, from: number, count: number): string[] {
  const timeOf = stepTimes(series, schema);
  const times: string[] = [];
  for (let i = 0; i < count; i++) times.push(formatSeriesTime(timeOf(from + i), series, schema));
  return times;
}

/** A view of the steps from `from` up to `to`. Known covariates keep up to `future` steps more. */
export function sliceSeries(
  series: Series,
  schema: SeriesCalendar,
  from: number,
  to: number,
  future = Infinity,
): Series {
  return {
    ...series,
    start: from === 0 ? series.start : timeAt(series, schema, from),
    values: series.values.subarray(from, to),
    known: series.known.map((values) => values.subarray(from, to + future)),
    past: series.past.map((values) => values.subarray(from, to)),
  };
}
