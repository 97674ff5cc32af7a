import { invalidInput, quote } from '../../support/errors.js';
import type { Frequency, Series, SeriesCalendar, SeriesOrigin } from '../series.js';
import { parseTime } from '../text/parse-time.js';
import { businessDayNumber, DAY, dateOfDays, daysInMonth, daysOfDate, modulo } from '../time/civil.js';
import { millisecondsPerStep, monthsPerStep } from '../time/frequency.js';
import { formatTime, instantOf, wallTime } from '../time/zones.js';

/** Counts the days, weekdays or months up to a day, whichever the frequency is made of. */
export function periodOfDays(days: number, frequency: Frequency): number {
  if (frequency.unit === 'business-day') return businessDayNumber(days);
  if (monthsPerStep(frequency) === 0) return days;
  const { year, month } = dateOfDays(days);
  return year * 12 + month - 1;
}

/** The reverse of `periodOfDays`. A month too short for `dayOfMonth` gives its last day. */
export function daysOfPeriod(period: number, frequency: Frequency, dayOfMonth: number): number {
  if (frequency.unit === 'business-day') return Math.floor(period / 5) * 7 + modulo(period, 5) - 3;
  if (monthsPerStep(frequency) === 0) return period;
  const year = Math.floor(period / 12);
  const month = period - year * 12 + 1;
  return daysOfDate(year, month, Math.min(dayOfMonth, daysInMonth(year, month)));
}

export function periodsPerStep(frequency: Frequency): number {
  return monthsPerStep(frequency) || frequency.multiple * (frequency.unit === 'week' ? 7 : 1);
}

export function hasCalendar(series: SeriesOrigin, schema: SeriesCalendar): boolean {
  return !series.numbered && schema.frequency.unit !== 'step';
}

/** The distance between steps when it never varies, or else 0. */
export function fixedStep(series: SeriesOrigin, { frequency, timeZone }: SeriesCalendar): number {
  if (frequency.unit === 'step') return frequency.multiple;
  if (series.numbered) return 1;
  const inDays = frequency.unit === 'day' || frequency.unit === 'week';
  return inDays && timeZone === undefined ? periodsPerStep(frequency) * DAY : millisecondsPerStep(frequency);
}

/** `timeAt` for many steps of one series. */
export function stepTimes(series: SeriesOrigin, schema: SeriesCalendar): (index: number) => number {
  const step = fixedStep(series, schema);
  if (step > 0) return (index) => series.start + index * step;
  const { frequency, timeZone } = schema;
  const wall = wallTime(series.start, timeZone);
  const days = Math.floor(wall / DAY);
  const clock = wall - days * DAY;
  const dayOfMonth = series.monthEnd ? 31 : (series.dayOfMonth ?? dateOfDays(days).day);
  const first = periodOfDays(days, frequency);
  const stride = periodsPerStep(frequency);
  return (index) => instantOf(daysOfPeriod(first + index * stride, frequency, dayOfMonth) * DAY + clock, timeZone);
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
  const period = (instant: number): number =>
    periodOfDays(Math.floor(wallTime(instant, schema.timeZone) / DAY), schema.frequency);
  const index = Math.floor((period(moment) - period(series.start)) / periodsPerStep(schema.frequency));
  return timeAt(series, schema, index) > moment ? index - 1 : index;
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
