// A sum over part of a step, such as four days of a month, would pass for a fall in the series.
import { quote } from '../../support/errors.js';
import type { SeriesCalendar } from '../series.js';
import { usualGap } from './absent.js';
import type { ItemRequest } from './items.js';
import { bucketAround } from './place.js';
import type { TimedGroups } from './place-groups.js';
import { formatSeriesTime } from './times.js';

/** How many neighbouring steps show where a whole one's rows start and end. A month of days holds every weekday. */
const MOST_COMPARED_STEPS = 30;
/** The share of a step that may lack rows beyond the usual: less than a day in a month, and more for chance events. */
const SLACK = { readings: 0.02, events: 0.1 };

export const PARTLY_THERE = 'only partly there';

interface PartialStep {
  label: number;
  /** Its rows are those from `from` up to `to`. */
  from: number;
  to: number;
}

/** How many of the sorted times are before `time`. */
function countBefore(times: Float64Array, time: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The first or last step of sorted times, if its rows start later, or end earlier, than those of its neighbours do. */
function partialStep(
  times: Float64Array,
  calendar: SeriesCalendar,
  side: 'first' | 'last',
  kind: keyof typeof SLACK,
): PartialStep | undefined {
  const steps: (PartialStep & { bare: number; rows: Float64Array })[] = [];
  let row = side === 'first' ? 0 : times.length - 1;
  while (row >= 0 && row < times.length && steps.length <= MOST_COMPARED_STEPS) {
    const step = bucketAround(times[row], times[0], calendar);
    const [start, end] = [Math.min(row, countBefore(times, step.from)), Math.max(row + 1, countBefore(times, step.to))];
    const bare = side === 'first' ? times[start] - step.from : step.to - times[end - 1];
    steps.push({ ...step, bare, rows: times.subarray(start, end) });
    row = side === 'first' ? end : start - 1;
  }
  const [edge, ...others] = steps;
  const gap = usualGap(steps.map(({ rows }) => rows));
  if (gap === 0 || others.length < (kind === 'events' ? 2 : 1)) return undefined;
  // One neighbour in ten may have had an outage.
  const bare = others.map((step) => step.bare).sort((a, b) => b - a);
  const usual = Math.max(bare[kind === 'events' ? 0 : Math.floor(bare.length / 10)], side === 'last' ? gap : 0);
  const lacking = edge.bare > usual + SLACK[kind] * (edge.to - edge.from) && edge.bare >= gap;
  return lacking ? edge : undefined;
}

/**
 * Empties the rows of a first or last step that is only partly there. Readings are judged series by series, and a log
 * as a whole, since one item's sales say little about where the file ends.
 */
export function withoutPartialSteps(
  targets: Float64Array[],
  { groups, times, calendar }: TimedGroups,
  log: boolean,
  request: ItemRequest,
): Float64Array[] {
  const { ids, bounds } = groups;
  const observed = times.map((own, group) =>
    own.filter((_, i) => targets.some((values) => !Number.isNaN(values[bounds[group] + i]))),
  );
  const pooled = new Float64Array(log ? observed.reduce((sum, own) => sum + own.length, 0) : 0);
  for (let group = 0, at = 0; log && group < ids.length; at += observed[group++].length)
    pooled.set(observed[group], at);
  pooled.sort();
  const kept = targets.map((values) => values.slice());
  for (const side of ['first', 'last'] as const) {
    const shared = log ? partialStep(pooled, calendar, side, 'events') : undefined;
    const steps = observed.map((own) => (log ? shared : partialStep(own, calendar, side, 'readings')));
    const group = steps.findIndex((step) => step !== undefined);
    if (group < 0) continue;
    const label = formatSeriesTime(steps[group]?.label ?? 0, { start: 0 }, calendar);
    const count = steps.filter((step) => step !== undefined).length;
    const whose = log || ids.length === 1 ? '' : ` of ${count} series, such as ${quote(ids[group])}`;
    // A request may be a few items of a large log, whose own rows end early.
    if (log && request.endsStated && side === 'last') {
      request.warn(`the last step with rows, ${label}, may be ${PARTLY_THERE}; an origin before it leaves it out`);
      continue;
    }
    request.warn(`the ${side} step${whose}, ${label}, is ${PARTLY_THERE}, so its sum is left out`);
    for (const [own, step] of steps.entries()) {
      if (!step) continue;
      const [from, to] = [step.from, step.to].map((time) => bounds[own] + countBefore(times[own], time));
      for (const values of kept) values.fill(Number.NaN, from, to);
    }
  }
  return kept;
}
