import { invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { findColumn, findNamed } from '../columns.js';
import type { Dataset } from '../dataset.js';
import type { Frequency, Series, SeriesCalendar, SeriesLayout, SeriesSchema, SeriesSet } from '../series.js';
import type { ColumnSchema } from '../table.js';
import { DAY, weekdayOfDays } from '../time/civil.js';
import { formatFrequency, millisecondsPerStep, monthsPerStep, WEEKDAYS } from '../time/frequency.js';
import { parseOffset, wallTime, zoneOffsets } from '../time/zones.js';
import { checkAbsent } from './absent.js';
import { checkMatrixLayout, fieldOfChannel } from './channels.js';
import { columnItems } from './column-table.js';
import { resolveCovariates } from './covariates.js';
import { SeriesEncoder } from './encode.js';
import { gridItems } from './grid-table.js';
import { inferLayoutKind } from './infer-layout.js';
import { type Item, type ItemRequest, type Items, seriesError, type Warn, withoutBlanks } from './items.js';
import { listItems } from './list-table.js';
import { recordItems } from './records.js';
import { aggregateNamed } from './regularize.js';
import { rowItems } from './row-table.js';

const TABLE_READERS = new Map([
  ['long', columnItems],
  ['wide', columnItems],
  ['rows', rowItems],
  ['grid', gridItems],
  ['records', listItems],
]);

export interface BuiltSeries {
  set: SeriesSet;
  /** With all that was inferred filled in. Save it with the schema, for `readSeriesLike`. */
  layout: SeriesLayout;
  /** The columns that were used, with the types to read them as. */
  inputs: ColumnSchema[];
}

export function readItems(dataset: Dataset, request: ItemRequest): Items {
  if (dataset.kind === 'series') {
    if (dataset.series.length === 0) throw invalidInput('data', 'there are no series');
    return recordItems(dataset.series, request);
  }
  if (dataset.table.rowCount === 0) throw invalidInput('data', 'the table has no rows');
  const kind = request.layout.layout ?? inferLayoutKind(dataset.table, request.layout);
  const read = TABLE_READERS.get(kind);
  if (!read) throw unknownName('layout (--layout)', 'layout', kind, TABLE_READERS.keys());
  return read(dataset.table, request);
}

export function encodeItems(items: Item[], schema: SeriesSchema, warn: Warn): SeriesSet {
  const points = items.reduce((sum, item) => sum + item.targets[0].length, 0);
  checkLimit('max-rows', points * schema.targets.length, 'points of all series');
  const encoder = new SeriesEncoder(schema, warn);
  const series: Series[] = [];
  for (const item of items) for (const one of encoder.encode(item)) series.push(one);
  return { schema, series };
}

/** Records the weekday, or the end of the month, that most series fall on. */
function anchored(items: Item[], { frequency, timeZone }: SeriesCalendar, warn: Warn): Frequency {
  const dated = items.filter((item) => !item.origin.numbered);
  const { unit, multiple, open } = frequency;
  if (dated.length > 0 && monthsPerStep(frequency) > 0) {
    const atEnd = dated.filter((item) => item.origin.monthEnd).length > dated.length / 2;
    return { unit, multiple, ...(atEnd && { atEnd }), ...(open && { open }) };
  }
  if (dated.length === 0 || unit !== 'week') return frequency;
  const days = dated.map((item) => weekdayOfDays(Math.floor(wallTime(item.origin.start, timeZone) / DAY)));
  const counts = WEEKDAYS.map((_, weekday) => days.filter((day) => day === weekday).length);
  const weekday = frequency.weekday ?? counts.indexOf(Math.max(...counts));
  const odd = days.findIndex((day) => day !== weekday);
  if (odd >= 0) {
    const example = `series ${quote(dated[odd].id)} is on ${WEEKDAYS[days[odd]]}s`;
    warn(
      `${days.length - counts[weekday]} of ${days.length} weekly series are not on ${WEEKDAYS[weekday]}s (${example}); each keeps its own day`,
    );
  }
  return { unit, multiple, weekday };
}

/** Midnights at one offset are just dates. Without the offset, data from the other half of the year reads too. */
function withoutIdleOffset(found: Items): Items {
  const { frequency, timeZone } = found.calendar;
  const offset = timeZone === undefined ? undefined : parseOffset(timeZone);
  if (offset === undefined || millisecondsPerStep(frequency) > 0) return found;
  if (!found.items.every(({ origin }) => !origin.numbered && (origin.start + offset) % DAY === 0)) return found;
  const items = found.items.map((item) => ({ ...item, origin: { ...item.origin, start: item.origin.start + offset } }));
  return { ...found, items, calendar: { frequency } };
}

/** Leaves out the items that have nothing to learn from. */
function trainableItems(items: Item[], warn: Warn): Item[] {
  const ids = new Set<string>();
  for (const { id } of items) {
    if (ids.has(id)) throw seriesError(id, 'the id is used twice');
    ids.add(id);
  }
  const isEmpty = (item: Item): boolean => item.targets.every((values) => values.every(Number.isNaN));
  const empty = new Set(items.filter(isEmpty));
  if (empty.size === items.length) throw invalidInput('data', 'no series has a value');
  if (empty.size > 0)
    warn(`these series have no values, and are left out: ${listChoices([...empty].map(({ id }) => id))}`);
  const single = items.filter((item) => item.targets[0].length === 1).length;
  if (single > 1 && single > items.length / 2) {
    warn(`${single} of ${items.length} series have one point; check that id_column (--id) names series, and not rows`);
  }
  return items.filter((item) => !empty.has(item));
}

function checkLayout(dataset: Dataset, layout: SeriesLayout): void {
  if (layout.aggregate !== undefined) aggregateNamed(layout.aggregate);
  if (layout.timeZone !== undefined) zoneOffsets(layout.timeZone);
  checkAbsent(layout.absent);
  checkMatrixLayout(layout.matrixLayout);
  if (dataset.kind !== 'table') return;
  const lists = { 'ignore (--ignore)': layout.ignore, 'categorical (--categorical)': layout.categorical };
  for (const [field, names = []] of Object.entries(lists)) {
    for (const name of names)
      if (!findNamed(dataset.table.columns, fieldOfChannel(name))) findColumn(dataset.table, name, field);
  }
}

/** Checks training data, infers what the layout leaves out, and builds the vocabularies. */
export function buildSeriesSet(dataset: Dataset, given: SeriesLayout, warn: Warn = () => {}): BuiltSeries {
  const asked = withoutBlanks(given);
  checkLayout(dataset, asked);
  const read = readItems(dataset, { layout: asked, warn });
  const found = asked.timeZone === undefined ? withoutIdleOffset(read) : read;
  const items = trainableItems(found.items, warn);
  const { known, past, statics, ignored, inputs } = resolveCovariates(items, found.layout, warn);
  const frequency = anchored(items, found.calendar, warn);
  const schema: SeriesSchema = { ...found.calendar, frequency, targets: found.targets, known, past, statics };
  const namesOf = (covariates: { name: string }[]): string[] => covariates.map(({ name }) => name);
  const layout = withoutBlanks({
    ...found.layout,
    frequency: formatFrequency(frequency),
    timeZone: schema.timeZone,
    known: namesOf(known),
    past: namesOf(past),
    statics: namesOf(statics),
    ignore: [...(found.layout.ignore ?? []), ...ignored],
  });
  const listed = new Set(namesOf(found.inputs));
  const more = inputs.filter(({ name }) => !listed.has(name) && !listed.has(fieldOfChannel(name)));
  return { set: encodeItems(items, schema, warn), layout, inputs: [...found.inputs, ...more] };
}
