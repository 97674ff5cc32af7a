// What a step with no row means: a missing value, a zero, or a time at which the series is closed.
import { unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { columnLength } from '../columns.js';
import type { Frequency, SeriesCalendar } from '../series.js';
import { type ClosingRules, withoutClosedTimes } from '../time/closed-times.js';
import { finestFrequency } from '../time/infer-frequency.js';
import { wallTime } from '../time/zones.js';
import { type Item, padColumn } from './items.js';
import { lastTime } from './origin.js';
import { indexAt, stepTimes } from './times.js';

export const ABSENT_FIELD = 'absent (--absent)';
const MEANINGS = ['missing', 'zero', 'closed'];
/** Readings on business days have four usual gaps in five, less their holidays. */
const LEAST_REGULAR_SHARE = 0.7;
/** Gaps this close count as equal: months differ by 3 days in 28. */
const GAP_TOLERANCE = 1 / 9;
const MOST_SAMPLED_GAPS = 10_000;

export function checkAbsent(absent: string | undefined): void {
  if (absent !== undefined && !MEANINGS.includes(absent)) throw unknownName(ABSENT_FIELD, 'meaning', absent, MEANINGS);
}

/** The median distance between distinct times that follow one another, or 0 with none. */
export function usualGap(series: readonly Float64Array[]): number {
  const stride = Math.ceil(series.reduce((sum, times) => sum + times.length, 0) / MOST_SAMPLED_GAPS);
  const gaps: number[] = [];
  let seen = 0;
  for (const times of series) {
    for (let i = 1; i < times.length; i++)
      if (times[i] > times[i - 1] && seen++ % stride === 0) gaps.push(times[i] - times[i - 1]);
  }
  return Float64Array.from(gaps).sort()[gaps.length >> 1] ?? 0;
}

/**
 * Whether rows are events, such as sales, and not readings. Readings come at even gaps, and either are finer than the
 * steps or write their zeros out.
 */
export function isLog(
  series: readonly Float64Array[],
  values: Float64Array,
  calendar: SeriesCalendar,
  numbered: boolean,
): boolean {
  const gap = usualGap(series);
  let share = 0;
  for (const times of series) {
    let usual = 0;
    for (let i = 1; i < times.length; i++) if (Math.abs(times[i] - times[i - 1] - gap) <= GAP_TOLERANCE * gap) usual++;
    share += usual / Math.max(1, times.length - 1) / series.length;
  }
  if (gap === 0 || share < LEAST_REGULAR_SHARE) return true;
  const timeOf = stepTimes({ start: series[0][0], numbered }, calendar);
  const step = Math.min(...[1, 2, 3].map((index) => timeOf(index) - timeOf(index - 1)));
  return 1.5 * gap > step && !values.includes(0);
}

function hasGaps(series: readonly Float64Array[], calendar: SeriesCalendar): boolean {
  return series.some((times) => indexAt({ start: times[0] }, calendar, times[times.length - 1]) >= times.length);
}

/** The frequency without the times that no series has, if there are any. One that was `inferred` may become finer. */
export function closedFrequency(
  series: readonly Float64Array[],
  calendar: SeriesCalendar,
  rules: ClosingRules & { inferred: boolean },
): Frequency | undefined {
  const { frequency, timeZone } = calendar;
  if (!rules.merging && !hasGaps(series, calendar) && frequency.multiple === 1) return undefined;
  const walls = timeZone === undefined ? series : series.map((times) => times.map((time) => wallTime(time, timeZone)));
  // Tuesday, Thursday and Saturday are mostly two days apart, and yet are no steps of two days.
  const finest = rules.inferred ? finestFrequency(walls) : frequency;
  const uneven =
    ['minute', 'hour', 'day'].includes(frequency.unit) &&
    (finest.unit !== frequency.unit || finest.multiple !== frequency.multiple);
  if (uneven) return withoutClosedTimes(finest, walls, { ...rules, regular: true });
  return rules.merging || hasGaps(series, calendar) ? withoutClosedTimes(frequency, walls, rules) : undefined;
}

/** Fills the steps that have no row with zeros, up to the last value of any series. */
export function endedTogether(
  items: Item[],
  rowSteps: (Float64Array | undefined)[],
  calendar: SeriesCalendar,
  pivoted = false,
): Item[] {
  const last = lastTime(items, calendar)?.time;
  const lengths = items.map(({ origin, targets }) =>
    last === undefined || (targets[0].length === 0 && !pivoted) ? 0 : indexAt(origin, calendar, last) + 1,
  );
  const points = lengths.reduce((sum, length) => sum + length, 0);
  checkLimit('max-rows', points * items[0].targets.length, 'points of all series with zeros filled');
  return items.map((item, group) => {
    const length = lengths[group];
    const targets = item.targets.map((values) => {
      // A row whose target is empty stays a missing value.
      const filled = new Float64Array(length);
      const steps = rowSteps[group] ?? [...values.keys(), ...(item.futureRows ?? [])];
      for (const step of steps) if (step < length) filled[step] = values[step] ?? Number.NaN;
      return pivoted ? filled.map((value) => value || 0) : filled;
    });
    const fields = item.fields.map((column) => padColumn(column, 0, Math.max(0, length - columnLength(column))));
    return { ...item, targets, fields, futureRows: item.futureRows?.filter((step) => step >= length) };
  });
}
