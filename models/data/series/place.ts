import { quote } from '../../support/errors.js';
import type { Frequency, SeriesCalendar, SeriesOrigin } from '../series.js';
import { DAY, dateOfDays, modulo, weekdayOfDays } from '../time/civil.js';
import { nearestRank } from '../time/days-of-month.js';
import { formatFrequency, millisecondsPerStep, monthsPerStep, WEEKDAYS } from '../time/frequency.js';
import { sharedDayOfMonth } from '../time/infer-frequency.js';
import { formatTime, instantOf, wallTime } from '../time/zones.js';
import { seriesError } from './items.js';
import {
  fixedStep,
  hasCalendar,
  openingHours,
  periodOfWall,
  periodsPerStep,
  stepTimes,
  timeAt,
  wallOfPeriod,
} from './times.js';

const SUNDAY = 6;
/** Monthly dates that wander from this day on, as the last trading day does, stand for month ends. */
const LATE_IN_MONTH = 24;

/** Where one series' rows fall on its steps. */
export interface Placement {
  origin: SeriesOrigin;
  /** The step of each row. Absent when row i is step i. */
  steps?: Float64Array;
  /** The dates were moved to one day of the month. */
  moved?: boolean;
  /** Times between steps joined the step that holds them. */
  bucketed?: boolean;
}

function originOn(start: number, dayOfMonth: number): SeriesOrigin {
  if (dayOfMonth === 31) return { start, monthEnd: true };
  return dayOfMonth > 28 ? { start, dayOfMonth } : { start };
}

/** The origin of a series of which only the first time is known. */
export function originAt(id: string, start: number, { frequency, timeZone }: SeriesCalendar): SeriesOrigin {
  const wall = wallTime(start, timeZone);
  if (frequency.open && timeAt({ start }, { frequency, timeZone }, 0) !== start) {
    const steps = quote(formatFrequency(frequency));
    throw seriesError(id, `starts on ${formatTime(start, timeZone)}, which is not one of its ${steps} steps`);
  }
  if (monthsPerStep(frequency) > 0) return originOn(start, sharedDayOfMonth(Float64Array.of(wall)) ?? 1);
  const weekday = weekdayOfDays(Math.floor(wall / DAY));
  if (frequency.unit === 'business-day' && !frequency.open && weekday > 4) {
    throw seriesError(
      id,
      `starts on ${formatTime(start, timeZone)}, a ${WEEKDAYS[weekday]}, but its steps are weekdays`,
    );
  }
  return { start };
}

/** Weeks and period ends are labelled by their last day, as in pandas, and other steps by their start. */
function isLabelledByEnd({ unit, atEnd, open }: Frequency): boolean {
  return unit === 'week' || atEnd === true || (unit === 'semi-month' && open?.at(-1) === 31);
}

/** The label of the step that holds a time. */
function bucketOf(time: number, origin: SeriesOrigin, calendar: SeriesCalendar): number {
  const { frequency, timeZone } = calendar;
  if (!hasCalendar(origin, calendar)) return time - modulo(time, fixedStep(origin, calendar));
  const wall = wallTime(time, timeZone);
  const length = millisecondsPerStep(frequency);
  if (length > 0 && !frequency.open) {
    // Buckets stay equal in length across a change of the clocks, so they follow the offset at the series' start.
    return time - modulo(time + wallTime(origin.start, timeZone) - origin.start, length);
  }
  const halves = frequency.unit === 'semi-month' && isLabelledByEnd(frequency);
  const period = halves ? periodOfWall(wall - DAY, frequency) + 1 : periodOfWall(wall, frequency);
  const stride = periodsPerStep(frequency);
  const label =
    frequency.unit === 'week'
      ? period + modulo((frequency.weekday ?? SUNDAY) - 3 - period, stride)
      : period - modulo(period, stride) + (frequency.atEnd ? stride - 1 : 0);
  return instantOf(wallOfPeriod(label, frequency, frequency.atEnd ? 31 : 1), timeZone);
}

/** The step that holds a time of a series that began at `start`: its label, its first moment, and the one after its last. */
export function bucketAround(
  time: number,
  start: number,
  calendar: SeriesCalendar,
): { label: number; from: number; to: number } {
  const { frequency } = calendar;
  const label = bucketOf(time, { start }, calendar);
  const timeOf = stepTimes({ start: label, monthEnd: frequency.atEnd }, calendar);
  if (isLabelledByEnd(frequency)) return { label, from: timeOf(-1) + DAY, to: label + DAY };
  // The closed times that follow a step are no part of it.
  const length = openingHours(frequency)
    ? millisecondsPerStep(frequency)
    : frequency.unit === 'business-day' && frequency.multiple === 1
      ? DAY
      : Infinity;
  return { label, from: label, to: Math.min(timeOf(1), label + length) };
}

/** A placement, or the index of the first time that is on no step. */
function tryPlacing(times: Float64Array, numbered: boolean, calendar: SeriesCalendar): Placement | number {
  const { frequency, timeZone } = calendar;
  let origin: SeriesOrigin = numbered ? { start: times[0], numbered } : { start: times[0] };
  const step = fixedStep(origin, calendar);
  if (step > 0) {
    let row = 1;
    while (row < times.length && times[row] - times[row - 1] === step) row++;
    if (row >= times.length) return { origin };
    const steps = times.map((time) => (time - times[0]) / step);
    const stray = steps.findIndex((index) => !Number.isInteger(index));
    return stray < 0 ? { origin, steps } : stray;
  }
  const walls = timeZone === undefined ? times : times.map((time) => wallTime(time, timeZone));
  const halves = frequency.unit === 'semi-month' ? frequency.open : undefined;
  const periods = walls.map((wall) =>
    halves ? nearestRank(halves, Math.floor(wall / DAY)) : periodOfWall(wall, frequency),
  );
  const steps = periods.map((period) => (period - periods[0]) / periodsPerStep(frequency));
  const onePerStep = (index: number, row: number): boolean =>
    Number.isInteger(index) && (row === 0 || index > steps[row - 1] || times[row] === times[row - 1]);
  if (monthsPerStep(frequency) > 0) {
    const day = sharedDayOfMonth(walls);
    if (day === undefined && steps.every(onePerStep)) {
      const usual = walls.every((wall) => dateOfDays(Math.floor(wall / DAY)).day >= LATE_IN_MONTH) ? 31 : 1;
      const start = instantOf(wallOfPeriod(periods[0], frequency, usual), timeZone);
      return { origin: originOn(start, usual), steps, moved: true };
    }
    origin = originOn(times[0], day ?? sharedDayOfMonth(walls.subarray(0, 1)) ?? 1);
  }
  const timeOf = stepTimes(origin, calendar);
  const stray = steps.findIndex((index, row) => !Number.isInteger(index) || timeOf(index) !== times[row]);
  if (stray >= 0 && halves && steps.every(onePerStep)) {
    return { origin: { start: instantOf(wallOfPeriod(periods[0], frequency), timeZone) }, steps, moved: true };
  }
  if (stray >= 0) return stray;
  return steps.every((index, row) => index === row) ? { origin } : { origin, steps };
}

export interface PlacingRules {
  calendar: SeriesCalendar;
  numbered: boolean;
  /** Times between steps join the step that holds them, and are otherwise refused. */
  merging: boolean;
  /** Times join the calendar's steps even where they are evenly spaced as they stand. */
  bucketing?: boolean;
}

/** Places sorted times on steps. `describe` names the row of a time in errors. */
export function placeTimes(
  id: string,
  times: Float64Array,
  rules: PlacingRules,
  describe: (i: number) => string,
): Placement {
  const { calendar, numbered, merging } = rules;
  let placed = tryPlacing(times, numbered, calendar);
  const origin = { start: times[0], numbered };
  if (merging && (typeof placed === 'number' || placed.moved || rules.bucketing)) {
    const buckets = times.map((time) => bucketOf(time, origin, calendar));
    placed = tryPlacing(buckets, numbered, calendar);
    if (typeof placed !== 'number') placed.bucketed = true;
  }
  if (typeof placed !== 'number') return placed;
  const steps = `${quote(formatFrequency(calendar.frequency))} steps from ${describe(0)}`;
  const zoneHint = hasCalendar(origin, calendar)
    ? ', name the zone whose clocks it follows with time_zone (--time-zone)'
    : '';
  const fixes = `give another frequency (--freq)${zoneHint}, or merge the rows of each step with aggregate (--aggregate)`;
  throw seriesError(id, `${describe(placed)} is not on its ${steps}; ${fixes}`);
}
