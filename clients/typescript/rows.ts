import type { ReplyTable, Table } from './messages.js';

export type RowValue = number | string | boolean | Date | Uint8Array | null | undefined | RowValue[];
export type Row = Record<string, RowValue>;

type Column = NonNullable<Table['columns']>[number];
type ReplyColumn = ReplyTable['columns'][number];

function packColumn(name: string, values: RowValue[]): Column {
  const present = values.filter((value) => value !== null && value !== undefined);
  const missingRows = values.flatMap((value, row) => (value === null || value === undefined ? [row] : []));
  const filled = <Item>(blank: Item): Item[] => values.map((value) => (value ?? blank) as Item);
  if (present.every((value) => typeof value === 'number')) return { name, numbers: filled(Number.NaN) };
  if (present.every((value) => typeof value === 'boolean')) return { name, booleans: filled(false), missingRows };
  if (present.every((value) => value instanceof Uint8Array)) return { name, files: filled(new Uint8Array()) };
  if (present.every((value) => value instanceof Date)) {
    return { name, times: filled(Number.NaN).map(Number), timeZone: 'UTC' };
  }
  if (present.every(Array.isArray)) {
    const lists = filled<RowValue[]>([]);
    return { name, lists: { items: packColumn('', lists.flat()), lengths: lists.map((list) => list.length) } };
  }
  return {
    name,
    strings: filled<RowValue>('').map((value) => (value instanceof Date ? value.toISOString() : String(value))),
  };
}

/** Packs rows into columns. `null`, `undefined` and an absent key are missing values. */
export function tableFromRows(rows: readonly Row[]): Table {
  const names = new Set(rows.flatMap((row) => Object.keys(row)));
  const valuesOf = (name: string): RowValue[] => rows.map((row) => (Object.hasOwn(row, name) ? row[name] : null));
  return { columns: [...names].map((name) => packColumn(name, valuesOf(name))) };
}

function unpackValues({ numbers, strings, codes, booleans, times, files, lists }: ReplyColumn): RowValue[] {
  if (lists) {
    const items = lists.items ? unpackColumn(lists.items) : [];
    const size = lists.shape.reduce((product, axis) => product * axis, 1);
    const lengths: number[] = lists.shape.length > 0 ? Array(items.length / size).fill(size) : lists.lengths;
    let end = 0;
    return lengths.map((length) => {
      end += length;
      return items.slice(end - length, end);
    });
  }
  if (codes.length > 0) return codes.map((code) => strings[code] ?? null);
  if (strings.length > 0) return strings.map((text) => (text === '' ? null : text));
  if (times.length > 0) return times.map((time) => (Number.isNaN(time) ? null : new Date(time)));
  if (booleans.length > 0) return [...booleans];
  if (files.length > 0) return [...files];
  return numbers.map((value) => (Number.isNaN(value) ? null : value));
}

function unpackColumn(column: ReplyColumn): RowValue[] {
  const values = unpackValues(column);
  for (const row of column.missingRows) values[row] = null;
  return values;
}

/** Unpacks a reply's table. Missing values are `null`. */
export function rowsOfTable(table: ReplyTable | null): Row[] {
  const columns = (table?.columns ?? []).map((column) => ({ name: column.name, values: unpackColumn(column) }));
  return (columns[0]?.values ?? []).map((_, row) => {
    return Object.fromEntries(columns.map(({ name, values }) => [name, values[row]]));
  });
}
