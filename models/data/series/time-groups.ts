// Settles the calendar of a long table's series.
import { indices } from '../../math/indices.js';
import { quote } from '../../support/errors.js';
import { numberColumn } from '../columns.js';
import { takeColumn } from '../rows.js';
import type { SeriesCalendar } from '../series.js';
import type { Column, NumberColumn } from '../table.js';
import { formatFrequency } from '../time/frequency.js';
import { inferFrequency, inferStep } from '../time/infer-frequency.js';
import { formatTime, wallTime } from '../time/zones.js';
import { ABSENT_FIELD, closedFrequency, isLog } from './absent.js';
import type { RowGroups } from './group-rows.js';
import { type ItemRequest, seriesError } from './items.js';
import type { TimedGroups } from './place-groups.js';
import { type RowTimes, statedFrequency } from './table-times.js';
import { isClosed } from './times.js';

/** The column in the order of the groups. */
export const arranged = <Kind extends Column>(column: Kind, { order }: RowGroups): Kind =>
  order ? (takeColumn(column, order) as Kind) : column;

function timesOfGroups(rowTimes: Float64Array, groups: RowGroups): Float64Array[] {
  const { values } = arranged(numberColumn('', rowTimes), groups);
  return groups.ids.map((_, group) => values.subarray(groups.bounds[group], groups.bounds[group + 1]));
}

/** Leaves out the rows at times when the frequency is closed, such as the one Sunday on which a shop opened. */
function withoutClosedRows(timed: TimedGroups, rowTimes: Float64Array, { warn }: ItemRequest): TimedGroups {
  const { frequency, timeZone } = timed.calendar;
  const isOpen = (row: number): boolean => !isClosed(wallTime(rowTimes[row], timeZone), frequency);
  const { ids, bounds, order = indices(rowTimes.length) } = timed.groups;
  const first = order.find((row) => !isOpen(row));
  if (first === undefined) return timed;
  const steps = quote(formatFrequency(frequency));
  const kept = bounds.slice();
  for (const [group, id] of ids.entries()) {
    const count = order.subarray(bounds[group], bounds[group + 1]).filter(isOpen).length;
    if (count === 0) throw seriesError(id, `has no row at the open times of ${steps}`);
    kept[group + 1] = kept[group] + count;
  }
  const groups = { ids, bounds: kept, order: order.filter(isOpen) };
  const example = formatTime(rowTimes[first], timeZone);
  warn(
    `${order.length - groups.order.length} row(s) are outside the open times of ${steps}, such as ${example}, and are left out`,
  );
  return { ...timed, groups, times: timesOfGroups(rowTimes, groups) };
}

/** Settles the frequency, and what a step with no row means. */
export function timeGroups(
  data: { times?: RowTimes; targets: NumberColumn[] },
  groups: RowGroups,
  rowTimes: Float64Array,
  zone: Pick<SeriesCalendar, 'timeZone'>,
  request: ItemRequest,
): TimedGroups & { log: boolean } {
  const { layout, trained } = request;
  const dated = !data.times?.numbered;
  const times = timesOfGroups(rowTimes, groups);
  const stated = statedFrequency(request);
  let frequency = stated ?? (dated ? inferFrequency(times, zone.timeZone) : inferStep(times));
  const numbered = !dated && frequency.unit !== 'step';
  const summed = layout.aggregate === 'sum';
  const log = summed && isLog(times, data.targets[0].values, { frequency, ...zone }, numbered);
  if (layout.absent === 'missing' || layout.absent === 'zero') {
    if (!stated && frequency.unit === 'business-day' && frequency.multiple === 1)
      frequency = { unit: 'day', multiple: 1 };
  } else if (dated && !trained) {
    const rules = {
      inferred: !stated,
      stated: layout.absent === 'closed',
      sparse: log,
      merging: layout.aggregate !== undefined,
    };
    const closed = closedFrequency(times, { frequency, ...zone }, rules);
    if (closed && !rules.stated) {
      const other = `to forecast them too, give ${ABSENT_FIELD} missing or zero`;
      request.warn(
        `times that never occur count as closed, so the frequency is ${quote(formatFrequency(closed))}; ${other}`,
      );
    }
    frequency = closed ?? frequency;
  }
  // A sum's meaning is saved, so that a model reads every later file by it.
  const absent = layout.absent ?? (summed && !trained ? (log ? 'zero' : 'missing') : undefined);
  const timed = { groups, times, calendar: { frequency, ...zone }, numbered, absent };
  return { ...(dated && frequency.open ? withoutClosedRows(timed, rowTimes, request) : timed), log };
}
