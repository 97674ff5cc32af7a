import { findNamed } from '../../models/data/columns.js';
import { convertColumn } from '../../models/data/convert.js';
import { takeRows } from '../../models/data/rows.js';
import type { Table } from '../../models/data/table.js';
import { bytesPerRow, PIECE_BYTES } from './data-file.js';

/** Cuts a table of series into pieces that fit a message, never parting the rows of one id. */
export function* seriesPieces(table: Table, idColumn: string | undefined): Generator<Table> {
  const ids = idColumn ? findNamed(table.columns, idColumn) : undefined;
  const rowsPerPiece = PIECE_BYTES / bytesPerRow(table);
  if (!ids || table.rowCount <= rowsPerPiece) {
    yield table;
    return;
  }
  // A counting sort by id, in which the rows with a missing id (code −1) come first.
  const { codes, dictionary } = convertColumn(ids, 'text');
  const ends = new Int32Array(dictionary.length + 2);
  for (const code of codes) ends[code + 2]++;
  for (let group = 1; group < ends.length; group++) ends[group] += ends[group - 1];
  const order = new Int32Array(table.rowCount);
  for (let row = 0; row < codes.length; row++) order[ends[codes[row] + 1]++] = row;

  let start = 0;
  for (const end of ends) {
    if (end === start || (end - start < rowsPerPiece && end < table.rowCount)) continue;
    yield takeRows(table, order.subarray(start, end));
    start = end;
  }
}
