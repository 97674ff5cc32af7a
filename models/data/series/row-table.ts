import { invalidInput, listChoices, quote } from '../../support/errors.js';
import { findNamed, numberColumn } from '../columns.js';
import { convertColumn } from '../convert.js';
import { sliceColumn } from '../rows.js';
import type { Frequency } from '../series.js';
import type { Column, Table, TextColumn } from '../table.js';
import { dateReadings } from '../text/conventions.js';
import { DATE_ORDERS, type DateOrder } from '../text/parse-time.js';
import { monthsPerStep } from '../time/frequency.js';
import { sharedDayOfMonth } from '../time/infer-frequency.js';
import { freeColumns } from './column-names.js';
import { readIds } from './group-rows.js';
import { conventionalId, inferRowId } from './infer-columns.js';
import { DEFAULT_TARGET, type ItemRequest, type Items, seriesError } from './items.js';
import { longItems } from './long-table.js';
import { type StepColumns, stepColumns } from './step-columns.js';
import { columnsNamed, type RowTimes, readRowTimes, statedFrequency } from './table-times.js';

export const ID_FIELD = 'id_column (--id)';
export const TARGET_FIELD = 'targets (--target)';
const TOTAL = /^(?:grand )?(?:total[es]?|totaal|sum|summe|gesamt)\b/i;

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

/** `01/02/2023` and `01/03/2023` are the firsts of months, and other names in doubt are days that follow one another. */
function likelierOrder(labels: TextColumn, frequency: Frequency | undefined): DateOrder {
  const [dmy, mdy] = (['dmy', 'mdy'] as const).map((dateOrder) => convertColumn(labels, 'time', { dateOrder }).values);
  const span = (times: Float64Array): number => Math.abs(times[times.length - 1] - times[0]);
  const onFirsts = (times: Float64Array): boolean => sharedDayOfMonth(times) === 1;
  const monthly = frequency ? monthsPerStep(frequency) > 0 : onFirsts(span(dmy) > span(mdy) ? dmy : mdy);
  return monthly === span(dmy) > span(mdy) ? 'dmy' : 'mdy';
}

/** The times that the columns are named by. A model that numbered tagged names from 0 goes on doing so. */
function headerTimes({ steps, labels }: StepColumns, table: Table, request: ItemRequest): RowTimes | undefined {
  const frequency = statedFrequency(request);
  if (!labels || (frequency?.unit === 'step' && labels.dictionary[0] !== steps[0].name)) return undefined;
  const { disputed } = dateReadings(labels.dictionary);
  if (disputed === undefined) {
    const layout = { timeColumn: labels.name, frequency: request.layout.frequency };
    return readRowTimes({ rowCount: steps.length, columns: [labels] }, { layout });
  }
  const given = DATE_ORDERS.find((order) => order === table.conventions?.dateOrder);
  const dateOrder = given ?? likelierOrder(labels, frequency);
  const note = `the column ${quote(disputed)} is read with the ${dateOrder === 'dmy' ? 'day' : 'month'} first; for the other order, give date_order (--date-order)`;
  return { values: convertColumn(labels, 'time', { dateOrder }).values, numbered: false, ...(!given && { note }) };
}

/** Numbers after the steps, and subtotals among them, are made from the values, the future ones too. */
function summaryColumns(free: Column[], steps: Column[]): string[] {
  const isStep = new Set(steps);
  const first = free.indexOf(steps[0]);
  const isSummary = (column: Column, index: number): boolean =>
    column.type === 'number' && !isStep.has(column) && (index > first || TOTAL.test(column.name));
  return free.filter(isSummary).map(({ name }) => name);
}

/** A row per series and a column per step, as in the M4 and M5 competitions. Other columns are static. */
export function rowItems(table: Table, request: ItemRequest): Items {
  const layout = { ...request.layout, layout: 'rows', targets: undefined };
  const unnamed = freeColumns(table, layout);
  const named = stepColumns(unnamed);
  const isStep = new Set(named.steps.length > 1 ? named.steps : unnamed.filter(({ type }) => type === 'number'));
  const firstStep = unnamed.findIndex((column) => isStep.has(column));
  layout.idColumn ??=
    named.steps.length > 1
      ? inferRowId(
          unnamed.filter((column, at) => !isStep.has(column) && (column.type === 'text' || at < firstStep)),
          table.rowCount,
        )
      : (conventionalId(unnamed) ?? unnamed.find(({ type }) => type === 'text'))?.name;
  const { ids, idColumns } = idsOfRows(table, layout.idColumn);
  const free = freeColumns(table, layout);
  const steps = free.filter((column) => isStep.has(column));
  if (steps.length === 0)
    throw invalidInput('layout (--layout)', 'a row per series needs columns of numbers, and there are none');
  // Text just before the steps, named as they are, is a step with a bad cell in it.
  const stem = (name: string): string | undefined => /^(\D*)\d+$/.exec(name)?.[1];
  const broken = free.find(
    (column) =>
      !isStep.has(column) &&
      column.type === 'text' &&
      stem(column.name) !== undefined &&
      stem(column.name) === stem(steps[0].name),
  );
  if (broken) convertColumn(broken, 'number');

  const values = new Float64Array(table.rowCount * steps.length);
  steps.forEach((column, step) => {
    const cells = convertColumn(column, 'number').values;
    for (let row = 0; row < cells.length; row++) values[row * steps.length + step] = cells[row];
  });
  const header = headerTimes(named, table, request);
  const data = {
    rowCount: values.length,
    ids: [repeatRows(ids, new Int32Array(ids.length).fill(steps.length))],
    times: header && { ...header, values: values.map((_, i) => header.values[i % steps.length]) },
    targets: [numberColumn(DEFAULT_TARGET, values)],
    fields: [],
    original: false,
    pivoted: true,
  };
  const { items, calendar, absent } = longItems(data, request);
  const summaries = request.trained ? [] : summaryColumns(free, steps);
  if (summaries.length > 0) {
    const choice = 'name one in statics (--static) to keep it';
    request.warn(`these fields are left out, as they may sum up the steps: ${listChoices(summaries)}; ${choice}`);
    layout.ignore = [...(layout.ignore ?? []), ...summaries];
  }
  const lastId = ids[ids.length - 1];
  if (!request.trained && ids.length > 1 && TOTAL.test(lastId)) {
    request.warn(`the last row, ${quote(lastId)}, looks like a total, and is forecast as a series of its own`);
  }
  const unused = new Set([
    ...steps,
    ...idColumns,
    ...(layout.ignore ?? []).map((name) => findNamed(table.columns, name)),
  ]);
  const statics = table.columns.filter((column) => !unused.has(column));
  for (const [row, item] of items.entries()) item.statics = statics.map((column) => sliceColumn(column, row, row + 1));
  const idColumn = idColumns.map(({ name }) => name).join(',') || undefined;
  const inputs = idColumns.map(({ name }) => ({ name, type: 'text' as const }));
  return { items, calendar, targets: [DEFAULT_TARGET], layout: { ...layout, idColumn, absent }, inputs };
}
