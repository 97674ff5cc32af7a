import { indices } from '../../math/indices.js';
import { invalidInput, quote } from '../../support/errors.js';
import { Dictionary, renumber } from '../columns.js';
import { convertColumn } from '../convert.js';
import type { Column } from '../table.js';

export interface RowGroups {
  /** In order of first appearance. */
  ids: string[];
  /** Group g is the positions from `bounds[g]` up to `bounds[g + 1]`. */
  bounds: Int32Array;
  /** The row at each position. Absent when the rows are in order as they stand. */
  order?: Int32Array;
}

/** As an id, the word that stood for every missing value is a name after all: `NA` is Namibia, or North America. */
export function spelledOut(column: Column): Column {
  if (column.type !== 'text' || !column.missingSpelling) return column;
  const { name, codes, dictionary, missingSpelling } = column;
  const named = codes.map((code) => (code < 0 ? dictionary.length : code));
  return { type: 'text', name, codes: named, dictionary: [...dictionary, missingSpelling] };
}

/** Each row's id, as an index into `ids`. The values of several columns are joined with slashes. */
export function readIds(columns: Column[]): { codes: Int32Array; ids: string[] } {
  const parts = columns.map((column) => convertColumn(spelledOut(column), 'text'));
  const dictionary = new Dictionary();
  const codes = new Int32Array(parts[0].codes.length);
  const idAt = (row: number): string => {
    const names = parts.map((part) => {
      const name = part.dictionary[part.codes[row]];
      if (!name) throw invalidInput(`column ${quote(part.name)}, row ${row + 1}`, 'the id of the series is missing');
      return parts.length > 1 ? name.replace(/[\\/]/g, '\\$&') : name;
    });
    return names.join('/');
  };
  if (parts.length > 1) for (let row = 0; row < codes.length; row++) codes[row] = dictionary.codeOf(idAt(row));
  else {
    const known = new Int32Array(parts[0].dictionary.length + 1).fill(-1);
    renumber(parts[0].codes, known, (row) => dictionary.codeOf(idAt(row)), codes);
  }
  return { codes, ids: dictionary.values };
}

/** Groups rows by id, in linear time. With no id columns, all rows are the series "0". */
export function groupRows(idColumns: Column[], rowCount: number): RowGroups {
  if (idColumns.length === 0) return { ids: ['0'], bounds: Int32Array.of(0, rowCount) };
  const { codes, ids } = readIds(idColumns);
  const bounds = new Int32Array(ids.length + 1);
  let grouped = true;
  for (let row = 0; row < rowCount; row++) {
    bounds[codes[row] + 1]++;
    if (row > 0 && codes[row] < codes[row - 1]) grouped = false;
  }
  for (let group = 0; group < ids.length; group++) bounds[group + 1] += bounds[group];
  if (grouped) return { ids, bounds };
  const next = bounds.slice();
  const order = new Int32Array(rowCount);
  for (let row = 0; row < rowCount; row++) order[next[codes[row]]++] = row;
  return { ids, bounds, order };
}

/** Orders each group by time. Rows with the same time keep their order. */
export function sortGroups(groups: RowGroups, times: Float64Array): RowGroups {
  const { ids, bounds } = groups;
  let { order } = groups;
  for (let group = 0; group < ids.length; group++) {
    const end = bounds[group + 1];
    let position = bounds[group] + 1;
    if (order) while (position < end && times[order[position - 1]] <= times[order[position]]) position++;
    else while (position < end && times[position - 1] <= times[position]) position++;
    if (position >= end) continue;
    order ??= indices(times.length);
    order.subarray(bounds[group], end).sort((a, b) => times[a] - times[b] || a - b);
  }
  return { ids, bounds, order };
}
