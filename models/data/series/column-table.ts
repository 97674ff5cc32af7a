import { invalidInput, listChoices, quote } from '../../support/errors.js';
import { columnSchema, findColumn, findNamed } from '../columns.js';
import { convertColumn, presentValues } from '../convert.js';
import { hasValues, sliceColumn } from '../rows.js';
import type { SeriesCalendar, SeriesLayout } from '../series.js';
import type { Column, ColumnSchema, Table } from '../table.js';
import { parseNumber } from '../text/parse-number.js';
import { fieldOfChannel, findChannels, splitChannels } from './channels.js';
import { freeColumns, repeats } from './column-names.js';
import { toNumbers } from './encode.js';
import { conventionalTarget, inferIdColumn, isRowIndex } from './infer-columns.js';
import { inferTimeColumn, inferTimeOfDayColumn, unreadTimesWarning } from './infer-time.js';
import { covariateNames, DEFAULT_TARGET, type Item, type ItemRequest, type Items } from './items.js';
import { longItems, observedLength } from './long-table.js';
import { ID_FIELD, TARGET_FIELD } from './row-table.js';
import { columnsNamed, type RowTimes, readRowTimes } from './table-times.js';
import { TIME_FIELD } from './time-parts.js';
import { timeAt } from './times.js';

const namesOf = (columns: Column[]): string[] => columns.map(({ name }) => name);

/** Fills in the layout's time and id columns, and reads the times. */
function resolveKeys(table: Table, layout: SeriesLayout, request: ItemRequest): RowTimes | undefined {
  const { trained } = request;
  const guessing = !trained || layout.timeColumn === undefined;
  const target = layout.targets ? undefined : conventionalTarget(table.columns);
  layout.timeColumn ??= inferTimeColumn(freeColumns(table, layout).filter((column) => column !== target));
  let times = readRowTimes(table, { layout, trained });
  if (guessing && times && !times.numbered && layout.timeOfDayColumn === undefined) {
    layout.timeOfDayColumn = inferTimeOfDayColumn(freeColumns(table, layout), times.values);
    if (layout.timeOfDayColumn !== undefined) times = readRowTimes(table, { layout, trained });
  }
  // One series may come to a trained model without its id.
  const idAbsent =
    layout.idColumn !== undefined && !layout.idColumn.includes(',') && !findNamed(table.columns, layout.idColumn);
  if (trained && idAbsent && times && repeats(undefined, times.values) === 0) layout.idColumn = undefined;
  else if (trained || layout.layout !== 'wide')
    layout.idColumn ??= inferIdColumn(freeColumns(table, layout), times?.values, table.rowCount);
  if (layout.idColumn !== undefined) layout.layout = 'long';
  const unread = times || trained ? undefined : unreadTimesWarning(freeColumns(table, layout));
  if (unread) request.warn(unread);
  return times;
}

/** Numbers, or text that is mostly numbers and so has a bad cell to report. Row numbers are neither. */
function couldBeTarget(column: Column): boolean {
  if (column.type === 'text') {
    const sample = presentValues({ ...column, dictionary: column.dictionary.slice(0, 50) });
    return sample.filter((text) => parseNumber(text) !== undefined).length > 0.8 * sample.length;
  }
  if (column.type !== 'number' || !hasValues(column) || isRowIndex([column])) return false;
  const countsRows = column.values.every((value, row) => value === column.values[0] + row);
  return !(countsRows && /^(?:column_1|id|no)$/i.test(column.name));
}

function resolveTargets(table: Table, layout: SeriesLayout, request: ItemRequest): Column[] {
  if (layout.targets) return layout.targets.map((name) => findColumn(table, name, TARGET_FIELD));
  const free = freeColumns(table, layout);
  const numeric = free.filter(couldBeTarget);
  const target = conventionalTarget(free) ?? (numeric.length === 1 ? numeric[0] : undefined);
  if (target && layout.layout !== 'wide') return [target];
  if (numeric.length === 0 || layout.idColumn !== undefined || layout.layout === 'long') {
    const choices = listChoices(namesOf(numeric.length > 0 ? numeric : table.columns));
    throw invalidInput(TARGET_FIELD, `name the column of numbers to forecast; valid choices: ${choices}`);
  }
  if (layout.layout !== 'wide' && !request.trained) {
    request.warn(`no target was named, so each column of numbers is a series: ${listChoices(namesOf(numeric))}`);
  }
  layout.layout = 'wide';
  return numeric;
}

/** Makes each target a series of its own, from its first value to its last. */
function splitWide({ origin, targets, fields, futureRows }: Item, names: string[], calendar: SeriesCalendar): Item[] {
  return targets.map((values, index) => {
    const first = Math.max(
      0,
      values.findIndex((value) => !Number.isNaN(value)),
    );
    return {
      id: names[index],
      origin: { ...origin, start: timeAt(origin, calendar, first) },
      targets: [values.subarray(first, observedLength([values]))],
      fields: fields.map((column) => sliceColumn(column, first, Infinity)),
      statics: [],
      futureRows: futureRows?.map((step) => step - first),
    };
  });
}

function covariateColumns(columns: Column[], layout: SeriesLayout, { trained }: ItemRequest): Column[] {
  const wanted = covariateNames(layout);
  const matrices = new Set(wanted.map((name) => findNamed(columns, fieldOfChannel(name))));
  const split = columns.flatMap((column) =>
    column.type === 'list' && matrices.has(column) ? splitChannels(column, 'time-by-channel') : [column],
  );
  if (!trained) return split;
  const numeric = new Set(trained.numeric.map((name) => findNamed(split, name)));
  const used = new Set(wanted.flatMap((name) => findChannels(split, name)));
  return split.filter((column) => used.has(column)).map((column) => (numeric.has(column) ? toNumbers(column) : column));
}

/** A long table, with a row per series and step, or a wide one, with a column per series. */
export function columnItems(table: Table, request: ItemRequest): Items {
  const layout = { ...request.layout };
  if (layout.layout === 'wide' && layout.idColumn !== undefined) {
    throw invalidInput(
      ID_FIELD,
      `${quote(layout.idColumn)} cannot be used in the wide layout, where columns name the series`,
    );
  }
  const times = resolveKeys(table, layout, request);
  const targets = resolveTargets(table, layout, request);
  const ids = layout.idColumn === undefined ? [] : columnsNamed(table, layout.idColumn, ID_FIELD);
  const dates = layout.timeColumn === undefined ? [] : columnsNamed(table, layout.timeColumn, TIME_FIELD);
  const clocks = layout.timeOfDayColumn === undefined ? [] : [findColumn(table, layout.timeOfDayColumn)];
  const keys = [...ids, ...dates, ...clocks, ...targets];
  const distinct = new Set(keys);
  const twice = keys.find((column) => !distinct.delete(column));
  if (twice) throw invalidInput(`column ${quote(twice.name)}`, 'is named twice among the id, the time and the targets');

  // A part of the id or of the time may be a covariate as well.
  const wanted = new Set(covariateNames(layout).map((name) => findNamed(table.columns, name)));
  const unused = new Set([...targets, ...(layout.ignore ?? []).map((name) => findNamed(table.columns, name))]);
  const isKey = new Set(ids.length > 1 && !request.trained ? keys.slice(ids.length) : keys);
  const others = table.columns.filter((column) => !unused.has(column) && (wanted.has(column) || !isKey.has(column)));
  const categorical = new Set((layout.categorical ?? []).map((name) => findNamed(others, name)));
  // Categories must not be averaged when rows merge.
  const fields = covariateColumns(others, layout, request).map((column) =>
    layout.aggregate && categorical.has(column) ? convertColumn(column, 'text') : column,
  );
  const numbers = targets.map((column) => convertColumn(column, 'number'));
  const data = { rowCount: table.rowCount, ids, times, targets: numbers, fields, original: true };
  const found = longItems({ ...data, pivoted: layout.layout === 'wide' }, request);
  layout.absent = found.absent;

  const spelled = !times?.numbered && !times?.labelled;
  const inputs: ColumnSchema[] = [
    ...ids.map(({ name }) => ({ name, type: 'text' as const })),
    ...dates.map(
      ({ name, type }, part) => ({ name, type: type === 'text' && part === 0 && spelled ? 'time' : type }) as const,
    ),
    ...[...clocks, ...numbers].map(columnSchema),
  ];
  layout.idColumn &&= namesOf(ids).join(',');
  layout.timeColumn &&= namesOf(dates).join(',');
  layout.timeOfDayColumn &&= clocks[0].name;
  if (layout.layout !== 'wide') {
    return {
      ...found,
      targets: namesOf(targets),
      layout: { ...layout, targets: namesOf(targets), layout: 'long' },
      inputs,
    };
  }
  // New data may hold other series, so the columns that are not series are recorded in place of those that are.
  const spare = request.layout.targets ? namesOf(freeColumns(table, layout).filter(couldBeTarget)) : [];
  const ignore = [...(layout.ignore ?? []), ...spare];
  const items = splitWide(found.items[0], namesOf(targets), found.calendar);
  return { ...found, items, targets: [DEFAULT_TARGET], layout: { ...layout, targets: undefined, ignore }, inputs };
}
