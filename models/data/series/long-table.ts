import { sliceColumn } from '../rows.js';
import type { SeriesCalendar } from '../series.js';
import type { Column, NumberColumn } from '../table.js';
import { inferStep } from '../time/infer-frequency.js';
import { instantOf, wallTime } from '../time/zones.js';
import { endedTogether } from './absent.js';
import { groupRows, type RowGroups, sortGroups } from './group-rows.js';
import type { Item, ItemRequest } from './items.js';
import { withoutPartialSteps } from './partial-steps.js';
import type { Placement } from './place.js';
import { placeGroups } from './place-groups.js';
import { spreadCovariate, spreadValues } from './regularize.js';
import { type RowTimes, statedFrequency } from './table-times.js';
import { arranged, timeGroups } from './time-groups.js';

/** A row for each step of each series, in any order. */
export interface LongColumns {
  rowCount: number;
  ids: Column[];
  times?: RowTimes;
  targets: NumberColumn[];
  fields: Column[];
  /** The rows are the user's own, so errors can give their numbers. */
  original: boolean;
  /** Every series has a cell for every step, so an empty one is a step with no row. */
  pivoted?: boolean;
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

export interface LongItems {
  items: Item[];
  calendar: SeriesCalendar;
  /** What a step with no row was taken to mean, where a model must remember it. */
  absent?: string;
}

/** Sorts the rows of each id by time and puts them on regular steps. Rows that already are so are not copied. */
export function longItems(data: LongColumns, request: ItemRequest): LongItems {
  const { layout, trained } = request;
  const stated = statedFrequency(request);
  const timeZone = trained ? trained.timeZone : (layout.timeZone ?? data.times?.zone);
  const zone = timeZone === undefined ? {} : { timeZone };
  if (data.times?.note && !trained) request.warn(data.times.note);
  const unsorted = groupRows(data.ids, data.rowCount);
  const rowTimes = data.times && onClocksOf(timeZone, data.times, unsorted);
  const sorted = rowTimes ? sortGroups(unsorted, rowTimes) : unsorted;
  // Under the frequency `step`, dates only order the rows.
  const usable = rowTimes && (data.times?.numbered || stated?.unit !== 'step');
  const timed = usable ? timeGroups(data, sorted, rowTimes, zone, request) : undefined;
  const calendar = timed?.calendar ?? { frequency: stated ?? inferStep([]), ...zone };
  const groups = timed?.groups ?? sorted;
  const absent = timed?.absent ?? layout.absent;
  const counted: Placement = {
    origin: calendar.frequency.unit === 'step' ? { start: 0 } : { start: 0, numbered: true },
  };
  const placements = timed ? placeGroups(data, timed, request) : groups.ids.map(() => counted);

  let targetColumns = data.targets.map((column) => arranged(column, groups).values);
  if (timed && absent !== undefined && layout.aggregate === 'sum' && !data.times?.numbered) {
    targetColumns = withoutPartialSteps(targetColumns, timed, timed.log || absent === 'zero', request);
  }
  const fieldColumns = data.fields.map((column) => arranged(column, groups));
  const items = groups.ids.map((id, group): Item => {
    const [start, end] = [groups.bounds[group], groups.bounds[group + 1]];
    const { origin, steps } = placements[group];
    let targets = targetColumns.map((values) => values.subarray(start, end));
    let fields = fieldColumns.map((column) => sliceColumn(column, start, end));
    if (steps) {
      targets = targets.map((values) => spreadValues(values, steps, layout.aggregate));
      fields = fields.map((column) => spreadCovariate(column, steps, layout.aggregate));
    }
    const length = observedLength(targets);
    const item: Item = {
      id,
      origin,
      targets: targets.map((values) => values.subarray(0, length)),
      fields,
      statics: [],
    };
    if (data.original && length < targets[0].length) {
      item.futureRows = steps
        ? Float64Array.from(new Set(steps.filter((step) => step >= length)))
        : new Float64Array(end - start - length).map((_, i) => length + i);
    }
    return item;
  });
  if (!timed || absent !== 'zero') return { items, calendar, absent };
  return {
    items: endedTogether(
      items,
      placements.map(({ steps }) => steps),
      calendar,
      data.pivoted,
    ),
    calendar,
    absent,
  };
}
