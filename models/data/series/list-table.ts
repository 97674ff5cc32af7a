import { invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import {
  cellAt,
  columnLength,
  columnSchema,
  findColumn,
  findNamed,
  listColumn,
  numberColumn,
  textAt,
} from '../columns.js';
import { convertColumn, holdsTimes } from '../convert.js';
import type { SeriesRecord } from '../dataset.js';
import { concatColumns, listLengths, sliceColumn } from '../rows.js';
import type { SeriesLayout } from '../series.js';
import type { Column, ListColumn, Table } from '../table.js';
import { fieldOfChannel, findChannels, inferMatrixLayout, splitChannels } from './channels.js';
import { freeColumns } from './column-names.js';
import { conventionalId, conventionalTarget } from './infer-columns.js';
import { type ItemRequest, type Items, padColumn, seriesError } from './items.js';
import { longItems } from './long-table.js';
import { recordItems } from './records.js';
import { idsOfRows, repeatRows, TARGET_FIELD } from './row-table.js';
import { readRowTimes } from './table-times.js';
import { TIME_FIELD } from './time-parts.js';

/** GluonTS's names say what a field is for. */
const STATIC_LIST = /^feat_static_(?:cat|real)$/;
const KNOWN_LIST = /^(?:feat_dynamic_(?:cat|real)|dynamic_feat)$/;
const CATEGORICAL_LIST = /^(?:past_)?feat_(?:static|dynamic)_cat$/;

/** One row's list, as a column of its own; a matrix is a column of lists. */
function listAt(column: ListColumn, row: number): Column {
  const items = { ...sliceColumn(column.items, column.offsets[row], column.offsets[row + 1]), name: column.name };
  if (column.shape?.length !== 2) return items;
  return listColumn(column.name, items, new Int32Array(column.shape[0]).fill(column.shape[1]));
}

function inferColumns(table: Table, given: SeriesLayout): SeriesLayout {
  const layout = { ...given, layout: 'records' };
  const free = (): Column[] => freeColumns(table, layout);
  layout.timeColumn ??= (
    free().find((column) => column.type === 'list' && holdsTimes(column.items)) ??
    findNamed(free(), 'start') ??
    free().find(holdsTimes)
  )?.name;
  layout.idColumn ??= conventionalId(free())?.name;
  const lists = free().filter((column) => column.type === 'list');
  const target = conventionalTarget(lists) ?? (lists.length === 1 ? lists[0] : undefined);
  if (!layout.targets && !target) {
    throw invalidInput(
      TARGET_FIELD,
      `name the list to forecast; valid choices: ${listChoices(lists.map(({ name }) => name))}`,
    );
  }
  layout.targets ??= target && [target.name];
  const named = (columns: Column[], pattern: RegExp): string[] =>
    columns.map(({ name }) => name).filter((name) => pattern.test(name));
  layout.known = [...(layout.known ?? []), ...named(free(), KNOWN_LIST)];
  layout.categorical = [...new Set([...(layout.categorical ?? []), ...named(table.columns, CATEGORICAL_LIST)])];
  return layout;
}

/** Makes each series' values at its own times into one long table. Lists shorter than the times are padded. */
function explode(rows: Column[][], times: ListColumn, ids: string[]): Column[] {
  const lengths = listLengths(times);
  return (rows[0] ?? []).map(({ name }) => {
    const parts = rows.map((fields, row) => {
      const column = findNamed(fields, name) ?? numberColumn(name, []);
      const spare = lengths[row] - columnLength(column);
      if (spare < 0)
        throw seriesError(ids[row], `${quote(name)} has ${columnLength(column)} values for ${lengths[row]} times`);
      return padColumn(column, 0, spare);
    });
    return concatColumns(parts);
  });
}

/** A row per series, with lists: a start and values as GluonTS writes them, or a list of times as fev does. */
export function listItems(table: Table, request: ItemRequest): Items {
  const layout = inferColumns(table, request.layout);
  const time = layout.timeColumn === undefined ? undefined : findColumn(table, layout.timeColumn, TIME_FIELD);
  const { ids, idColumns } = idsOfRows(table, layout.idColumn);
  const ignored = new Set((layout.ignore ?? []).map((name) => findNamed(table.columns, name)));
  const others = table.columns.filter(
    (column) => column !== time && !idColumns.includes(column) && !ignored.has(column),
  );
  const namedStatic = new Set(
    (layout.statics ?? []).map((name) => findNamed(others, name) ?? findNamed(others, fieldOfChannel(name))),
  );
  const isStatic = (column: Column): boolean =>
    column.type !== 'list' || STATIC_LIST.test(column.name) || namedStatic.has(column);
  const statics = others
    .filter(isStatic)
    .flatMap((column) => (column.type === 'list' ? splitChannels(column, 'time-by-channel') : [column]));
  const lists = others.filter((column): column is ListColumn => !isStatic(column));

  const rows = ids.map((_, row) =>
    lists.flatMap((list) => {
      const column = listAt(list, row);
      if (column.type !== 'list') return [column];
      if (columnLength(column) === 0) return [];
      layout.matrixLayout ??= inferMatrixLayout(
        column,
        time?.type === 'list' ? time.offsets[row + 1] - time.offsets[row] : undefined,
      );
      return splitChannels(column, layout.matrixLayout);
    }),
  );
  const targets = (layout.targets ?? []).flatMap((name) => {
    const found = findChannels(rows[0], name).map((column) => column.name);
    if (found.length === 0)
      throw unknownName(
        TARGET_FIELD,
        'list column',
        name,
        lists.map((list) => list.name),
      );
    return found;
  });
  const keys = [
    ...idColumns.map(({ name }) => ({ name, type: 'text' as const })),
    ...(time ? [columnSchema(time)] : []),
  ];
  const inputs = [...keys, ...others.map(columnSchema)];
  const resolved = {
    ...layout,
    idColumn: idColumns.map(({ name }) => name).join(',') || undefined,
    timeColumn: time?.name,
  };

  if (time?.type === 'list') {
    const columns = explode(rows, time, ids);
    const flat = { ...sliceColumn(time.items, time.offsets[0], time.offsets[table.rowCount]), name: time.name };
    const rowCount = columnLength(flat);
    const data = {
      rowCount,
      ids: [repeatRows(ids, listLengths(time))],
      times: readRowTimes({ rowCount, columns: [flat] }, { ...request, layout: { timeColumn: time.name } }),
      targets: targets.map((name) => convertColumn(findColumn({ columns }, name), 'number')),
      fields: columns.filter(({ name }) => !targets.includes(name)),
      original: false,
    };
    const empty = listLengths(time).indexOf(0);
    if (empty >= 0) throw seriesError(ids[empty], 'has no times');
    const { items, calendar, absent } = longItems(data, request);
    for (const [row, item] of items.entries())
      item.statics = statics.map((column) => sliceColumn(column, row, row + 1));
    return { items, calendar, targets, layout: { ...resolved, absent }, inputs };
  }
  const starts = time?.type === 'text' && holdsTimes(time) ? convertColumn(time, 'time') : time;
  const records = rows.map((fields, row): SeriesRecord => {
    const first = findNamed(fields, targets[0]) ?? numberColumn(targets[0], []);
    return {
      id: ids[row],
      start: starts && textAt(starts, row),
      values: convertColumn(first, 'number', { locate: (index) => `series ${quote(ids[row])}, index ${index}` }).values,
      covariates: fields.filter((column) => column !== first),
      statics: statics.map((column) => ({ name: column.name, value: cellAt(column, row) })),
    };
  });
  const timeZone = layout.timeZone ?? (starts?.type === 'time' ? starts.zone : undefined);
  const trained = request.trained && { ...request.trained, targets };
  const found = recordItems(records, { ...request, trained, layout: { ...layout, targets, timeZone } });
  return { ...found, layout: resolved, inputs };
}
