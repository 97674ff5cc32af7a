import { type Column, findNamed, groupRows, sliceRows, spelledOut, type Table, takeRows } from '../../models/index.js';
import { bytesPerRow, PIECE_BYTES } from './data-file.js';

/** None, unless the table has them all. */
function idColumnsOf({ columns }: Table, idColumn: string): Column[] {
  const names = findNamed(columns, idColumn) ? [idColumn] : idColumn.split(',');
  const found = names.flatMap((name) => findNamed(columns, name) ?? []);
  return found.length === names.length ? found : [];
}

/** Cuts a table of series into pieces that fit a message, never parting the rows of one id. */
export function* seriesPieces(given: Table, idColumn: string | undefined): Generator<Table> {
  const ids = idColumn ? idColumnsOf(given, idColumn) : [];
  const table = {
    ...given,
    columns: given.columns.map((column) => (ids.includes(column) ? spelledOut(column) : column)),
  };
  const rowsPerPiece = PIECE_BYTES / bytesPerRow(table);
  if (ids.length === 0 || table.rowCount <= rowsPerPiece) {
    yield table;
    return;
  }
  const { bounds, order } = groupRows(ids, table.rowCount);
  let start = 0;
  for (const end of bounds) {
    if (end - start < rowsPerPiece && end < table.rowCount) continue;
    yield order ? takeRows(table, order.subarray(start, end)) : sliceRows(table, start, end);
    start = end;
  }
}
