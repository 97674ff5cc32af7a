import { FitserveError, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { numberColumn } from '../columns.js';
import { sliceColumn, takeColumn } from '../rows.js';
import type { SeriesCalendar } from '../series.js';
import type { Column, NumberColumn } from '../table.js';
import { formatFrequency, parseFrequency } from '../time/frequency.js';
import { inferFrequency, inferStep, skipsWeekends } from '../time/infer-frequency.js';
import { instantOf, wallTime } from '../time/zones.js';
import { groupRows, type RowGroups, sortGroups } from './group-rows.js';
import { type Item, type ItemRequest, seriesError } from './items.js';
import { type Placement, placeTimes } from './place.js';
import { spreadCovariate, spreadValues } from './regularize.js';
import type { RowTimes } from './table-times.js';
import { formatSeriesTime, timeAt } from './times.js';

/** Filling gaps may always make this many cells, and beyond that so many times the cells that were given. */
const FREE_FILLED_CELLS = 1_000_000;
const MOST_FILL_RATIO = 100;

/** A row for each step of each series, in any order. */
export interface LongColumns {
  rowCount: number;
  ids: Column[];
  times?: RowTimes;
  targets: NumberColumn[];
  fields: Column[];
  /** The rows are the user's own, so errors can give their numbers. */
  original: boolean;
}

/** Wall-clock times as instants. Where clocks go back, the second row with a time is its second occurrence. */
function localize(walls: Float64Array, { ids, bounds, order }: RowGroups, zone: string): Float64Array {
  const instants = new Float64Array(walls.length);
  for (let group = 0; group < ids.length; group++) {
    const rowAt = (position: number): number => order?.[position] ?? position;
    const [start, end] = [bounds[group], bounds[group + 1]];
    const newestFirst = walls[rowAt(start)] > walls[rowAt(end - 1)];
    const seen = new Set<number>();
    for (let i = 0; i < end - start; i++) {
      const row = rowAt(newestFirst ? end - 1 - i : start + i);
      instants[row] = instantOf(walls[row], zone, seen.has(walls[row]) ? 'second' : 'first');
      if (instantOf(walls[row], zone, 'second') !== instants[row]) seen.add(walls[row]);
    }
  }
  return instants;
}

function onClocksOf(zone: string | undefined, times: RowTimes, groups: RowGroups): Float64Array {
  if (times.numbered || (zone === undefined) === (times.zone === undefined)) return times.values;
  return zone === undefined
    ? times.values.map((time) => wallTime(time, times.zone))
    : localize(times.values, groups, zone);
}

/** The length once rows with no target, which hold the future of known covariates, are left off the end. */
export function observedLength(targets: Float64Array[]): number {
  let length = targets[0].length;
  while (length > 0 && targets.every((values) => Number.isNaN(values[length - 1]))) length--;
  return length;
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

function checkFilling(data: LongColumns, placements: Placement[], bounds: Int32Array, gap: Gap, step: string): void {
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

function placeGroups(
  data: LongColumns,
  groups: RowGroups,
  times: Float64Array[],
  calendar: SeriesCalendar,
  request: ItemRequest,
): Placement[] {
  const merging = request.layout.aggregate !== undefined;
  const numbered = data.times?.numbered === true && calendar.frequency.unit !== 'step';
  let longest: Gap | undefined;
  const placements = groups.ids.map((id, group) => {
    const describe = (i: number): string => {
      const position = groups.bounds[group] + i;
      const time = formatSeriesTime(times[group][i], { start: 0, numbered }, calendar);
      return data.original ? `${time} (row ${(groups.order?.[position] ?? position) + 1})` : time;
    };
    const placement = placeTimes(id, times[group], { calendar, numbered, merging }, describe);
    const gap = placement.steps && inspectSteps(id, placement.steps, merging, describe);
    if (gap && gap.size > (longest?.size ?? 0)) longest = gap;
    return placement;
  });
  if (longest) {
    const step = formatFrequency(calendar.frequency);
    checkFilling(data, placements, groups.bounds, longest, step);
    const weekdays = calendar.frequency.unit === 'day' && !numbered && skipsWeekends(times, calendar.timeZone);
    const hint = weekdays && !request.trained ? '; for weekdays only, give the frequency (--freq) B' : '';
    request.warn(`some steps of ${quote(step)} have no row, and count as missing; ${longest.describe()}${hint}`);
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

/** Sorts the rows of each id by time and puts them on regular steps. Rows that already are so are not copied. */
export function longItems(data: LongColumns, request: ItemRequest): { items: Item[]; calendar: SeriesCalendar } {
  const { layout, trained } = request;
  let frequency = trained?.frequency ?? (layout.frequency ? parseFrequency(layout.frequency) : undefined);
  const timeZone = trained ? trained.timeZone : (layout.timeZone ?? data.times?.zone);
  const unsorted = groupRows(data.ids, data.rowCount);
  const rowTimes = data.times && onClocksOf(timeZone, data.times, unsorted);
  const groups = rowTimes ? sortGroups(unsorted, rowTimes) : unsorted;
  const { ids, bounds, order } = groups;
  const arrange = <Kind extends Column>(column: Kind): Kind => (order ? (takeColumn(column, order) as Kind) : column);
  const partOf = (values: Float64Array, group: number): Float64Array =>
    values.subarray(bounds[group], bounds[group + 1]);

  const sorted = rowTimes && arrange(numberColumn('', rowTimes)).values;
  // Under the frequency `step`, dates only order the rows.
  const usable = sorted && (data.times?.numbered || frequency?.unit !== 'step');
  const times = usable ? ids.map((_, group) => partOf(sorted, group)) : undefined;
  frequency ??= times && !data.times?.numbered ? inferFrequency(times, timeZone) : inferStep(times ?? []);
  const calendar: SeriesCalendar = timeZone === undefined ? { frequency } : { frequency, timeZone };
  const placements = times && placeGroups(data, groups, times, calendar, request);
  const counted: Placement = { origin: frequency.unit === 'step' ? { start: 0 } : { start: 0, numbered: true } };

  const [targetColumns, fieldColumns] = [data.targets.map(arrange), data.fields.map(arrange)];
  const items = ids.map((id, group): Item => {
    const { origin, steps } = placements?.[group] ?? counted;
    let targets = targetColumns.map(({ values }) => partOf(values, group));
    let fields = fieldColumns.map((column) => sliceColumn(column, bounds[group], bounds[group + 1]));
    if (steps) {
      targets = targets.map((values) => spreadValues(values, steps, layout.aggregate));
      fields = fields.map((column) => spreadCovariate(column, steps, layout.aggregate));
    }
    const length = observedLength(targets);
    return { id, origin, targets: targets.map((values) => values.subarray(0, length)), fields, statics: [] };
  });
  return { items, calendar };
}
