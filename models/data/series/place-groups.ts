// Puts the sorted rows of every series on steps, and reports the steps that have none.
import { FitserveError, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { SeriesCalendar } from '../series.js';
import { formatFrequency } from '../time/frequency.js';
import { ABSENT_FIELD } from './absent.js';
import type { RowGroups } from './group-rows.js';
import { type ItemRequest, seriesError } from './items.js';
import { type Placement, placeTimes } from './place.js';
import { formatSeriesTime, timeAt } from './times.js';

/** Filling gaps may always make this many cells, and beyond that so many times the cells that were given. */
const FREE_FILLED_CELLS = 1_000_000;
const MOST_FILL_RATIO = 100;

interface Sizes {
  rowCount: number;
  targets: unknown[];
  fields: unknown[];
  /** The rows are the user's own, so errors can give their numbers. */
  original: boolean;
}

/** The rows of each series with their sorted times, and how they are to be read. */
export interface TimedGroups {
  groups: RowGroups;
  times: Float64Array[];
  calendar: SeriesCalendar;
  /** The times are step numbers, although the frequency has a calendar. */
  numbered: boolean;
  absent?: string;
}

interface Gap {
  size: number;
  describe(): string;
}

/** Refuses repeated times unless they may be merged, and finds the longest gap. */
function inspectSteps(id: string, steps: Float64Array, merging: boolean, describe: (i: number) => string): Gap {
  let longest = 0;
  let size = 0;
  for (let i = 1; i < steps.length; i++) {
    const missing = steps[i] - steps[i - 1] - 1;
    if (missing < 0 && !merging) {
      const fixes = [
        'merge such rows with aggregate (--aggregate sum, mean, min, max, first or last)',
        'tell series apart with id_column (--id)',
        'join columns with time_column (--time year,month)',
        'add the hour with time_of_day_column (--time-of-day)',
        'or, if the clocks went back, give time_zone (--time-zone)',
      ];
      throw seriesError(id, `duplicate time: ${describe(i - 1)} and ${describe(i)}; ${fixes.join(', ')}`);
    }
    if (missing > size) [longest, size] = [i, missing];
  }
  return {
    size,
    describe: () =>
      `the longest gap is ${size} ${size === 1 ? 'step' : 'steps'}, in series ${quote(id)} between ${describe(longest - 1)} and ${describe(longest)}`,
  };
}

function checkFilling(data: Sizes, placements: Placement[], bounds: Int32Array, gap: Gap, step: string): void {
  const lengthOf = ({ steps }: Placement, group: number): number =>
    steps ? steps[steps.length - 1] + 1 : bounds[group + 1] - bounds[group];
  const points = placements.reduce((sum, placement, group) => sum + lengthOf(placement, group), 0);
  const longest = gap.describe();
  checkLimit('max-rows', points * data.targets.length, `points of all series with gaps filled (${longest})`);
  if (
    points * (data.targets.length + data.fields.length) > FREE_FILLED_CELLS &&
    points > MOST_FILL_RATIO * data.rowCount
  ) {
    const problem = `${data.rowCount} rows would become ${points} steps of ${quote(step)}, over ${MOST_FILL_RATIO} times as many`;
    throw new FitserveError(
      'limit-exceeded',
      `data: ${problem}: ${longest}; correct the time, or give another frequency (--freq)`,
    );
  }
}

/** What the steps with no row were taken for, unless the user has said that they are nothing amiss. */
function gapWarning(
  step: string,
  gap: Gap,
  absent: string | undefined,
  { layout, trained }: ItemRequest,
): string | undefined {
  if (layout.absent === 'zero' || layout.absent === 'closed') return undefined;
  const others =
    absent === 'zero'
      ? `if their values are unknown, give ${ABSENT_FIELD} missing`
      : `if they are not, give ${ABSENT_FIELD} zero or closed`;
  const meaning = absent === 'zero' ? 'zero, as the rows are a log that is summed' : 'missing';
  return `some steps of ${quote(step)} have no row, and count as ${meaning}${trained || layout.absent ? '' : ` (${others})`}; ${gap.describe()}`;
}

export function placeGroups(data: Sizes, timed: TimedGroups, request: ItemRequest): Placement[] {
  const { groups, times, calendar, numbered, absent } = timed;
  const merging = request.layout.aggregate !== undefined;
  const describer =
    (group: number) =>
    (i: number): string => {
      const position = groups.bounds[group] + i;
      const time = formatSeriesTime(times[group][i], { start: 0, numbered }, calendar);
      return data.original ? `${time} (row ${(groups.order?.[position] ?? position) + 1})` : time;
    };
  const place = (group: number, bucketing: boolean): Placement =>
    placeTimes(groups.ids[group], times[group], { calendar, numbered, merging, bucketing }, describer(group));
  let placements = groups.ids.map((_, group) => place(group, false));
  // The few sales of a slow item may be evenly spaced by chance, and still belong on the steps of the others.
  if (absent === 'zero' && placements.some(({ bucketed }) => bucketed)) {
    placements = placements.map((placement, group) => (placement.bucketed ? placement : place(group, true)));
  }
  let longest: Gap | undefined;
  for (const [group, { steps }] of placements.entries()) {
    const gap = steps && inspectSteps(groups.ids[group], steps, merging, describer(group));
    if (gap && gap.size > (longest?.size ?? 0)) longest = gap;
  }
  if (longest) {
    const step = formatFrequency(calendar.frequency);
    checkFilling(data, placements, groups.bounds, longest, step);
    const warning = gapWarning(step, longest, absent, request);
    if (warning) request.warn(warning);
  }
  const moved = placements.findIndex((placement) => placement.moved);
  if (moved >= 0) {
    const { origin } = placements[moved];
    const first = formatSeriesTime(timeAt(origin, calendar, 0), origin, calendar);
    request.warn(
      `series ${quote(groups.ids[moved])} falls on varying days of the month, and is dated from ${first} in even steps`,
    );
  }
  return placements;
}
