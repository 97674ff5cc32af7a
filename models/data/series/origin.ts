// Where forecasts start, and what in a request would make them start, or run, other than the user expects.
import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { columnLength, findNamed, isMissing } from '../columns.js';
import type { SeriesCalendar, SeriesSchema } from '../series.js';
import { DAY } from '../time/civil.js';
import { millisecondsPerStep } from '../time/frequency.js';
import { type Item, padColumn, type Warn } from './items.js';
import { cutoffAt, formatSeriesTime, formatTimes, hasCalendar, timeAt } from './times.js';

export const ORIGIN_FIELD = 'origin (--origin)';
/** Starts the warning, so that a client which sends a file in pieces can put its own in its place. */
export const ENDS_APART = 'the series end apart';
/** A covariate that is empty less often than this in the history is expected at every step. */
const RARELY_EMPTY = 0.05;

const lengthOf = (item: Item): number => item.targets[0].length;
const timeText = (item: Item, calendar: SeriesCalendar, index: number): string =>
  formatTimes(item.origin, calendar, index, 1)[0];

/** The time of the latest value of any series. */
export function lastTime(items: Item[], calendar: SeriesCalendar): { time: number; text: string } | undefined {
  let last: { time: number; item: Item } | undefined;
  for (const item of items) {
    const time = lengthOf(item) > 0 ? timeAt(item.origin, calendar, lengthOf(item) - 1) : -Infinity;
    if (time > (last?.time ?? -Infinity)) last = { time, item };
  }
  return last && { time: last.time, text: formatSeriesTime(last.time, last.item.origin, calendar) };
}

export function endsApartWarning(items: Item[], calendar: SeriesCalendar): string | undefined {
  const last = items.length > 1 ? lastTime(items, calendar) : undefined;
  if (!last) return undefined;
  const early = items.filter(
    (item) => lengthOf(item) > 0 && timeAt(item.origin, calendar, lengthOf(item)) <= last.time,
  );
  if (early.length === 0) return undefined;
  const example = `${quote(early[0].id)} ends at ${timeText(early[0], calendar, lengthOf(early[0]) - 1)}`;
  return (
    `${ENDS_APART}: ${early.length} of ${items.length} stop before ${last.text} (${example}), and their forecasts ` +
    `start earlier; to start all together, give ${ORIGIN_FIELD} "last" or a time`
  );
}

/** The item with `cutoff` steps of history: cut short, carried on with empty steps, or, below 0, started earlier. */
function endedAt(item: Item, calendar: SeriesCalendar, cutoff: number, zeros: boolean): Item {
  const length = lengthOf(item);
  if (cutoff < 0) {
    const origin = { ...item.origin, start: timeAt(item.origin, calendar, cutoff) };
    const fields = item.fields.map((column) => padColumn(column, -cutoff, 0));
    const futureRows = item.futureRows?.map((step) => step - cutoff);
    return { ...item, origin, fields, futureRows, targets: item.targets.map((values) => values.subarray(0, 0)) };
  }
  const targets = item.targets.map((values) => {
    if (cutoff <= length) return values.subarray(0, cutoff);
    const longer = new Float64Array(cutoff).fill(zeros && length > 0 ? 0 : Number.NaN);
    for (const step of item.futureRows ?? []) if (step < cutoff) longer[step] = Number.NaN;
    longer.set(values);
    return longer;
  });
  const fields = item.fields.map((column) => padColumn(column, 0, Math.max(0, cutoff - columnLength(column))));
  // Rows beyond values that were cut off are not the future of this forecast.
  return { ...item, targets, fields, futureRows: cutoff < length ? undefined : item.futureRows };
}

export interface Start {
  /** A time, a step number or `last`. */
  origin: string;
  horizon: number;
  /** Steps with no row are zeros. */
  zeros: boolean;
}

/** Ends every series at the origin. Those that begin after the whole horizon are left with no steps and no fields. */
export function endAtOrigin(
  items: Item[],
  calendar: SeriesCalendar,
  { origin, horizon, zeros }: Start,
  warn: Warn,
): Item[] {
  if (new Set(items.map((item) => hasCalendar(item.origin, calendar))).size > 1) {
    throw invalidInput(ORIGIN_FIELD, 'some series have times and others have none; give each a start');
  }
  const time = origin === 'last' ? lastTime(items, calendar)?.time : origin;
  if (time === undefined)
    throw invalidInput(ORIGIN_FIELD, 'no series has a value, so there is no last one; give a time');
  const cutoffs = items.map((item) => cutoffAt(item.origin, calendar, time, ORIGIN_FIELD));
  const added = cutoffs.reduce((sum, cutoff, i) => sum + Math.max(0, cutoff - lengthOf(items[i])), 0);
  const columns = items[0].targets.length + items[0].fields.length;
  checkLimit('max-rows', added * columns, `values filled in up to the origin ${quote(origin)}`);
  const stale = zeros ? [] : items.filter((item, i) => lengthOf(item) > 0 && cutoffs[i] - lengthOf(item) > horizon);
  if (stale.length > 0) {
    const example = `${quote(stale[0].id)} ends at ${timeText(stale[0], calendar, lengthOf(stale[0]) - 1)}`;
    warn(
      `${stale.length} series end more than a horizon before the origin (${example}); the steps between count as missing`,
    );
  }
  const late = items.filter((_, i) => cutoffs[i] <= -horizon);
  if (late.length > 0) {
    const example = `${quote(late[0].id)} starts at ${timeText(late[0], calendar, 0)}`;
    if (late.length === items.length)
      throw invalidInput(ORIGIN_FIELD, `${quote(origin)} is before every series: ${example}`);
    warn(`${late.length} series start after the steps to forecast, and are left out (${example})`);
  }
  return items.flatMap((item, i) => (cutoffs[i] <= -horizon ? [] : [endedAt(item, calendar, cutoffs[i], zeros)]));
}

/** Rows with an empty target ask for a forecast, and those beyond the horizon get none. */
export function unansweredRowsWarning(items: Item[], calendar: SeriesCalendar, horizon: number): string | undefined {
  const beyond = items.map((item) => item.futureRows?.filter((step) => step >= lengthOf(item) + horizon) ?? []);
  const first = beyond.findIndex((steps) => steps.length > 0);
  if (first < 0) return undefined;
  const count = beyond.reduce((sum, steps) => sum + steps.length, 0);
  const item = items[first];
  const example = `series ${quote(item.id)} is forecast up to ${timeText(item, calendar, lengthOf(item) + horizon - 1)}, and has a row for ${timeText(item, calendar, beyond[first][0])}`;
  return `${count} future row(s) get no forecast, as the horizon is ${horizon}: ${example}; give a later ${ORIGIN_FIELD}, or train for a longer horizon`;
}

/** A known covariate that the history has and the horizon lacks, as after a join that failed. */
export function emptyFutureWarnings(items: Item[], schema: SeriesSchema, horizon: number): string[] {
  return schema.known.flatMap(({ name, flag }) => {
    const lacking = items.flatMap((item) => {
      const [column, length] = [findNamed(item.fields, name), lengthOf(item)];
      if (flag || !column || columnLength(column) < length + horizon) return [];
      const empty: number[] = [];
      for (let step = length; step < length + horizon; step++)
        if (isMissing(column, step) && !item.closed?.[step - length]) empty.push(step);
      if (empty.length === 0) return [];
      let [observed, blank] = [0, 0];
      for (let step = 0; step < length; step++) {
        if (Number.isNaN(item.targets[0][step])) continue;
        observed++;
        if (isMissing(column, step)) blank++;
      }
      // Where blanks are usual, as for a kind of promotion, they are a value of their own.
      const usual = blank > (empty.length === horizon ? 0.5 : RARELY_EMPTY) * observed;
      return usual || (observed === 0 && empty.length < horizon) ? [] : [{ item, empty }];
    });
    if (lacking.length === 0) return [];
    const [{ item, empty }] = lacking;
    const count = lacking.reduce((sum, one) => sum + one.empty.length, 0);
    const example = `series ${quote(item.id)} at ${timeText(item, schema, empty[0])}`;
    return [
      `the known covariate ${quote(name)} is empty at ${count} step(s) to forecast, such as ${example}, and counts as missing there`,
    ];
  });
}

/** The steps in the cycle whose places a series may always be closed at: a week, or a year of months. */
function closingCycle({ frequency }: SeriesCalendar): number {
  const { unit, multiple, open } = frequency;
  if (open) return open.length;
  const step = millisecondsPerStep(frequency);
  const steps =
    step > 0 ? (7 * DAY) / step : ({ day: 7, 'business-day': 5, month: 12 }[unit as string] ?? 0) / multiple;
  return Number.isInteger(steps) ? steps : 0;
}

/** Marks the steps of the horizon that the future rows skip, or whose place in the week this series never has. */
export function withClosedSteps(item: Item, calendar: SeriesCalendar, horizon: number): Item {
  const [length, cycle] = [lengthOf(item), closingCycle(calendar)];
  const rows = new Set(item.futureRows);
  const closed = Array.from({ length: horizon }, (_, ahead) => {
    const step = length + ahead;
    if (step <= (item.futureRows?.at(-1) ?? -1)) return !rows.has(step);
    if (cycle === 0 || length < 2 * cycle) return false;
    for (let earlier = step % cycle; earlier < length; earlier += cycle) {
      if (item.targets.some((values) => !Number.isNaN(values[earlier]))) return false;
    }
    return item.targets[0].some((value) => !Number.isNaN(value));
  });
  return closed.includes(true) ? { ...item, closed } : item;
}
