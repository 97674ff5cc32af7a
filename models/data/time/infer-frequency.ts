import { invalidInput } from '../../support/errors.js';
import type { Frequency } from '../series.js';
import { businessDayNumber, DAY, dateOfDays, daysInMonth, HOUR, MINUTE, SECOND, weekdayOfDays } from './civil.js';
import { inferDaysOfMonth } from './days-of-month.js';
import { FREQUENCY_FIELD, formatFrequency } from './frequency.js';
import { wallTime } from './zones.js';

/** Two series of business-month ends can be this few days apart. */
const SHORTEST_MONTH = 25;
/** Set days of the month are at least this many days apart, even after a move for a weekend. */
const SHORTEST_PART_OF_MONTH = 5;
/** A gap this common is the step, even when a few times fall between steps. */
const DOMINANT_SHARE = 0.6;
const FEWEST_DOMINANT_GAPS = 5;
/** Times that would fill under one step in so many are events, and not a series. */
const SPARSEST_FILL = 50;
const MOST_DISTINCT_GAPS = 10_000;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

interface Gaps {
  count: number;
  total: number;
  smallest: number;
  divisor: number;
  commonest: number;
  /** The divisor of all gaps, unless one gap dominates. */
  step: number;
}

function measureGaps(series: readonly Float64Array[]): Gaps {
  const tally = new Map<number, number>();
  const gaps: Gaps = { count: 0, total: 0, smallest: Infinity, divisor: 0, commonest: 0, step: 0 };
  for (const times of series) {
    for (let i = 1; i < times.length; ) {
      const gap = times[i] - times[i - 1];
      const runStart = i;
      while (++i < times.length && times[i] - times[i - 1] === gap);
      if (gap === 0) continue;
      gaps.count += i - runStart;
      gaps.total += gap * (i - runStart);
      gaps.smallest = Math.min(gaps.smallest, gap);
      gaps.divisor = gcd(gap, gaps.divisor);
      if (tally.size < MOST_DISTINCT_GAPS || tally.has(gap)) tally.set(gap, (tally.get(gap) ?? 0) + i - runStart);
    }
  }
  let most = 0;
  for (const [gap, count] of tally) if (count > most) [gaps.commonest, most] = [gap, count];
  gaps.step = most >= FEWEST_DOMINANT_GAPS && most >= DOMINANT_SHARE * gaps.count ? gaps.commonest : gaps.divisor;
  return gaps;
}

function frequencyOfLength(length: number): Frequency {
  if (length % (7 * DAY) === 0) return { unit: 'week', multiple: length / (7 * DAY) };
  if (length % DAY === 0) return { unit: 'day', multiple: length / DAY };
  if (length % HOUR === 0) return { unit: 'hour', multiple: length / HOUR };
  return length % MINUTE === 0
    ? { unit: 'minute', multiple: length / MINUTE }
    : { unit: 'second', multiple: length / SECOND };
}

/** The day of the month that all of these fall on (31 for month ends), allowing for short months. */
export function sharedDayOfMonth(walls: Float64Array): number | undefined {
  let [lowest, highest] = [1, 31];
  for (const wall of walls) {
    const { year, month, day } = dateOfDays(Math.floor(wall / DAY));
    lowest = Math.max(lowest, day);
    if (day < daysInMonth(year, month)) highest = Math.min(highest, day);
  }
  return lowest <= highest ? highest : undefined;
}

function monthlyFrequency(walls: readonly Float64Array[]): Frequency {
  const monthOf = (wall: number): number => {
    const { year, month } = dateOfDays(Math.floor(wall / DAY));
    return year * 12 + month;
  };
  const months = measureGaps(walls.map((times) => times.map(monthOf))).divisor || 1;
  if (months % 12 === 0) return { unit: 'year', multiple: months / 12 };
  return months % 3 === 0 ? { unit: 'quarter', multiple: months / 3 } : { unit: 'month', multiple: months };
}

/** Whether the sorted times pass a weekend, and none falls on one. */
function skipsWeekends(series: readonly Float64Array[]): boolean {
  const weekday = (time: number): number => weekdayOfDays(Math.floor(time / DAY));
  const crosses = (times: Float64Array): boolean => times[times.length - 1] - times[0] > (4 - weekday(times[0])) * DAY;
  return series.every((times) => times.every((time) => weekday(time) < 5)) && series.some(crosses);
}

/** The step between step numbers, given sorted for each series. */
export function inferStep(series: readonly Float64Array[]): Frequency {
  return { unit: 'step', multiple: measureGaps(series).divisor || 1 };
}

/** The longest step that every time is on. */
export function finestFrequency(series: readonly Float64Array[]): Frequency {
  return frequencyOfLength(measureGaps(series).divisor);
}

/** Finds the frequency from the sorted times of each series, which may have gaps and repeats. */
export function inferFrequency(series: readonly Float64Array[], zone?: string): Frequency {
  const exact = measureGaps(series);
  if (exact.count === 0) {
    const problem = 'cannot be inferred, as no series has two different times; give it, or check id_column (--id)';
    throw invalidInput(FREQUENCY_FIELD, problem);
  }
  const shifted = zone !== undefined && exact.commonest >= DAY - HOUR;
  const walls = shifted ? series.map((times) => times.map((time) => wallTime(time, zone))) : series;
  const local = shifted ? measureGaps(walls) : exact;
  const gaps = local.step % DAY === 0 ? local : exact;
  if (local.smallest >= SHORTEST_MONTH * DAY && local.divisor % DAY === 0) {
    const onOneDay = walls.every((times) => sharedDayOfMonth(times) !== undefined);
    if (onOneDay || local.smallest !== local.divisor) return monthlyFrequency(walls);
  }
  // Even steps, such as fortnights, share a divisor that the parts of months do not.
  if (
    local.smallest >= SHORTEST_PART_OF_MONTH * DAY &&
    local.divisor % DAY === 0 &&
    local.divisor < SHORTEST_PART_OF_MONTH * DAY
  ) {
    const open = inferDaysOfMonth(walls);
    if (open) return { unit: 'semi-month', multiple: 1, open };
  }
  const shortDays = gaps.step % DAY === 0 && gaps.step < 7 * DAY;
  if (shortDays && (gaps.step === DAY || gaps.count >= FEWEST_DOMINANT_GAPS) && skipsWeekends(walls)) {
    const counted = walls.map((times) => times.map((wall) => businessDayNumber(Math.floor(wall / DAY))));
    return { unit: 'business-day', multiple: measureGaps(counted).divisor };
  }
  const typical = gaps.total / gaps.count;
  if (gaps.step < gaps.smallest && gaps.step !== gaps.commonest && typical > SPARSEST_FILL * gaps.step) {
    const unit = [DAY, HOUR, MINUTE, SECOND].find((length) => typical >= 0.9 * length) ?? 1;
    const example = formatFrequency(frequencyOfLength(Math.max(1, Math.round(typical / unit)) * unit));
    const fix = 'give a frequency, and aggregate (--aggregate) to merge the rows of each step';
    throw invalidInput(FREQUENCY_FIELD, `the times are irregular, about ${example} apart; ${fix}`);
  }
  return frequencyOfLength(gaps.step);
}
