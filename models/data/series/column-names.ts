// What every guess about a table's columns starts from.
import { findNamed, looseName } from '../columns.js';
import type { SeriesLayout } from '../series.js';
import type { Column, Table } from '../table.js';
import { fieldOfChannel } from './channels.js';
import { covariateNames } from './items.js';

export const SAMPLE_ROWS = 100_000;

/** The column with the likeliest of these names, which are written without underscores and spaces. */
export function conventional(columns: Column[], names: string[]): Column | undefined {
  const keys = columns.map((column) => looseName(column.name).replace(/[ -]/g, ''));
  return names.map((name) => columns[keys.indexOf(name)]).find((column) => column !== undefined);
}

/** The columns to which the layout gives no part. */
export function freeColumns(table: Table, layout: SeriesLayout): Column[] {
  const keys = [layout.idColumn, layout.timeColumn, layout.timeOfDayColumn].filter((name) => name !== undefined);
  const parts = keys.flatMap((name) => (findNamed(table.columns, name) ? [name] : name.split(',')));
  const named = [...parts, ...(layout.targets ?? []), ...(layout.ignore ?? []), ...covariateNames(layout)];
  const taken = new Set(
    named.map((name) => findNamed(table.columns, name) ?? findNamed(table.columns, fieldOfChannel(name))),
  );
  return table.columns.filter((column) => !taken.has(column));
}

function keysOf(column: Column | undefined): ArrayLike<number> | undefined {
  return column?.type === 'text' ? column.codes : column?.type === 'number' ? column.values : undefined;
}

/** How many of the first rows repeat an earlier row's id and time. */
export function repeats(column: Column | undefined, times: Float64Array | undefined): number {
  const keys = keysOf(column);
  const count = Math.min(SAMPLE_ROWS, (times ?? keys ?? []).length);
  const seen = new Map<number, Set<number>>();
  let repeated = 0;
  for (let row = 0; row < count; row++) {
    const key = keys?.[row] ?? 0;
    const own = seen.get(key) ?? new Set<number>();
    if (own.size === 0) seen.set(key, own);
    if (own.has(times?.[row] ?? 0)) repeated++;
    else own.add(times?.[row] ?? 0);
  }
  return repeated;
}
