import { invalidInput } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { hasValues } from '../rows.js';
import type { Table } from '../table.js';
import type { DecimalMark } from '../text/parse-number.js';
import { MOST_SPELLINGS } from './as-written.js';
import { CsvColumn } from './csv-columns.js';
import { detectDialect } from './csv-dialect.js';
import { Pass } from './csv-rows.js';
import type { Text } from './encoding.js';
import { interpretColumns } from './interpret.js';
import { nameColumns } from './names.js';
import { SAW_COMMA, SAW_DECIMAL, SAW_POINT } from './number-bytes.js';
import { checkTableSize, type Reading, ruleFor } from './options.js';
import { earlierDecimal } from './settle.js';

const markOf = (column: CsvColumn): DecimalMark | undefined =>
  column.marks & SAW_POINT ? '.' : column.marks & SAW_COMMA ? ',' : undefined;

export async function readCsv(text: Text, given: Reading): Promise<Table> {
  const dialect = await detectDialect(text, given);
  const { width, separator } = dialect;
  // A model with one input takes a lone column under any name.
  const lone = given.verbatim && width === 1 && given.columns.length === 1;
  const reading = lone ? { ...given, columns: [{ ...given.columns[0], name: '*' }] } : given;
  // Empty lines are not among the filled ones, so where they are rows they have to be counted.
  const counts = reading.everyRow && width === 1;
  const capacity = counts ? (await new Pass(dialect, reading).run([])).rowCount : text.filledLines;
  checkTableSize(counts ? capacity : Math.max(0, capacity - dialect.firstLine), width, text.bytes);
  const names = nameColumns(dialect.names ?? new Array(width).fill(''), reading);
  const withSpaces = reading.verbatim && separator !== ' ';
  const columns = names.map((name) => {
    const { fixed, spelled } = ruleFor(reading, name);
    return new CsvColumn(capacity, spelled || (fixed?.type ?? 'number') !== 'number', withSpaces);
  });
  const pass = await new Pass(dialect, reading).run(columns);
  checkLimit('max-rows', pass.rowCount, 'rows of the file');
  if (pass.rowCount === 0)
    throw invalidInput('file', 'has a header but no rows; if its one line is data, set header to false (--no-header)');
  pass.report();

  const plain = columns.filter((column) => column.state === 'numbers' && !column.hasMixedMarks());
  const decimals = new Set(plain.flatMap((column) => (column.marks & SAW_DECIMAL ? (markOf(column) ?? []) : [])));
  const isSettled = (column: CsvColumn): boolean => {
    const mark = markOf(column);
    if (column.state !== 'numbers' || column.hasMixedMarks()) return column.state === 'text';
    if (column.mayMergeSpellings(pass.rowCount, MOST_SPELLINGS)) return false;
    if (mark === undefined || reading.decimal) return mark === undefined || mark === reading.decimal;
    return (
      (column.marks & SAW_DECIMAL) !== 0 ||
      (mark === '.' && separator === ',' && earlierDecimal(reading, separator) !== ',') ||
      (decimals.size === 1 && decimals.has(mark))
    );
  };
  const again = columns.map((column) => (isSettled(column) ? undefined : new CsvColumn(capacity, true, withSpaces)));
  if (again.some(Boolean)) await new Pass(dialect, reading).run(again);

  const raw = columns
    .map((column, field) => (again[field] ?? column).finish(names[field], pass.rowCount))
    // A separator at the start or the end of each line makes a column with no name and no values.
    .filter(
      (column, field) =>
        dialect.names?.[field] || (!dialect.header && field < width - 1) || width === 1 || hasValues(column),
    );
  if (separator !== undefined && separator !== ',') reading.found.conventions.separator = separator;
  const locate = (row: number): string => `line ${pass.lineOf(row)}`;
  return { rowCount: pass.rowCount, columns: interpretColumns(raw, reading, { locate, separator, decimals }) };
}
