import { invalidInput } from '../../support/errors.js';
import { findNamed, numberColumn, textColumn } from '../columns.js';
import { convertColumn, holdsTimes } from '../convert.js';
import { sliceColumn } from '../rows.js';
import type { Column, Table, TextColumn } from '../table.js';
import { parseFrequency } from '../time/frequency.js';
import { readIds } from './group-rows.js';
import { conventionalId, freeColumns, stepColumns } from './infer-columns.js';
import { DEFAULT_TARGET, type ItemRequest, type Items, seriesError } from './items.js';
import { longItems } from './long-table.js';
import { columnsNamed, type RowTimes, readRowTimes } from './table-times.js';

export const ID_FIELD = 'id_column (--id)';
export const TARGET_FIELD = 'targets (--target)';

/** The ids of a table with a row per series. Without a column for them, they are the positions. */
export function idsOfRows(table: Table, idColumn: string | undefined): { ids: string[]; idColumns: Column[] } {
  if (idColumn === undefined)
    return { ids: Array.from({ length: table.rowCount }, (_, row) => String(row)), idColumns: [] };
  const idColumns = columnsNamed(table, idColumn, ID_FIELD);
  const { codes, ids } = readIds(idColumns);
  const row = codes.findIndex((code, position) => code !== position);
  if (row >= 0)
    throw seriesError(
      ids[codes[row]],
      `is in rows ${codes[row] + 1} and ${row + 1}, but this layout has one row per series`,
    );
  return { ids, idColumns };
}

/** An id column in which each id fills as many rows as its length. */
export function repeatRows(ids: string[], lengths: Int32Array): TextColumn {
  const codes = new Int32Array(lengths.reduce((sum, length) => sum + length, 0));
  for (let id = 0, row = 0; id < ids.length; row += lengths[id++]) codes.fill(id, row, row + lengths[id]);
  return { type: 'text', name: 'id', codes, dictionary: ids };
}

/** The times that the columns are named by, when they are dates or years. */
function headerTimes(steps: Column[], request: ItemRequest): RowTimes | undefined {
  const names = textColumn(
    'date',
    steps.map(({ name }) => name),
  );
  const dated = holdsTimes(names) || names.dictionary.every((name) => /^[12]\d{3}(?:\d{4})?$/.test(name));
  const frequency = request.layout.frequency ? parseFrequency(request.layout.frequency) : undefined;
  return dated
    ? readRowTimes({ rowCount: steps.length, columns: [names] }, { timeColumn: 'date' }, frequency)
    : undefined;
}

/** A row per series and a column per step, as in the M4 and M5 competitions. Other columns are static. */
export function rowItems(table: Table, request: ItemRequest): Items {
  const layout = { ...request.layout, layout: 'rows', targets: undefined };
  const unnamed = freeColumns(table, layout);
  layout.idColumn ??= (conventionalId(unnamed) ?? unnamed.find((column) => column.type === 'text'))?.name;
  const { ids, idColumns } = idsOfRows(table, layout.idColumn);
  const free = freeColumns(table, layout);
  const counted = stepColumns(free);
  const steps = counted.length > 1 ? counted : free.filter((column) => column.type === 'number');
  if (steps.length === 0)
    throw invalidInput('layout (--layout)', 'a row per series needs columns of numbers, and there are none');
  // Text just before the steps, named as they are, is a step with a bad cell in it.
  const stem = (name: string): string | undefined => /^(\D*)\d+$/.exec(name)?.[1];
  const broken = free.find(
    (column) => column.type === 'text' && stem(column.name) !== undefined && stem(column.name) === stem(steps[0].name),
  );
  if (broken) convertColumn(broken, 'number');

  const values = new Float64Array(table.rowCount * steps.length);
  steps.forEach((column, step) => {
    const cells = convertColumn(column, 'number').values;
    for (let row = 0; row < cells.length; row++) values[row * steps.length + step] = cells[row];
  });
  const header = headerTimes(steps, request);
  const data = {
    rowCount: values.length,
    ids: [repeatRows(ids, new Int32Array(ids.length).fill(steps.length))],
    times: header && { ...header, values: values.map((_, i) => header.values[i % steps.length]) },
    targets: [numberColumn(DEFAULT_TARGET, values)],
    fields: [],
    original: false,
  };
  const { items, calendar } = longItems(data, request);
  const unused = new Set([
    ...steps,
    ...idColumns,
    ...(layout.ignore ?? []).map((name) => findNamed(table.columns, name)),
  ]);
  const statics = table.columns.filter((column) => !unused.has(column));
  for (const [row, item] of items.entries()) item.statics = statics.map((column) => sliceColumn(column, row, row + 1));
  const idColumn = idColumns.map(({ name }) => name).join(',') || undefined;
  const inputs = idColumns.map(({ name }) => ({ name, type: 'text' as const }));
  return { items, calendar, targets: [DEFAULT_TARGET], layout: { ...layout, idColumn }, inputs };
}
